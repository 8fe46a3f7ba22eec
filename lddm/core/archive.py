"""Versioned safetensors files: the container of weights, checkpoints and datasets."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from lddm.core.atomic import replacing
from lddm.core.errors import InputError

VERSIONS = {"weights": 3, "checkpoint": 2, "tiles": 1, "fields": 1, "solids": 1, "specimens": 1}
_KEY = "lddm"  # One key, because safetensors orders several at random and hashes would differ.


def write(path: Path, kind: str, arrays: Mapping[str, NDArray[Any]], **header: Any) -> None:
    text = json.dumps({"format": kind, "version": VERSIONS[kind], **header}, sort_keys=True)
    contiguous = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    with replacing(path) as temporary:
        temporary.write_bytes(save(contiguous, {_KEY: text}))


def read(path: Path, kind: str) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The arrays and the header."""
    try:
        with safe_open(path, "numpy") as file:
            header = json.loads((file.metadata() or {}).get(_KEY, "{}"))
            check_version(path, header, kind, VERSIONS[kind])
            return {name: file.get_tensor(name) for name in file.keys()}, header  # noqa: SIM118
    except (OSError, SafetensorError, json.JSONDecodeError) as error:
        raise InputError(f"cannot read {path} as lddm {kind}: {error}") from error


def check_version(path: Path, header: Any, kind: str, newest: int) -> None:
    if not isinstance(header, dict) or header.get("format") != kind:
        raise InputError(f"{path} is not an lddm {kind} file")
    if header.get("version") not in range(1, newest + 1):
        raise InputError(
            f"{path} has {kind} format version {header.get('version')}, and this lddm reads up "
            f"to {newest}; upgrade lddm"
        )
