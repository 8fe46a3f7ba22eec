"""Throw-away checkouts of the project, for tests that run DVC and Prefect for real."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from lddm.models.shared.settings import Parameters as ModelsParameters
from lddm.study.shared.inputs.settings import Parameters

ROOT = Path(__file__).resolve().parents[1]
PROJECTS = {ROOT: Parameters, ROOT / "models": ModelsParameters}
STUDY = (
    "lddm",
    "flows",
    "data/user-images",
    "networks",
    "prefect.yaml",
    "prefect.toml",
    ".gitignore",
)
GIT = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")


def environment(folder):
    """Keeps DVC's and Prefect's state out of the user's home."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    return kept | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PREFECT_HOME": str(folder / ".prefect"),
        "DVC_SITE_CACHE_DIR": str(folder.parent / "dvc-site"),
    }


def run(folder, *command, check=True):
    done = subprocess.run(
        [str(part) for part in command],
        cwd=folder,
        env=environment(folder),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0 or not check, done.stdout[-6000:]
    return done


def start(folder, log, *command):
    with (folder.parent / log).open("w") as output:
        return subprocess.Popen(
            [str(part) for part in command],
            cwd=folder,
            env=environment(folder),
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            # A shell's background job inherits an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )


def commit(folder):
    run(folder, *GIT, "add", "--all")
    run(folder, *GIT, "commit", "--quiet", "--message", "Test")


def as_project(folder):
    (folder / ".dvc").mkdir(exist_ok=True)
    for name in ("config", ".gitignore"):
        shutil.copy(ROOT / ".dvc" / name, folder / ".dvc")


def initialise(folder):
    as_project(folder)
    run(folder, "git", "init", "--quiet")
    commit(folder)
    return folder


def study(folder, profile="smoke"):
    """With models/ inside it, and without any cached training."""
    own = ("dvc.yaml", "params.yaml", ".dvcignore", "data/.gitignore", "data/kept-runs/README.md")
    for name in (*STUDY, *own, *(f"models/{name}" for name in own)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    shutil.copy(ROOT / "models/lddm", folder / "models/lddm", follow_symlinks=False)
    as_project(folder / "models")
    edit(folder / "params.yaml", "\nprofile: quick", f"\nprofile: {profile}")
    edit(folder / "models/params.yaml", "\nprofile: quick", "\nprofile: smoke")
    return initialise(folder)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def report(folder, name):
    return json.loads((folder / "reports" / "smoke" / f"{name}.json").read_text())


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=600, interval=0.05):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(interval)
    return result


def launch(ranks, *arguments, **variables):
    command = [Path(sys.executable).with_name("mpiexec"), "-n", ranks, sys.executable, *arguments]
    # There are more ranks than cores, so one that waits must sleep and not spin.
    throttle = "MPIR_CVAR_CH4_PROGRESS_THROTTLE"
    sharing = {"OMP_NUM_THREADS": "1", throttle: "1", f"{throttle}_NO_PROGRESS_COUNT": "64"}
    environment = os.environ | sharing | variables
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=400, env=environment
    )
