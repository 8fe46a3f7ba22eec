"""``python -m flows.serve``: a Prefect server and a worker on loopback, until Ctrl-C."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated
from urllib.request import ProxyHandler, build_opener

import psutil
import typer

from flows import CHECKOUT

POOL = "lddm"
_HOST = "127.0.0.1"
_PREFECT = (sys.executable, "-m", "prefect", "--no-prompt")
_START_SECONDS, _STOP_SECONDS = 180, 10


def main(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 4200,
    deployments: Annotated[Path, typer.Option(exists=True)] = CHECKOUT / "prefect.yaml",
) -> None:
    """Start the server, register the deployments and run them on schedule."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            sys.exit(f"error: port {port}: {error.strerror}; choose another with --port")
    api = os.environ["PREFECT_API_URL"] = f"http://{_HOST}:{port}/api"
    os.environ.setdefault("PREFECT_HOME", str(CHECKOUT / ".prefect"))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        while True:
            _serve(api, port, deployments)
            print("The Prefect server or worker died; starting both again.", flush=True)


def _serve(api: str, port: int, deployments: Path) -> None:
    """Returns when the server or the worker dies."""
    with _service("server", "start", "--host", _HOST, "--port", str(port)) as server:
        _await_health(api, server)
        _prefect("work-pool", "create", POOL, "--type", "process", "--overwrite")
        _prefect("deploy", "--all", "--prefect-file", str(deployments))
        _close_dead_runs()
        with _service("worker", "start", "--pool", POOL, "--limit", "1") as worker:
            print(f"Serving on http://{_HOST}:{port}; Ctrl-C stops everything.", flush=True)
            while server.poll() is None and worker.poll() is None:
                time.sleep(1)


def _close_dead_runs() -> None:
    """No worker has started yet, so whatever the server thinks is under way was killed."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    under_way = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(under_way)):
            client.set_flow_run_state(run.id, Crashed(message="Its worker was killed."), force=True)


def _prefect(*arguments: str) -> None:
    if subprocess.run([*_PREFECT, *arguments], cwd=CHECKOUT).returncode:
        sys.exit(f"error: prefect {arguments[0]} failed")


@contextmanager
def _service(*arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    """On leaving, ends the process and all that it started: a worker may ignore one SIGTERM."""
    process = subprocess.Popen([*_PREFECT, *arguments], cwd=CHECKOUT, start_new_session=True)
    try:
        yield process
    finally:
        family: list[psutil.Process] = []
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(process.pid)
            family = [parent, *parent.children(recursive=True)]
        for other in psutil.process_iter():  # The children of a killed process keep its session.
            with suppress(OSError):
                if os.getsid(other.pid) == process.pid and other not in family:
                    family.append(other)
        for number in (signal.SIGTERM, signal.SIGTERM, signal.SIGKILL):
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.send_signal(number)
            family = psutil.wait_procs(family, timeout=_STOP_SECONDS)[1]


def _await_health(api: str, server: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), build_opener(ProxyHandler({})).open(f"{api}/health", timeout=5):
            return
        time.sleep(0.5)
    sys.exit("error: the Prefect server did not start")


if __name__ == "__main__":
    typer.run(main)
