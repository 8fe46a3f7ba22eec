"""Progress on standard error: a live bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10


@contextmanager
def progress_bar(title: str, total: float) -> Iterator[Callable[[float, str], None]]:
    """Yield ``show(done, note)``."""
    logged = time.monotonic()

    def log(done: float, note: str) -> None:
        nonlocal logged
        if time.monotonic() - logged > _LOG_SECONDS:
            print(f"{title} {done / total:4.0%} {note}", file=sys.stderr, flush=True)
            logged = time.monotonic()

    if not (sys.stderr and sys.stderr.isatty()):
        yield log
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[note]}"))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=total, note="")
        yield lambda done, note: bar.update(task, completed=done, note=note)
