"""The kernels' object files, named by all that went into them.

Numba's own cache sees only a kernel's own file, and takes a second to open. Here a fresh kernel
runs from the same bytes as a cached one, so the two give the same bits.
"""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lddm.core.atomic import replacing

ROOT = Path(__file__).parents[3]
listeners: list[Callable[[], None]] = []
"""Each is called before a kernel is compiled."""
loaded: dict[str, None] = {}
"""Every kernel that this process has used, in order, as a line of usual.txt."""
_IMPORT = re.compile(r"^from (lddm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM = 32


def load(function: Callable[..., Any], digest: str, kinds: Sequence[str]) -> Callable[..., Any]:
    from lddm.core.native import ahead, loader

    loaded[line := " ".join([function.__module__, function.__name__, *kinds])] = None
    name = file_name(function, digest, kinds)
    if (code := read(name)) is None:
        for listener in listeners:
            listener()
        ahead.start_helpers(line)
        code = build(name, function, kinds)
    return loader.callable_from(code, kinds, function.__annotations__.get("return") is int)


def file_name(function: Callable[..., Any], digest: str, kinds: Sequence[str]) -> str:
    key = sha256(repr([digest, *kinds, _toolchain()]).encode()).hexdigest()[:20]
    return f"{function.__module__}.{function.__name__}-{key}.kernel"


def read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                return content[_CHECKSUM:]
    return None


def build(name: str, function: Callable[..., Any], kinds: Sequence[str]) -> bytes:
    from lddm.core.native.compiler import compile_object

    code = compile_object(function, kinds)
    for folder in _folders():
        with suppress(OSError), replacing(folder / name) as temporary:
            temporary.write_bytes(sha256(code).digest() + code)
            return code
    _warn_of_no_cache()
    return code


def source_digest(function: Callable[..., Any]) -> str:
    """Of every module that could give the function a helper or a constant."""
    return _digest(Path(function.__code__.co_filename))


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [ROOT / "lddm" / "__pycache__", Path(users, "lddm")]


@cache
def _toolchain() -> list[Any]:
    from lddm.core.native.loader import processor

    specs = filter(None, map(find_spec, ("numba", "llvmlite")))
    versions = [Path(str(spec.origin)).with_name("_version.py").read_bytes() for spec in specs]
    own = _digest(Path(__file__).with_name("compiler.py"))
    return [processor(), sha256(b"".join(versions)).hexdigest(), own]


@cache
def _digest(module: Path) -> str:
    files = [module]
    for file in files:
        files += [found for found in _read(file)[1] if found not in files]
    return sha256(b"".join(_read(file)[0] for file in files)).hexdigest()


@cache
def _read(module: Path) -> tuple[bytes, list[Path]]:
    """A file, and those of the package that it imports at its top level."""
    source = module.read_bytes()
    names = [
        dotted
        for parent, members in _IMPORT.findall(source.decode())
        for dotted in (parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members)))
    ]
    files = (ROOT / f"{name.replace('.', '/')}.py" for name in dict.fromkeys(names))
    return source, [file for file in files if file.is_file()]


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "no cache folder is writable, so every run compiles its kernels again; "
        "set NUMBA_CACHE_DIR to a folder that is",
        stacklevel=1,
    )
