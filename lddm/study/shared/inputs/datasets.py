"""Tiles on disk in shards, and fresh ones for an evaluation."""

from functools import partial
from pathlib import Path

import numpy as np

from lddm.core import archive
from lddm.core.arrays import Array, Field
from lddm.running.run import stream
from lddm.running.workers import in_processes
from lddm.study.shared.inputs.settings import Profile
from lddm.tiles.boundary import BoundaryFunction, on_rim
from lddm.tiles.microstructures import FAMILIES
from lddm.tiles.reference import label_tiles

SPLITS = ("train", "validation", "test")
SHARD = 200
_CELLS_A_WORKER = 2_000_000
"""Fewer are solved sooner than a process starts."""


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


def read_shard(data: Path, split: str, first: int) -> tuple[Array, Array]:
    """``a``, and the (tiles, loads, n, n) solutions, of the shard that starts at tile ``first``."""
    tiles, labels = (
        archive.read(shard_path(data / kind, split, first), "tiles")[0]
        for kind in ("tiles", "labels")
    )
    return tiles["a"], labels["u"]


def read_split(data: Path, split: str, count: int) -> tuple[Array, Array]:
    """As `read_shard`, for all ``count`` tiles."""
    a, u = (np.empty((count, *k.shape[1:]), k.dtype) for k in read_shard(data, split, 0))
    for first in range(0, count, SHARD):
        a[first : first + SHARD], u[first : first + SHARD] = read_shard(data, split, first)
    return a, u


def fresh_tiles(
    settings: Profile,
    purpose: str,
    count: int,
    nodes: int,
    grains: int,
    loads: int = 1,
    family: str = "voronoi",
) -> tuple[Array, Array]:
    """As `read_split`, for tiles that are drawn and solved now."""
    seeds = (stream(settings.data.seed, purpose, index) for index in range(count))
    drawn = [draw_tile(seed, nodes, grains, loads, family) for seed in seeds]
    size = max(1, _CELLS_A_WORKER // nodes**2)
    parts = [drawn[first : first + size] for first in range(0, count, size)]
    u = np.concatenate([*in_processes(partial(_solved, settings.labeller), parts)])
    return np.stack([a for a, _ in drawn]), u


def _solved(labeller: str, tiles: list[tuple[Field, Field]]) -> Field:
    a, g = map(np.stack, zip(*tiles, strict=True))
    return label_tiles(labeller, a, on_rim(g))
