"""A network's answers on single tiles, and its pictures of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lddm.core import archive
from lddm.core.arrays import Array, Field
from lddm.ppno.operators import LearnedTiles
from lddm.study.shared.inputs.settings import Run
from lddm.tiles.harmonic import rim
from lddm.tiles.norms import gradient
from lddm.tiles.reference import Known


def as_known(a: Array, u: Array) -> list[Known]:
    """Each tile with the first of its solutions."""
    return [Known(k.astype(float), loads[0].astype(float)) for k, loads in zip(a, u, strict=True)]


def posed(tiles: Sequence[Known]) -> tuple[Field, Field]:
    """``a``, and the rim of u, which is all that a method may see."""
    u = np.stack([tile.u for tile in tiles])
    return np.stack([tile.a for tile in tiles]), u * rim(u.shape[-1])


def predict(network: LearnedTiles, tiles: Sequence[Known]) -> tuple[Field, Field]:
    """u, and its gradient on unit pixels."""
    u = network.u.predict(*posed(tiles))
    return u, slopes(network, tiles, u)


def slopes(network: LearnedTiles, tiles: Sequence[Known], u: Field) -> Field:
    return network.slope.predict(*posed(tiles)) / len(tiles[0].a) if network.slope else gradient(u)


def errors(network: LearnedTiles, tiles: Sequence[Known]) -> list[dict[str, float]]:
    return [
        tile.errors(*answer) for tile, *answer in zip(tiles, *predict(network, tiles), strict=True)
    ]


def typical(errors: Sequence[float]) -> int:
    """The index of the median."""
    return int(np.argsort(errors)[len(errors) // 2])


def save_pictures(run: Run, name: str, network: LearnedTiles, tiles: dict[str, Known]) -> None:
    arrays: dict[str, NDArray[np.float32]] = {}
    for label, tile in tiles.items():
        (u,), (slope,) = predict(network, [tile])
        size = len(tile.a)
        fields = {"a": tile.a, "u": tile.u, "predicted_u": u}
        fields |= {"ux": gradient(tile.u)[0] * size, "predicted_ux": slope[0] * size}
        arrays |= {f"{label}/{key}": field.astype(np.float32) for key, field in fields.items()}
    archive.write(run.results / f"{name}.safetensors", "fields", arrays, labels=list(tiles))
