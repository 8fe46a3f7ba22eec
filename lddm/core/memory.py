"""Refusing a problem that cannot fit, before any of it is allocated."""

from contextlib import suppress
from math import log2
from pathlib import Path

import psutil

from lddm.core.errors import InputError

_GIB = 2**30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def estimate(cells: int, method: str) -> float:
    """Peak bytes of a solve, rounded up from what `benchmarks` measures."""
    per_cell = {"amg": 900, "direct": 100 * log2(cells + 2), "ppno": 500, "exact tiles": 2600}
    return cells * per_cell.get(method, 260)


def available() -> int:
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def fits(cells: int, method: str) -> bool:
    return estimate(cells, method) <= available()


def require(cells: int, method: str) -> None:
    needed, free = estimate(cells, method), available()
    if needed > free:
        raise InputError(
            f"{cells:,} cells need about {needed / _GIB:.1f} GiB of memory with method "
            f"{method!r}, and {free / _GIB:.1f} GiB is available; crop or coarsen the image"
        )
