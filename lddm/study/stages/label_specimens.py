"""Stage: draw smooth specimens, and find their true conductivities. Shards survive a kill."""

from functools import partial

import numpy as np

from lddm.study.running.run import Run, stream
from lddm.study.running.settings import SpecimenData, load_specimen
from lddm.study.running.shards import write_in_shards
from lddm.study.specimens import SHARD, Specimen, draw, write_shard


def main(run: Run) -> None:
    data = load_specimen(run.profile).data
    counts = {
        split: getattr(data, split) for split in ("validation", "train", "calibration", "test")
    }
    write_in_shards(run, "specimens", counts, SHARD, partial(_specimen, data), write_shard)


def _specimen(data: SpecimenData, split: str, index: int) -> Specimen:
    rng = np.random.default_rng(stream(data.seed, f"{split} specimens", index))
    side, blocks = (data.side, 2) if split in ("train", "validation") else (data.test_side, 1)
    if index % data.one_image_in == 1:
        return draw(6 * side, 2, 2 * blocks - 1, rng)
    return draw(side, 3, blocks, rng)
