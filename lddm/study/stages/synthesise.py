"""Stage: draw the microstructures and boundary values of every split."""

import numpy as np

from lddm.core import archive
from lddm.core.progress import progress_bar
from lddm.study.running.datasets import SHARD, SPLITS, draw_tile, shard_path
from lddm.study.running.run import Run, stream


def main(run: Run) -> None:
    data = run.settings.data
    for split in SPLITS:
        size = getattr(data, split)
        with progress_bar(f"drawing {split}", size) as show:
            for start in range(0, size, SHARD):
                tiles = [
                    draw_tile(stream(data.seed, split, index), data.nodes, data.grains, data.loads)
                    for index in range(start, min(start + SHARD, size))
                ]
                a, g = map(np.stack, zip(*tiles, strict=True))
                archive.write(
                    shard_path(run.data / "tiles", split, start), "tiles", {"a": a, "g": g}
                )
                show(start + len(tiles), "")
