"""Tiles on disk, in shards that are written whole and read one tile at a time."""

from pathlib import Path

import numpy as np

from lddm.conduction.problem.boundary import BoundaryFunction, outline
from lddm.core import archive
from lddm.core.arrays import Field
from lddm.sample.microstructures import FAMILIES

SPLITS = ("train", "validation", "test")
SHARD = 200


def shard_path(folder: Path, split: str, index: int) -> Path:
    """The file that holds tile ``index``."""
    return folder / f"{split}-{index // SHARD:05d}.safetensors"


def draw_tile(
    seed: list[int], nodes: int, grains: int, loads: int = 1, family: str = "voronoi"
) -> tuple[Field, Field]:
    """``a``, and (loads, perimeter) boundary values: one continuous sample at any ``nodes``."""
    rng = np.random.default_rng(seed)
    a = FAMILIES[family]((nodes - 1, nodes - 1), grains, seed=rng)
    s = np.arange(4 * (nodes - 1)) / (4 * (nodes - 1))
    rims = np.stack([BoundaryFunction.random(rng)(s) for _ in range(loads)])
    return a.astype(np.float32), rims.astype(np.float32)


def on_rim(values: Field) -> Field:
    """Place (..., perimeter) values round a square tile of zeros."""
    cells = values.shape[-1] // 4
    g = np.zeros((*values.shape[:-1], cells + 1, cells + 1))
    row, col = outline(np.ones((cells, cells), bool)).T
    g[..., row, col] = values
    return g


class Split:
    """The labelled tiles of one split, streamed from ``data/tiles`` and ``data/labels``."""

    def __init__(self, data: Path, name: str, size: int) -> None:
        self._data, self._name, self._size = data, name, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> tuple[Field, Field]:
        tile, label = (
            archive.read(shard_path(self._data / kind, self._name, index), "tiles", index % SHARD)[
                0
            ]
            for kind in ("tiles", "labels")
        )
        return tile["a"], label["u"]

    def batch(self, start: int, stop: int) -> tuple[Field, Field]:
        """``a`` and the first solution of consecutive tiles."""
        tiles = [self[index] for index in range(start, min(stop, self._size))]
        return np.stack([a for a, _ in tiles]), np.stack([u[0] for _, u in tiles])
