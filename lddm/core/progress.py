"""Progress on standard error: a live bar on a terminal, an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TextColumn

_LOG_SECONDS = 10


@contextmanager
def progress_bar(title: str, total: float) -> Iterator[Callable[[float, str], None]]:
    """Yield ``show(done, note)``."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[note]}"))
    logged = time.monotonic()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=total, note="")

        def show(done: float, note: str) -> None:
            nonlocal logged
            bar.update(task, completed=done, note=note)
            if not console.is_terminal and time.monotonic() - logged > _LOG_SECONDS:
                console.out(f"{title} {done / total:4.0%} {note}")
                logged = time.monotonic()

        yield show
