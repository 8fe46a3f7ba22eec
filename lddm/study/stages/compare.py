"""Stage: every tile model and classical short cut on the test tiles (the paper's Table 1)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from lddm.core.arrays import Field
from lddm.core.progress import progress_bar
from lddm.learning.state import parameter_count
from lddm.ppno.operators import LearnedTiles
from lddm.running.run import timed
from lddm.running.workers import in_processes
from lddm.study.shared.inputs.datasets import SHARD, read_shard
from lddm.study.shared.inputs.settings import BASELINES, Run
from lddm.study.shared.scoring.classical import score_shard
from lddm.study.shared.scoring.on_tiles import as_known, posed, save_pictures, slopes, typical
from lddm.study.shared.scoring.scored import operators, scored
from lddm.tiles.norms import gradient
from lddm.tiles.reference import Known


def main(run: Run) -> None:
    networks = operators(run) | {k: LearnedTiles(scored(run, "baselines", k)) for k in BASELINES}
    if run.settings.data.images:  # Shows what training on them has gained.
        networks["shipped"] = LearnedTiles.load(device=run.device)
    shards, rows = range(0, run.settings.data.test, SHARD), list[dict[str, Any]]()
    with progress_bar("comparing", len(shards)) as show:
        for done, first in enumerate(shards, 1):
            tiles = as_known(*read_shard(run.data, "test", first))
            for name, network in networks.items():
                scores = enumerate(_score(network, tiles), first)
                rows += [{"tile": index, "method": name} | row for index, row in scores]
            show(done, "")
    classical = in_processes(partial(score_shard, run.data), shards)
    run.write_table("compare/tiles", rows + [row for each in classical for row in each])
    run.write_table("compare/sizes", [{"method": k} | _size(v) for k, v in networks.items()])
    index = typical([row["u"] for row in rows if row["method"] == "printed"])
    median = as_known(*read_shard(run.data, "test", index))[index % SHARD]
    save_pictures(run, "compare/fields", networks["printed"], {"median test tile": median})


def _score(network: LearnedTiles, tiles: list[Known]) -> Iterator[dict[str, Any]]:
    u, seconds = timed(network.u.predict, *posed(tiles))
    for tile, field, slope in zip(tiles, u, slopes(network, tiles, u), strict=True):
        row = {"seconds": seconds / len(tiles)} | tile.errors(field, slope)
        yield row | {"boundary_ratio": _grain_boundary_ratio(tile, slope)} if network.slope else row


def _size(network: LearnedTiles) -> dict[str, int]:
    """``sees`` is the nodes a side that the network is given."""
    config = network.u.config
    is_resampled = config.architecture in BASELINES and "samples" in config.options
    return {
        "parameters": parameter_count(network.u),
        "sees": config.options["samples"] if is_resampled else config.nodes,
    }


def _grain_boundary_ratio(tile: Known, slope: Field) -> float:
    """The mean gradient error in cells next to another grain, over that in the rest."""
    edge = maximum_filter(tile.a, 3) > minimum_filter(tile.a, 3)
    error = np.linalg.norm(slope - gradient(tile.u), axis=0)
    return float(error[edge].mean() / error[~edge].mean()) if 0 < edge.mean() < 1 else np.nan
