"""A thread pool that shares the rows of a grid among compiled kernels.

The kernels release the GIL. A plain pool is used instead of Numba's OpenMP layer, which aborts
any process that forks after a solve, as `multiprocessing` does.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from threadpoolctl import ThreadpoolController

_NODES_PER_THREAD = 40_000  # Below this, waking a thread costs more than it saves.
_limit: ContextVar[int | None] = ContextVar("threads", default=None)
_limiting_blas = Lock()


def thread_count() -> int:
    """The limit in force: `limit_threads`, else OMP_NUM_THREADS, else the usable cores."""
    if limit := _limit.get():
        return limit
    if (setting := os.environ.get("OMP_NUM_THREADS", "")).isdigit():
        return max(1, int(setting))
    return usable_cores()


def thread_share(sharers: int) -> int:
    """`thread_count`, or fewer if that many processes would overfill the machine."""
    return (
        min(thread_count(), max(1, (os.cpu_count() or 1) // sharers))
        if sharers > 1
        else thread_count()
    )


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limit_threads(count: int) -> Iterator[None]:
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS from starting threads of its own inside ours.

    The limit belongs to the process. A second thread would save the first one's limit, and leave
    that behind, so it sets none.
    """
    with ExitStack() as stack:
        if _limiting_blas.acquire(blocking=False):
            stack.callback(_limiting_blas.release)
            libraries = _blas("scipy.linalg" in sys.modules)
            stack.enter_context(libraries.limit(limits=1, user_api="blas"))
        yield


def over_rows(function: Callable[..., Any], shape: tuple[int, ...], *arguments: Any) -> list[Any]:
    """Call ``function(start, stop, *arguments)`` on bands of rows, and list the results."""
    rows, cols = shape
    bands = max(1, min(thread_count(), rows, rows * cols // _NODES_PER_THREAD))
    cuts = [rows * band // bands for band in range(bands + 1)]
    if bands == 1:
        return [function(0, rows, *arguments)]
    answers: SimpleQueue[tuple[int, Any]] = SimpleQueue()
    for band in range(1, bands):
        job = function, *cuts[band : band + 2], *arguments
        _inbox(band).put((band, copy_context().run, job, answers))  # With NumPy's error state.
    try:
        first = function(0, cuts[1], *arguments)
    finally:
        others = dict(answers.get() for _ in range(1, bands))
    for other in others.values():
        if isinstance(other, BaseException):
            raise other
    return [first, *(others[band] for band in range(1, bands))]


@cache
def _inbox(band: int) -> SimpleQueue[Any]:
    """Each band has its own thread. A bare queue costs less than a future."""
    inbox: SimpleQueue[Any] = SimpleQueue()

    def serve(band: int, function: Any, arguments: Any, answers: SimpleQueue[Any]) -> None:
        try:
            answers.put((band, function(*arguments)))
        except BaseException as error:
            answers.put((band, error))

    def work() -> None:
        while True:
            serve(*inbox.get())

    Thread(target=work, name=f"lddm-{band}", daemon=True).start()
    return inbox


@cache
def _blas(has_scipy: bool) -> ThreadpoolController:
    """It sees only the libraries that are already loaded, and SciPy brings its own."""
    return ThreadpoolController()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_inbox.cache_clear)
