"""Stage: the paper's test of resolution, which trains one network alike at each of several.

Every resolution has the same short schedule and the same continuous samples.
"""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

import torch

from lddm.core.arrays import Array
from lddm.learning import weights
from lddm.learning.state import choose_device
from lddm.ppno.networks.tile_model import GATED, TileModel
from lddm.study.shared.inputs import tile_models
from lddm.study.shared.inputs.datasets import fresh_tiles
from lddm.study.shared.inputs.settings import Run

_VALIDATION_TILES = 4


def main(run: Run, network: str) -> None:
    settings, rows = run.settings, []
    # Compiling for each resolution would take longer than so short a training.
    own = getattr(settings.models, f"{network}_u").model_copy(
        update={"steps": settings.resolution.steps, "compile": False}
    )
    for nodes in settings.resolution.nodes:
        model = _untrained(run, network, nodes).to(choose_device(run.device))
        tiles = _tiles(run, "training", settings.resolution.train, nodes)
        validation = _tiles(run, "validation", _VALIDATION_TILES, nodes)
        checkpoint = run.scratch / f"{nodes}.safetensors"
        curve = tile_models.train(model, settings.training, own, tiles, validation, checkpoint)
        model.save(_locate(run, network, nodes))
        rows += [{"nodes": nodes} | row for row in curve]
    run.write_table(f"curves/{network}_retrained", rows)


def validate(run: Run, network: str) -> float:
    return fmean(
        tile_models.validation_error(
            tile_models.load_model(run, _locate(run, network, nodes)),
            _tiles(run, "validation", _VALIDATION_TILES, nodes),
        )
        for nodes in run.settings.resolution.nodes
    )


def _locate(run: Run, network: str, nodes: int) -> Path:
    return weights.locate(f"{network}_{nodes}", run.models / f"{network}_retrained")


def _untrained(run: Run, network: str, nodes: int) -> TileModel:
    config = tile_models.model_config(run.settings, f"{network}_u")
    if config.architecture == GATED:  # The same inner grids, so the same model in the continuum.
        finer = nodes.bit_length() - config.nodes.bit_length()
        coarsen = max(0, config.options["coarsen"] + finer)
        config = replace(config, options=config.options | {"coarsen": coarsen})
    torch.manual_seed(run.settings.training.seed)
    return TileModel(replace(config, nodes=nodes))


def _tiles(run: Run, split: str, count: int, nodes: int) -> tuple[Array, Array]:
    data = run.settings.data
    return fresh_tiles(run.settings, f"resolution {split}", count, nodes, data.grains, data.loads)
