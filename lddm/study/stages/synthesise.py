"""Stage: draw the microstructures and boundary values of every split."""

from functools import partial

import numpy as np

from lddm.core import archive
from lddm.core.progress import progress_bar
from lddm.running.run import stream
from lddm.running.workers import in_processes
from lddm.study.shared.inputs.datasets import SHARD, SPLITS, draw_tile, shard_path
from lddm.study.shared.inputs.micrographs import Micrographs
from lddm.study.shared.inputs.settings import Run


def main(run: Run) -> None:
    data = run.settings.data
    shards = [(split, first) for split in SPLITS for first in range(0, getattr(data, split), SHARD)]
    with progress_bar("drawing", len(shards)) as show:
        for done, _ in enumerate(in_processes(partial(_draw, run), shards), 1):
            show(done, "")


def _draw(run: Run, shard: tuple[str, int]) -> None:
    data, (split, first) = run.settings.data, shard
    numbers = range(first, min(first + SHARD, getattr(data, split)))
    seeds = [stream(data.seed, split, k) for k in numbers]
    tiles = [draw_tile(seed, data.nodes, data.grains, data.loads) for seed in seeds]
    a, g = map(np.stack, zip(*tiles, strict=True))
    if data.images:
        pages, _ = archive.read(run.data / "images/tiles.safetensors", "fields")
        own = Micrographs({name: pages[name] for name in data.images}, data.nodes - 1)
        a = np.stack([own.tile(split == "test", seed) for seed in seeds])
    archive.write(shard_path(run.data / "tiles", split, first), "tiles", {"a": a, "g": g})
