"""Sharing a stage's work among processes, where threads would wait for Python's lock."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context, parent_process
from threading import Thread
from typing import TypeVar

from lddm.core.threads import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_processes(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    warm_up: Callable[[], object] | None = None,
) -> Iterator[Result]:
    """Like `map`, with a process for each of the stage's threads. Each first calls ``warm_up``."""
    if (count := min(thread_count(), len(items))) <= 1:
        if warm_up:
            warm_up()
        yield from map(function, items)
        return
    with ProcessPoolExecutor(count, get_context("spawn"), _start, (warm_up,)) as pool:
        yield from pool.map(function, items)


def _start(warm_up: Callable[[], object] | None) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    Thread(target=_end_with_the_stage, daemon=True).start()
    if warm_up:
        warm_up()


def _end_with_the_stage() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)
