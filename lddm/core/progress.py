"""Progress on standard error: a live bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LOG_SECONDS, _SECONDS_TO_JUDGE = 10, 3
_timeline: ContextVar["Timeline | None"] = ContextVar("timeline", default=None)


class Timeline:
    """The stage that a long task is in, and its time left. Work is in any one unit."""

    def __init__(self, show: Callable[[float, str], None], total: float) -> None:
        self._show, self._total, self._started = show, total, time.monotonic()
        self._stage, self._before, self._work, self._share = "solving", 0.0, 0.0, 0.0

    def begin(self, stage: str, work: float) -> None:
        self._stage, self._before, self._work = stage, self._before + self._work, work
        self._share = 0.0
        self.advance(0.0)

    def discount(self, seconds: float) -> None:
        """They went on something that will not recur, so they say nothing of the time left."""
        self._started += seconds

    def advance(self, share: float, note: str = "") -> None:
        """``share`` of this stage is done."""
        self._share, elapsed = max(self._share, share), time.monotonic() - self._started
        done = min((self._before + self._share * self._work) / self._total, 0.99)
        left = _spelt(elapsed * (1 - done) / done) if done and elapsed > _SECONDS_TO_JUDGE else ""
        self._show(done, ", ".join(filter(None, [self._stage, note, left])))


@contextmanager
def timeline(total: float) -> Iterator[Timeline]:
    """Shows each stage that is begun inside the block."""
    with progress_bar("", 1.0) as show:
        token = _timeline.set(watched := Timeline(show, total))
        try:
            yield watched
        finally:
            _timeline.reset(token)


def begin(stage: str, work: float) -> None:
    if watched := _timeline.get():
        watched.begin(stage, work)


def _spelt(seconds: float) -> str:
    return f"about {seconds / 60:.0f} min left" if seconds > 90 else f"about {seconds:.0f} s left"


@contextmanager
def progress_bar(title: str, total: float) -> Iterator[Callable[[float, str], None]]:
    """Yield ``show(done, note)``."""
    logged = time.monotonic()

    def log(done: float, note: str) -> None:
        nonlocal logged
        if time.monotonic() - logged > _LOG_SECONDS:
            print(f"{title} {done / total:4.0%} {note}".strip(), file=sys.stderr, flush=True)
            logged = time.monotonic()

    if not (sys.stderr and sys.stderr.isatty()):
        yield log
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (
        *Progress.get_default_columns()[: 4 if title else 3],
        TextColumn("{task.fields[note]}"),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=total, note="")
        yield lambda done, note: bar.update(task, completed=done, note=note)
