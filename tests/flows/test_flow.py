"""The flow's logic, on a toy pipeline run by real DVC and Prefect."""

import json
import os
import sys

import pytest
import yaml

from flows.regression import Regression, check_against_last_good
from lddm import InputError
from lddm.pipeline.checkout import Checkout, longest_chain_first
from tests import checkouts

STAGE = """
import os, pathlib, signal, sys, time
name = sys.argv[1]
with open("calls", "a") as calls:
    print(name, file=calls)
pathlib.Path(name + ".started").touch()
if name in ("left", "right"):  # Each waits for the other, so they can only finish side by side.
    deadline = time.monotonic() + 120
    while not (os.path.exists("left.started") and os.path.exists("right.started")):
        assert time.monotonic() < deadline
        time.sleep(0.1)
if name == "right" and open("calls").read().count(name) == 1:
    os.kill(os.getpid(), signal.SIGKILL)
if name == "left" and os.path.exists("broken"):
    sys.exit("left is broken")
pathlib.Path(name + ".out").write_text(os.environ["OMP_NUM_THREADS"])
"""
PARENTS = {"left": [], "right": [], "after_left": ["left"], "after_right": ["right"]}


@pytest.fixture
def toy(tmp_path):
    (folder := tmp_path / "toy").mkdir()
    stages = {
        name: {
            "cmd": f"python stage.py {name}",
            "deps": ["stage.py", *(f"{parent}.out" for parent in parents)],
            "outs": [f"{name}.out"],
        }
        for name, parents in PARENTS.items()
    }
    (folder / "dvc.yaml").write_text(yaml.dump({"stages": stages}))
    (folder / "params.yaml").write_text("# Kept.\nprofile: a\nprofiles: {a: 1, b: 2}\n")
    (folder / "stage.py").write_text(STAGE)
    return checkouts.initialise(folder)


def test_failure_skips_descendants_and_a_kill_is_retried(toy, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(checkouts.ROOT))
    monkeypatch.setenv("OMP_NUM_THREADS", "6")
    (toy / "broken").touch()
    done = checkouts.run(toy, sys.executable, "-m", "flows", "--checkout", toy, check=False)
    assert done.returncode
    assert "error: failed: left; skipped: after_left" in done.stdout
    assert "left is broken" in done.stdout
    assert "after_left\nleft: " in done.stdout
    assert "Traceback" not in done.stdout
    assert sorted((toy / "calls").read_text().split()) == ["after_right", "left", "right", "right"]
    assert (toy / "after_right.out").read_text() == "3"
    assert set(Checkout(toy).outdated([])) == {"left", "after_left"}


def test_the_longest_chain_starts_first():
    graph = {"long": set(), "short": set(), "unknown": set(), "after": {"short"}}
    order = longest_chain_first(graph, {"long": 50, "short": 10, "after": 45})
    assert order == ["short", "long", "after", "unknown"]
    assert (
        max(durations := Checkout(checkouts.ROOT).durations("new"), key=durations.get)[:6]
        == "train@"
    )


def test_names_are_checked_against_the_known_ones(toy):
    checkout = Checkout(toy)
    assert checkout.graph(["after_left"]) == {"left": set(), "after_left": {"left"}}
    with pytest.raises(InputError, match="no stage is named"):
        checkout.graph(["left; touch injected"])
    with pytest.raises(InputError, match="choose from a, b"):
        checkout.select_profile("$(touch injected)")
    assert checkout.select_profile("b") == "b"
    assert (toy / "params.yaml").read_text().startswith("# Kept.\nprofile: b\n")


def test_a_kill_while_dvc_writes_its_locks_stops_no_later_run(toy):
    (toy / ".dvc/tmp").mkdir(exist_ok=True)
    (toy / ".dvc/tmp/rwlock").write_text('{"write": {"le')
    (toy / "right.started").touch()
    Checkout(toy).reproduce("left", {"OMP_NUM_THREADS": "1"}, print)
    assert (toy / "left.out").read_text() == "1"


def test_stages_take_turns_on_a_gpu(toy):
    from filelock import FileLock, Timeout

    from lddm.pipeline.stages import _gpu_turn

    (toy / "params.yaml").write_text("device: cuda\n")
    (toy / "dvc.yaml").write_text("stages: {train: {do: {meta: {gpu: true}}}, train_k: {}}")
    other = FileLock(toy / f".dvc/tmp/flow-gpu-{os.uname().nodename}.lock", timeout=0)
    with _gpu_turn(Checkout(toy), "train@fno"), pytest.raises(Timeout):
        other.acquire()
    with _gpu_turn(Checkout(toy), "train_k"), other:
        assert other.is_locked


def test_a_regression_fails_and_does_not_become_the_baseline(tmp_path):
    def check(u, tiny):
        (folder := tmp_path / "reports/a").mkdir(parents=True, exist_ok=True)
        (folder / "metrics.json").write_text(json.dumps({"case": {"u": u, "tiny": tiny}}))
        check_against_last_good(tmp_path, "a", 0.25)

    check(1.0, 1e-6)
    check(1.2, 1e-4)
    for _ in range(2):
        with pytest.raises(Regression, match=r"case\.u rose from 1\.2 to 2 %"):
            check(2.0, 1e-4)
