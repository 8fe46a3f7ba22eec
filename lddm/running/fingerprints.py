"""Telling whether two shards hold the same numbers in the same order, to within rounding.

Another processor rounds a few labels differently, so their hashes would be too strict.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import safe_open

Fingerprint = dict[str, list[float]]
_ROUNDING = 1e-5
_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)


def fingerprint(path: Path) -> Fingerprint:
    """For each kind of number in it: the count, the norm, and two projections on to noise."""
    kinds: dict[str, list[Any]] = {}
    with safe_open(path, "numpy") as file:
        for name in sorted(file.keys()):
            kinds.setdefault(re.sub(r"\d+", "#", name), []).append(file.get_tensor(name).ravel())
        for text in (file.metadata() or {}).values():
            for name, number in _numbers(json.loads(text), "header"):
                kinds.setdefault(name, []).append([number])
    return {name: _moments(np.concatenate(parts, dtype=float)) for name, parts in kinds.items()}


def are_alike(first: Fingerprint, second: Fingerprint) -> bool:
    return first.keys() == second.keys() and all(
        count == second[name][0]
        and np.allclose([norm, *others], second[name][1:], 0, _ROUNDING * norm)
        for name, (count, norm, *others) in first.items()
    )


def _numbers(tree: Any, name: str) -> Iterator[tuple[str, float]]:
    if isinstance(tree, dict):
        yield from (each for key in tree for each in _numbers(tree[key], f"{name}.{key}"))
    elif isinstance(tree, list):
        yield from (each for branch in tree for each in _numbers(branch, name))
    elif isinstance(tree, int | float):
        yield name, tree


def _moments(values: Any) -> list[float]:
    squares = np.square(np.arange(1, len(values) + 1, dtype=np.uint64))
    noises = ((squares * each) / 2.0**63 - 1 for each in _MULTIPLIERS)
    return [len(values), float(np.linalg.norm(values)), *(float(values @ k) for k in noises)]
