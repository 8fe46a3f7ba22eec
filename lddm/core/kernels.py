"""Kernels: loops that Numba compiles on first use, caches on disk, and runs without the GIL.

A kernel allocates no array, and indexes through the pointers of `lddm.core.pointers`. It also runs
with NUMBA_BOUNDSCHECK=1, and as plain Python with NUMBA_DISABLE_JIT=1.

Numba ignores annotations, and compiles a kernel for the types that it is called with. So in a
kernel's signature ``float`` stands for either precision, and ``int`` for any width.
"""

import re
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from hashlib import sha256
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numba
import numpy as np
from numba.core import event

from lddm.core.pointers import CHECKED, INTERPRETED, Pointer, at, difference, scratch, typed

__all__ = [
    "Factors",
    "Flags",
    "Pointer",
    "Shape",
    "Steps",
    "at",
    "difference",
    "inlined",
    "kernel",
    "on_compiling",
    "scratch",
    "typed",
]

Shape = tuple[int, int, int]
"""The numbers of pages, rows and columns."""
Steps = tuple[int, int, int]
"""How far a flat index moves for one page, one row and one column."""
Factors = tuple[float, float, float]
"""One number for each array axis."""
Flags = tuple[bool, bool, bool]
"""One truth value for each array axis."""

# Reordered sums let the loops vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
# Reference counts and wrappers that nothing calls would take much of the time to compile.
_OPTIONS |= {"_nrt": CHECKED, "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (lddm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Callable[..., Any]) -> Any:
    if INTERPRETED:
        return np.errstate(all="ignore")(function)
    # Numba keys its cache on a function's own file. The name adds all that the file imports.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
    uncached = cache(lambda: numba.njit(function, nogil=True, **_OPTIONS))
    try:
        compiled = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:
        _warn_of_no_cache()
        compiled = uncached()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        try:
            try:
                return compiled(*arguments)
            except (UnpicklingError, EOFError):  # A cached file was cut short, as by a full disk.
                compiled.recompile()
                return compiled(*arguments)
        except OSError:  # A kernel touches no file, so this is the cache's.
            _warn_of_no_cache()
        with suppress(OSError, UnpicklingError, EOFError):
            return compiled(*arguments)  # It is compiled, if only saving it failed.
        compiled = uncached()
        return compiled(*arguments)

    return call


def inlined(function: Callable[..., Any]) -> Any:
    """Marks a kernel's helper. Only compiled code may call it; Python calls its ``py_func``."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": not CHECKED, "no_cpython_wrapper": True}
    return numba.njit(function, **options)


@contextmanager
def on_compiling(announce: Callable[[], None], took: Callable[[float], None]) -> Iterator[None]:
    """Call ``announce`` before the first kernel that must be compiled, and ``took`` after each."""
    once, starts = cache(announce), list[float]()

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            once()
            starts.append(time.monotonic())

        def on_end(self, _: event.Event) -> None:
            seconds = time.monotonic() - starts.pop()
            if not starts:  # A kernel's helpers are compiled inside it.
                took(seconds)

    with event.install_listener("numba:compile", Listener()):
        yield


@cache
def _digest(module: Path) -> str:
    """A hash of every module that could give a kernel a helper or a constant."""
    files = [module]
    for file in files:
        files += [imported for imported in _read(file)[1] if imported not in files]
    return sha256(b"".join([bytes([CHECKED]), *(_read(file)[0] for file in files)])).hexdigest()[
        :12
    ]


@cache
def _read(module: Path) -> tuple[bytes, list[Path]]:
    """A file's source, and the package's files that it imports at its top level."""
    source = module.read_bytes()
    names = [
        dotted
        for parent, members in _IMPORT.findall(source.decode())
        for dotted in (parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members)))
    ]
    files = (_ROOT / f"{name.replace('.', '/')}.py" for name in dict.fromkeys(names))
    return source, [file for file in files if file.is_file()]


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "no cache folder is writable, so every run compiles its kernels again; "
        "set NUMBA_CACHE_DIR to a folder that is",
        stacklevel=1,
    )
