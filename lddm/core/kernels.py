"""Kernels: loops that Numba compiles on first use, and that run without the GIL.

A kernel takes arrays, numbers and tuples of numbers, and returns a number or nothing. It allocates
no array. It should index through `at`, since a pointer needs no test for a negative index: loops
then vectorise, and compile sooner.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from threading import Lock
from typing import Any

import numpy as np

from lddm.core.native import cache

_ONE_AT_A_TIME = Lock()


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.__name__, self.__doc__ = function, function.__name__, function.__doc__
        # Taken now, while the files are as they were imported.
        self.digest = cache.source_digest(function)
        self.entries: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self._entry(arguments)(*arguments)

    def bound(self, *arguments: Any) -> Callable[[], Any]:
        """A call to repeat. On small arrays, telling their types costs more than the work."""
        return partial(self._entry(arguments), *arguments)

    def _entry(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        kinds = tuple(map(_kind, arguments))
        if kinds not in self.entries:
            with _ONE_AT_A_TIME:
                if kinds not in self.entries:
                    self.entries[kinds] = cache.load(
                        self.function, self.digest, [*map(_spelt, arguments)]
                    )
        return self.entries[kinds]


def _kind(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous
    return tuple(map(type, value)) if type(value) is tuple else type(value)


def _spelt(value: Any) -> str:
    """As Numba writes its types."""
    if isinstance(value, np.ndarray):
        axes = [":"] * (value.ndim - 1) + ["::1" if value.flags.c_contiguous else ":"]
        return f"{value.dtype.name}[{','.join(axes)}]"
    name = {"b": "bool", "i": "int64", "u": "int64", "f": "float64"}[np.asarray(value).dtype.kind]
    return f"{name}*{len(value)}" if isinstance(value, tuple) else name


@dataclass(frozen=True)
class Inlined:
    function: Callable[..., Any]


@dataclass(frozen=True)
class Intrinsic:
    name: str


kernel: Any = Kernel
inlined: Any = Inlined
"""Marks a kernel's helper."""
at: Any = Intrinsic("at")
"""``at(array, offset)`` points into a contiguous array, taken flat, or on from a pointer."""
scratch: Any = Intrinsic("scratch")
"""``scratch(like, length)`` is a constant number of unset entries, typed as ``like`` is."""
typed: Any = Intrinsic("typed")
"""``typed(array, number)`` is a number of the array's type. A plain one widens float32."""
difference: Any = Intrinsic("difference")
"""``difference(a, b)`` is ``a - b``, which the compiler may not merge into the sums around it."""
