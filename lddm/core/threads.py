"""A thread pool that shares the rows of a grid among compiled kernels.

The kernels release the GIL. A plain pool is used instead of Numba's OpenMP layer, which aborts
any process that forks after a solve, as `multiprocessing` does.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_NODES_PER_THREAD = 40_000  # Below this, waking a thread costs more than it saves.
_limit: ContextVar[int | None] = ContextVar("threads", default=None)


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
    """Keep BLAS from starting threads of its own inside ours."""
    with _blas().limit(limits=1, user_api="blas"):
        yield


def over_rows(function: Callable[..., Any], shape: tuple[int, ...], *arguments: Any) -> list[Any]:
    """Call ``function(start, stop, *arguments)`` on bands of rows, and list the results."""
    rows, cols = shape
    bands = max(1, min(thread_count(), rows, rows * cols // _NODES_PER_THREAD))
    cuts = [rows * band // bands for band in range(bands + 1)]
    others = [_pool().submit(function, *cuts[k : k + 2], *arguments) for k in range(1, bands)]
    try:
        first = function(0, cuts[1], *arguments)
    finally:
        wait(others)
    return [first, *(other.result() for other in others)]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="lddm")


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (the controller sees only the libraries already loaded)

    return ThreadpoolController()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
