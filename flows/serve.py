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
    server_arguments = ("server", "start", "--host", _HOST, "--port", str(port))
    with suppress(KeyboardInterrupt), _service(*server_arguments) as server:
        _await_health(api, server)
        _prefect("work-pool", "create", POOL, "--type", "process", "--overwrite")
        _prefect("deploy", "--all", "--prefect-file", str(deployments))
        with _service("worker", "start", "--pool", POOL, "--limit", "1") as worker:
            print(f"Serving on http://{_HOST}:{port}; Ctrl-C stops everything.", flush=True)
            while server.poll() is None and worker.poll() is None:
                time.sleep(1)
            sys.exit("error: the Prefect server or worker stopped by itself")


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
