"""Fresh evaluation tiles, and the PPNO's pictures of one."""

import numpy as np
from numpy.typing import NDArray

from lddm.conduction.elements.element import gradient
from lddm.core import archive
from lddm.core.arrays import Field
from lddm.ppno.extension import rim
from lddm.ppno.tile_model import TileModel
from lddm.study.running.datasets import draw_tile, on_rim
from lddm.study.running.labellers import label_tiles
from lddm.study.running.run import Run, stream
from lddm.study.scoring.known import Known

Pair = tuple[TileModel, TileModel]
"""The models for u and for the gradient."""


def fresh_tiles(
    run: Run, purpose: str, count: int, nodes: int, grains: int, family: str = "voronoi"
) -> list[Known]:
    seeds = (stream(run.settings.data.seed, purpose, index) for index in range(count))
    a, g = map(np.stack, zip(*(draw_tile(s, nodes, grains, 1, family) for s in seeds), strict=True))
    u = label_tiles(run.settings.labeller, a, on_rim(g))
    return [Known(tile.astype(float), solutions[0]) for tile, solutions in zip(a, u, strict=True)]


def predict(models: Pair, tile: Known) -> tuple[Field, Field]:
    """u and its gradient on unit pixels, from the tile's rim alone."""
    a, g = tile.a[None], (tile.u * rim(len(tile.u)))[None]
    return models[0].predict(a, g)[0], models[1].predict(a, g)[0] / len(tile.a)


def save_pictures(run: Run, name: str, models: Pair, tiles: dict[str, Known]) -> None:
    arrays: dict[str, NDArray[np.float32]] = {}
    for label, tile in tiles.items():
        u, slope = predict(models, tile)
        size = len(tile.a)
        fields = {"a": tile.a, "u": tile.u, "ppno_u": u}
        fields |= {"ux": gradient(tile.u)[0] * size, "ppno_ux": slope[0] * size}
        arrays |= {f"{label}/{key}": field.astype(np.float32) for key, field in fields.items()}
    archive.write(run.results / f"{name}.safetensors", "fields", arrays, labels=list(tiles))
