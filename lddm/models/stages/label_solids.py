"""Stage: draw the estimate's tiles, and refine each towards its limit. Shards survive a kill."""

from functools import partial

import numpy as np

from lddm.models.estimate.shards import SHARD, Labelled, write_shard
from lddm.models.estimate.tiles import draw_tile, limit_of_refinement
from lddm.models.shared.settings import Estimate, Run
from lddm.running.run import stream
from lddm.running.shards import write_in_shards

_ONE_IMAGE_IN = 6


def main(run: Run) -> None:
    settings = run.settings.estimate
    counts = settings.tiles.model_dump()
    write_in_shards(run, "solids", counts, SHARD, partial(_labelled, settings), write_shard)


def _labelled(settings: Estimate, split: str, index: int) -> Labelled:
    rng = np.random.default_rng(stream(settings.seed, f"{split} solids", index))
    side, is_image = (
        settings.test_side if split == "test" else settings.side,
        index % _ONE_IMAGE_IN == 1,
    )
    tile = draw_tile((2 * side,) * 2 if is_image else (side,) * 3, rng)
    return tile, limit_of_refinement(tile, settings.refine * (1 + is_image))
