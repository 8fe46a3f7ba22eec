"""Asking DVC about a checkout, and running one stage in it. No command passes through a shell."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

import psutil
import yaml
from filelock import FileLock

from lddm.core import record
from lddm.core.atomic import write_text
from lddm.core.errors import InputError
from lddm.pipeline.processes import signal_all

Graph = dict[str, set[str]]
"""Each stage's parents, with parents listed before their children."""

_MARK = "LDDM_FLOW_STAGE"
_REFERENCE = "cpu"
_LEAST_SECONDS = 1.0
_TRIES_OF_A_LOCK = 20
_STOPPED = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)
_KILL_STATUSES = {status for number in _STOPPED for status in (-number, 128 + number)}


def longest_chain_first(graph: Graph, durations: Mapping[str, float]) -> list[str]:
    """The stages, by the time from the start of each to the end of all that waits for it."""
    ahead = dict.fromkeys(graph, 0.0)
    for stage in reversed(graph):
        ahead[stage] += max(durations.get(stage, 0.0), _LEAST_SECONDS)
        for parent in graph[stage]:
            ahead[parent] = max(ahead[parent], ahead[stage])
    return sorted(graph, key=lambda stage: -ahead[stage])


class StageFailed(RuntimeError):
    pass


class StageKilled(StageFailed):
    """A signal ended the stage, so it may well succeed if run again."""


@dataclass(frozen=True)
class Checkout:
    root: Path

    @contextmanager
    def exclusive(self, name: str) -> Iterator[None]:
        """Wait for the lock ``name``. The system releases it if its holder dies."""
        folder = self.root / ".dvc" / "tmp"
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f"flow-{name}.lock"):
            yield

    def parameters(self) -> dict:
        return yaml.safe_load((self.root / "params.yaml").read_text(encoding="utf-8"))

    def can_use_gpu(self, stage: str) -> bool:
        """As its ``meta`` in dvc.yaml says."""
        stages = yaml.safe_load((self.root / "dvc.yaml").read_text(encoding="utf-8"))["stages"]
        entry = stages.get(stage.partition("@")[0], {})
        return bool(entry.get("do", entry).get("meta", {}).get("gpu"))

    def select_profile(self, profile: str | None) -> str:
        """Set ``profile`` in params.yaml, where DVC reads it, as ``dvc exp run -S`` would."""
        parameters = self.parameters()
        if profile is None or profile == parameters["profile"]:
            return parameters["profile"]
        if profile not in parameters["profiles"]:
            known = ", ".join(parameters["profiles"])
            raise InputError(f"profile is {profile!r}; choose from {known}")
        path = self.root / "params.yaml"
        text = path.read_text(encoding="utf-8")
        write_text(path, re.sub(r"(?m)^profile:.*$", lambda _: f"profile: {profile}", text))
        return profile

    def graph(self, targets: list[str] | None = None) -> Graph:
        """The stages that ``targets`` need. A target is a stage, or a group such as ``train``."""
        parents: Graph = {}
        for line in self._dvc("dag", "--dot").splitlines():
            if names := re.findall(r'"([^"]+)"', line):
                for name in names:
                    parents.setdefault(name, set())
                parents[names[-1]].update(names[:-1])
        wanted = [] if targets else list(parents)
        for target in targets or []:
            matches = [name for name in parents if target in (name, name.partition("@")[0])]
            if not matches:
                raise InputError(f"no stage is named {target!r}; choose from {', '.join(parents)}")
            wanted += matches
        for name in wanted:
            wanted += parents[name].difference(wanted)
        order = TopologicalSorter({name: sorted(parents[name]) for name in sorted(wanted)})
        return {name: parents[name] for name in order.static_order()}

    def durations(self, profile: str) -> dict[str, float]:
        """Each stage's seconds in this profile's last run, or else in the committed one."""
        for name in (profile, _REFERENCE):
            with suppress(InputError, KeyError, TypeError):
                stages = record.read_record(self.root / "reports" / name)["stages"]
                return {name: receipt["seconds"] for name, receipt in stages.items()}
        return {}

    def outdated(self, stages: list[str]) -> list[str]:
        return list(json.loads(self._dvc("status", "--json", *stages)))

    def reproduce(self, stage: str, settings: dict[str, str], log: Callable[[str], None]) -> None:
        """Run one stage if DVC finds it out of date, and pass on each line that it prints."""
        self.end_orphans(stage)
        self._drop_torn_lock()
        command = _command("--wait-for-lock", "repro", "--single-item", stage)
        with subprocess.Popen(
            command,
            cwd=self.root,
            env=_environment() | settings | {_MARK: f"{self.root}:{stage}"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            last = cause = ""
            try:
                for line in filter(None, map(str.rstrip, process.stdout or ())):
                    log(last := line)
                    cause = line.removeprefix("error: ") if line.startswith("error: ") else cause
            except BaseException:
                self.end_orphans(stage)
                raise
        if process.returncode:
            inner = re.search(r"exited with (-?\d+)", last)
            status = int(inner[1]) if inner else process.returncode
            kind = StageKilled if status in _KILL_STATUSES else StageFailed
            raise kind(f"{stage}: {cause or last}")

    def reproduce_all(self, settings: dict[str, str]) -> None:
        self._dvc("repro", settings=settings)

    def end_orphans(self, stage: str | None = None) -> None:
        """A lost worker leaves its stage running and holding DVC's locks. It resumes when rerun."""

        def is_orphan(process: psutil.Process) -> bool:
            root, _, name = process.environ().get(_MARK, "").rpartition(":")
            return root == str(self.root) and stage in (None, name)

        signal_all(is_orphan, signal.SIGKILL, 5)

    def _drop_torn_lock(self) -> None:
        """DVC rewrites its list of locks in place. Killed just then, it would never run again."""
        path = self.root / ".dvc" / "tmp" / "rwlock"
        for _ in range(_TRIES_OF_A_LOCK):  # A living DVC finishes it at once.
            try:
                json.loads(path.read_bytes())
            except ValueError:
                time.sleep(0.1)
                continue
            except FileNotFoundError:
                pass
            return
        path.unlink(missing_ok=True)

    def _dvc(self, *arguments: str, settings: dict[str, str] | None = None) -> str:
        self._drop_torn_lock()
        done = subprocess.run(
            _command("--wait-for-lock", *arguments),
            cwd=self.root,
            env=_environment() | (settings or {}),
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise InputError(f"dvc {arguments[0]} failed: {done.stderr.strip()}")
        return done.stdout


def _command(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "dvc", *arguments]


def _environment() -> dict[str, str]:
    """Stages say ``python``, which must be this one."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return dict(os.environ) | {"PATH": path, "PYTHONUNBUFFERED": "1"}
