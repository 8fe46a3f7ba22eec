"""Compiling kernels with Numba, behind a cache that sees all of their source."""

import hashlib
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

# Reordered sums let the loops vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (lddm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

inlined: Any = numba.njit(inline="always", **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use. It releases the GIL."""
    return _compiled(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that allocates no array. Counting no references, it compiles twice as fast."""
    return _compiled(function, _nrt=False)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    # Numba checks only a kernel's own file for changes, but names the cache after the kernel. So
    # the name carries a digest of every module that could give it a helper or a constant.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
    options |= _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # Numba's answer when it can write to no cache folder.
        _warn_of_no_cache()
        return numba.njit(function, **options)


@cache
def _digest(module: Path) -> str:
    files = [module]
    for file in files:
        files += [found for found in _imports(file) if found not in files]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


@cache
def _imports(module: Path) -> list[Path]:
    """The package's files that ``module`` imports at its top level."""
    names = [
        dotted
        for parent, members in _IMPORT.findall(module.read_text(encoding="utf-8"))
        for dotted in (parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members)))
    ]
    files = (_ROOT / f"{name.replace('.', '/')}.py" for name in dict.fromkeys(names))
    return [file for file in files if file.is_file()]


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "no cache folder is writable, so every run compiles its kernels again; "
        "set NUMBA_CACHE_DIR to a folder that is",
        stacklevel=1,
    )
