"""The smoke study through a Prefect server, a schedule, Dask workers and kills, on loopback."""

import json
import os
import signal
import sys
from contextlib import suppress
from datetime import datetime
from itertools import pairwise

import httpx
import psutil
import pytest
import yaml

from tests import checkouts
from tests.checkouts import free_port, report, run, start, wait_for

pytestmark = pytest.mark.slow
SHARES_EXPECTED = pytest.mark.xdist_group("expected")
FLOW = (sys.executable, "-m", "flows", "--profile", "smoke", "--jobs", 2)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = checkouts.study(tmp_path_factory.mktemp("plain") / "checkout")
    run(folder, "dvc", "repro")
    return folder


@pytest.fixture
def folder(tmp_path):
    yield checkouts.study(tmp_path / "checkout", profile="quick")
    for process in processes_in(tmp_path):
        with suppress(psutil.Error):
            process.kill()


def processes_in(folder):
    found = psutil.process_iter(["cwd", "cmdline"])
    return [p for p in found if (p.info["cwd"] or "").startswith(str(folder))]


def client(port, folder=None):
    """With the credential of the server that runs in ``folder``."""
    auth = folder and tuple((folder / ".prefect/credential").read_text().split(":"))
    return httpx.Client(
        base_url=f"http://127.0.0.1:{port}/api", auth=auth, trust_env=False, timeout=60
    )


def is_training(folder):
    return next((folder / "data/smoke/scratch").glob("train@ppno_u/*/checkpoint.safetensors"), None)


@SHARES_EXPECTED
def test_a_schedule_finishes_a_killed_run(folder, expected):
    killed = start(folder, "killed.log", *FLOW)
    wait_for(lambda: is_training(folder))
    os.killpg(killed.pid, signal.SIGKILL)
    killed.wait()
    for process in processes_in(folder):  # Prefect's temporary server.
        with suppress(psutil.Error):
            process.kill()

    deployments = yaml.safe_load((folder / "prefect.yaml").read_text())
    nightly, weekly = deployments["deployments"]
    nightly["parameters"]["profile"], nightly["schedules"] = "smoke", [{"interval": 30}]
    weekly["schedules"][0]["active"] = False
    (folder.parent / "often.yaml").write_text(yaml.dump(deployments))
    port = free_port()
    serve = ("-m", "flows.serve", "--port", port, "--deployments", folder.parent / "often.yaml")
    server = start(folder, "serve.log", sys.executable, *serve)
    log = folder.parent / "serve.log"
    wait_for(lambda: "Serving on" in log.read_text() or server.poll() is not None)
    api, page = client(port, folder), f"http://127.0.0.1:{port}"
    assert (folder / ".prefect/credential").stat().st_mode & 0o077 == 0
    assert client(port).post("/flow_runs/filter", json={}).status_code == 401
    asking = {"Origin": "http://other.invalid", "Access-Control-Request-Method": "POST"}
    assert "access-control-allow-origin" not in api.options("/flows/", headers=asking).headers
    assert httpx.get(page, trust_env=False, follow_redirects=True).status_code == 200

    def scheduled_run():
        ended = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}}
        runs = api.post("/flow_runs/filter", json=ended).json()
        return next((found for found in runs if found["auto_scheduled"]), None)

    assert wait_for(scheduled_run, interval=3)["state_type"] == "COMPLETED", log.read_text()[-5000:]
    assert "smoke-cases" in {a["key"] for a in api.post("/artifacts/filter", json={}).json()}
    server.terminate()
    assert server.wait(90) == 0
    assert processes_in(folder) == []

    assert "resuming from step" in log.read_text()
    assert report(folder, "metrics") == report(expected, "metrics")
    last_good = json.loads((folder / "data/smoke/last_good_metrics.json").read_text())
    assert last_good == report(folder, "metrics")
    assert run(folder, "dvc", "status", "--json").stdout.strip() == "{}"
    spans = sorted(
        (datetime.fromisoformat(stage["started"]).timestamp(), stage["seconds"])
        for stage in report(folder, "record")["stages"].values()
    )
    assert any(begin + seconds > later + 1 for (begin, seconds), (later, _) in pairwise(spans))


@SHARES_EXPECTED
def test_dask_finishes_after_losing_a_worker(folder, expected):
    port = free_port()
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"),
    )
    start(folder, "scheduler.log", "dask", "scheduler", "--port", port, *local)

    def worker(name):
        return start(
            folder, f"{name}.log", "dask", "worker", address, "--nthreads", 1, "--no-nanny", *local
        )

    workers = [worker("first"), worker("second")]
    part = ("--scheduler", address, "train@ppno_u", "train@cnn", "train@vit")
    flow = start(folder, "flow.log", *FLOW, *part)
    wait_for(lambda: is_training(folder) or flow.poll() is not None)
    (lost,) = (
        process
        for process in workers
        if any("ppno_u" in c.cmdline() for c in psutil.Process(process.pid).children())
    )
    lost.kill()
    worker("third")
    if flow.wait(900):
        run(folder, *FLOW, *part)
    for name in ("ppno_u", "cnn", "vit"):
        made = f"data/smoke/models/{name}.safetensors"
        assert (folder / made).read_bytes() == (expected / made).read_bytes()
    assert run(folder, "dvc", "status", "--json", *part[2:]).stdout.strip() == "{}"


def test_an_experiment_sets_a_parameter(folder):
    changes = ("-S", "profile=smoke", "-S", "profiles.smoke.data.train=7")
    run(folder, "git", "config", "user.name", "test")
    run(folder, "git", "config", "user.email", "test@example.invalid")
    run(folder, "dvc", "exp", "run", *changes, "label")
    receipt = json.loads((folder / "data/smoke/receipts/synthesise.json").read_text())
    assert receipt["parameters"]["profiles.smoke.data"]["train"] == 7


@pytest.mark.parametrize("victims", ["worker", "server", "everything"])
def test_the_schedule_recovers_from_a_hard_kill(folder, victims):
    deployments = yaml.safe_load((folder / "prefect.yaml").read_text())
    nightly = deployments["deployments"][0]
    nightly["parameters"] = {"profile": "smoke", "targets": ["train@ppno_u"]}
    nightly["schedules"], deployments["deployments"] = [{"interval": 20}], [nightly]
    (often := folder.parent / "often.yaml").write_text(yaml.dump(deployments))
    port = free_port()
    serve = (sys.executable, "-m", "flows.serve", "--port", port, "--deployments", often)
    start(folder, "serve.log", *serve)
    wait_for(lambda: is_training(folder))
    for process in processes_in(folder):
        if victims == "everything" or victims in process.info["cmdline"]:
            with suppress(psutil.Error):
                process.kill()
    if victims == "everything":
        wait_for(lambda: not processes_in(folder))
        start(folder, "again.log", *serve)

    def has_recovered():
        with suppress(httpx.HTTPError):
            runs = client(port, folder).post("/flow_runs/filter", json={}).raise_for_status().json()
            states = [found["state_type"] for found in runs if found["auto_scheduled"]]
            return "COMPLETED" in states and "RUNNING" not in states

    assert wait_for(has_recovered, interval=1)
    assert (folder / "data/smoke/models/ppno_u.safetensors").exists()


def test_the_documented_dask_workers_get_the_cores_and_start_no_server(folder):
    port, local = free_port(), ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
    address = f"tcp://127.0.0.1:{port}"
    start(folder, "scheduler.log", "dask", "scheduler", "--port", port, *local)
    start(folder, "worker.log", "dask", "worker", address, "--nthreads", 1, *local)
    checkouts.edit(folder / "params.yaml", "threads: 1", "threads: auto")
    run(folder, *FLOW[:-1], 1, "--scheduler", address, "synthesise")
    receipt = json.loads((folder / "data/smoke/receipts/synthesise.json").read_text())
    assert receipt["threads"] == len(os.sched_getaffinity(0))
    assert not [p for p in processes_in(folder) if "uvicorn" in p.info["cmdline"]]
