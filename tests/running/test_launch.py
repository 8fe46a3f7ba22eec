import sys
import threading
from types import SimpleNamespace

import pytest

from lddm.core.errors import InputError
from lddm.running import launch
from lddm.running.declarations import declarations
from lddm.study.shared.inputs.settings import Parameters
from tests.checkouts import ROOT


@pytest.fixture
def stages_run_by(monkeypatch):
    """Puts a function of a stage's name, which gives its exit status, in place of its process."""
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(launch.receipts, "is_current", lambda *_: False)
    return lambda run: monkeypatch.setattr(
        launch.subprocess, "run", lambda command: SimpleNamespace(returncode=run(command[-1]))
    )


def test_trainings_run_together_and_every_other_stage_alone(stages_run_by):
    events, together = [], threading.Barrier(2, timeout=20)

    def run(name):
        events.append(name)
        if name in ("train@ppno_u", "train@ppno_gradient"):
            together.wait()
        events.append(name)

    stages_run_by(run)
    launch.run_all("lddm.study", Parameters, jobs=2)
    in_turn = [name for name in declarations(Parameters.load()) for _ in range(2)]
    assert sorted(events) == sorted(in_turn)
    assert all(a == b for a, b in zip(events, in_turn, strict=True) if "train" not in b)


def test_no_stage_starts_after_one_has_failed(stages_run_by):
    started = []
    stages_run_by(lambda name: started.append(name) or name == "train@cnn")
    with pytest.raises(InputError, match="the stage train@cnn failed"):
        launch.run_all("lddm.study", Parameters)
    assert started[-1] == "train@cnn"


@pytest.mark.parametrize("arguments", ["", "all 4", "all --jobs", "a b c"])
def test_other_arguments_get_the_usage(arguments, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["study", *arguments.split()])
    with pytest.raises(SystemExit, match=r"all \[--jobs N\]"):
        launch.main("lddm.study", Parameters)


@pytest.mark.parametrize("jobs", ["0", "-1", "1.5", "two"])
def test_a_bad_number_of_jobs_is_named(jobs, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["study", "all", "--jobs", jobs])
    with pytest.raises(SystemExit, match=f"--jobs is '{jobs}'"):
        launch.main("lddm.study", Parameters)


def test_an_interrupt_gets_one_line(stages_run_by, monkeypatch, capsys):
    def interrupt(_):
        raise KeyboardInterrupt

    stages_run_by(interrupt)
    monkeypatch.setattr(sys, "argv", ["study", "all"])
    monkeypatch.setattr(launch, "keep_freed_memory", lambda: None)
    monkeypatch.setattr(launch.gc, "set_threshold", lambda _: None)
    with pytest.raises(SystemExit, match="130"):
        launch.main("lddm.study", Parameters)
    assert capsys.readouterr().err == "all was interrupted; the same command resumes it\n"
