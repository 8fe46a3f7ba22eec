"""Loading the weights that the stage ``select`` has set out to be scored."""

from pathlib import Path

import torch

from lddm.learning import weights
from lddm.ppno.networks.tile_model import TileModel
from lddm.ppno.operators import ExactTiles, LearnedTiles, TileOperator
from lddm.study.shared.inputs.settings import NETWORKS, Run
from lddm.study.shared.inputs.tile_models import load_model


def scored(run: Run, group: str, name: str) -> TileModel:
    return load_model(run, weights.locate(name, Path(run.data, "scored", group)))


def operators(run: Run, with_own: bool = True) -> dict[str, LearnedTiles]:
    """The two PPNOs, and the user's own networks."""
    found = {
        name: LearnedTiles(*(scored(run, "operators", f"{name}_{k}") for k in ("u", "gradient")))
        for name in NETWORKS
    }
    own = run.parameters.models if with_own else ()
    return found | {name: LearnedTiles(scored(run, "operators", name)) for name in own}


def for_sweeps(run: Run) -> dict[str, TileOperator]:
    """`operators` in the precision of the sweeps, and the same iteration without a network."""
    learned = operators(run)
    for model in (each for pair in learned.values() for each in (pair.u, pair.slope) if each):
        model.precision = getattr(torch, run.settings.schwarz.precision)
    return {**learned, "exact tiles": ExactTiles(run.settings.data.nodes - 1)}
