"""A Prefect server and a worker on loopback, until Ctrl-C."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException
from pathlib import Path
from urllib.request import ProxyHandler, build_opener
from uuid import uuid4

import psutil

from lddm.core.errors import InputError
from lddm.pipeline import access
from lddm.pipeline.processes import signal_all

POOL = "lddm"
_HOST, _MARK, _SERVICE = "127.0.0.1", "LDDM_SERVED_BY", "LDDM_SERVICE"
_PREFECT = (sys.executable, "-m", "prefect", "--no-prompt")
_OFFLINE = (sys.executable, "-m", "lddm.pipeline.offline")
_CREDENTIAL = Path(".prefect", "credential")
_START_SECONDS, _STOP_SECONDS = 180, 10


def serve(root: Path, port: int, deployments: Path, at_once: str | None = None) -> None:
    """Register the deployments, and run them on schedule in ``root``; one of them ``at_once``."""
    _end_services(root)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise InputError(f"port {port}: {error.strerror}; choose another with --port") from None
    api = os.environ["PREFECT_API_URL"] = f"http://{_HOST}:{port}/api"
    os.environ.setdefault("PREFECT_HOME", str(root / ".prefect"))
    (root / _CREDENTIAL).parent.mkdir(0o700, exist_ok=True)
    access.lock(root / _CREDENTIAL, api.removesuffix("/api"))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), _guarded(root), reaching_prefect():
        while True:
            _serve(root, api, port, deployments, at_once)
            print("The Prefect server or worker died; starting both again.", flush=True)


@contextmanager
def reaching_prefect() -> Iterator[None]:
    """A server that is slow, gone or locked is no fault of the program's."""
    from httpx import HTTPError

    try:
        with access.locking_a_temporary_server():
            yield
    except (RuntimeError, HTTPError) as error:
        if "401 Unauthorized" in f"{error} {error.__cause__}":
            raise InputError(
                "the Prefect server wants its credential; set PREFECT_API_AUTH_STRING to the "
                f"content of {_CREDENTIAL}, in the folder that it serves"
            ) from None
        if isinstance(error, RuntimeError) and " API " not in str(error):
            raise
        said = str(error).partition("\n")[0] or type(error).__name__
        raise InputError(
            f"the Prefect server did not answer in time ({said}); try again when the machine is "
            "less busy, or check PREFECT_API_URL"
        ) from None


@contextmanager
def _guarded(root: Path) -> Iterator[None]:
    """A killed process cannot end its services, so another waits for its pipe to close."""
    command = [sys.executable, "-m", __name__, f"{os.getpid()}:{root}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def _guard(mark: str) -> None:
    sys.stdin.read()
    for number in (signal.SIGTERM, signal.SIGKILL, signal.SIGKILL):
        signal_all(lambda process: process.environ().get(_MARK) == mark, number, _STOP_SECONDS / 2)


def _serve(root: Path, api: str, port: int, deployments: Path, at_once: str | None) -> None:
    """Returns when the server or the worker dies."""
    with _service(
        root, *_OFFLINE, "server", "start", "--host", _HOST, "--port", str(port)
    ) as server:
        _await_health(api, server)
        _prefect(root, "work-pool", "create", POOL, "--type", "process", "--overwrite")
        _prefect(root, "deploy", "--all", "--prefect-file", str(deployments))
        _close_dead_runs()
        if at_once:
            _prefect(root, "deployment", "run", at_once)
        with _service(root, *_PREFECT, "worker", "start", "--pool", POOL, "--limit", "1") as worker:
            print(f"Serving on http://{_HOST}:{port}; Ctrl-C stops everything.")
            print(f"Its page asks for the credential in {root / _CREDENTIAL}", flush=True)
            while server.poll() is None and worker.poll() is None:
                time.sleep(1)


def _end_services(root: Path) -> None:
    """Those that outlived a `serve` of this folder which was killed."""

    def is_orphan(process: psutil.Process) -> bool:
        owner, _, folder = process.environ().get(_MARK, "").partition(":")
        return folder == str(root) and not psutil.pid_exists(int(owner))

    signal_all(is_orphan, signal.SIGKILL, _STOP_SECONDS)


def _close_dead_runs() -> None:
    """No worker has started yet, so whatever the server thinks is under way was killed."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    under_way = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(under_way)):
            client.set_flow_run_state(run.id, Crashed(message="Its worker was killed."), force=True)


def _prefect(root: Path, *arguments: str) -> None:
    if subprocess.run([*_PREFECT, *arguments], cwd=root).returncode:
        raise InputError(f"prefect {arguments[0]} failed")


@contextmanager
def _service(root: Path, *command: str) -> Iterator[subprocess.Popen[bytes]]:
    """On leaving, ends the process and all that it started: a worker may ignore one SIGTERM."""
    marks = {_MARK: f"{os.getpid()}:{root}", _SERVICE: (name := uuid4().hex)}
    process = subprocess.Popen(
        command, cwd=root, env=dict(os.environ) | marks, start_new_session=True
    )

    def is_family(other: psutil.Process) -> bool:
        """The children of a killed process keep its session, or at least its environment."""
        return os.getsid(other.pid) == process.pid or other.environ().get(_SERVICE) == name

    try:
        yield process
    finally:
        # Looked for anew each time, since a worker may start a run while it is being stopped.
        for number in (signal.SIGTERM, signal.SIGTERM, signal.SIGKILL, signal.SIGKILL):
            signal_all(is_family, number, _STOP_SECONDS)


def _await_health(api: str, server: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with (
            suppress(OSError, HTTPException),
            build_opener(ProxyHandler({})).open(f"{api}/health", timeout=5),
        ):
            return
        time.sleep(0.5)
    raise InputError("the Prefect server did not start")


if __name__ == "__main__":
    _guard(sys.argv[1])
