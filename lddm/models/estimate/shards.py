"""The estimate's labelled tiles on disk, in shards."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from lddm.core import archive
from lddm.models.estimate.tiles import Tile

SHARD = 100
Labelled = tuple[Tile, float]
"""A tile and its limit of refinement."""


def write_shard(path: Path, tiles: Sequence[Labelled]) -> None:
    labels = [
        {"family": t.family, "pixel_size": t.pixel_size, "limit": limit} for t, limit in tiles
    ]
    archive.write(path, "solids", {str(k): t.a for k, (t, _) in enumerate(tiles)}, labels=labels)


def read_split(folder: Path, split: str) -> Iterator[Labelled]:
    for path in sorted(folder.glob(f"{split}-*.safetensors")):
        arrays, header = archive.read(path, "solids")
        for k, label in enumerate(header["labels"]):
            yield Tile(label["family"], arrays[str(k)], tuple(label["pixel_size"])), label["limit"]
