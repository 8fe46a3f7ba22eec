"""The ways to solve a tile that learn nothing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from scipy.ndimage import zoom

from lddm.core.arrays import Field
from lddm.core.threads import serial_blas
from lddm.running.run import timed
from lddm.study.shared.inputs.datasets import read_shard
from lddm.tiles.factor import TileFactor
from lddm.tiles.harmonic import harmonic_extension, rim
from lddm.tiles.reference import Known


def score_shard(data: Path, first: int) -> list[dict[str, Any]]:
    """Each of them on the test tiles of one shard."""
    rows = []
    for index, (a, solutions) in enumerate(
        zip(*read_shard(data, "test", first), strict=True), first
    ):
        tile = Known(a.astype(float), solutions[0].astype(float))
        for name, solve in _METHODS.items():
            with serial_blas():
                u, seconds = timed(solve, tile.a, tile.u * rim(len(tile.u)))
            rows.append({"tile": index, "method": name, "seconds": seconds} | tile.errors(u))
    return rows


def _coarse_solve(a: Field, g: Field, factor: int) -> Field:
    cells = len(a) // factor
    mean = a.reshape(cells, factor, cells, factor).mean(axis=(1, 3))
    u = TileFactor(mean).solve(g[::factor, ::factor])
    return zoom(u, len(g) / len(u), order=1, mode="nearest")


_METHODS: dict[str, Callable[[Field, Field], Field]] = {
    "ignores a": lambda a, g: harmonic_extension(g),
    **{f"FEM {k}x coarser": partial(_coarse_solve, factor=k) for k in (8, 4, 2)},
    "exact solve": lambda a, g: TileFactor(a).solve(g),
}
