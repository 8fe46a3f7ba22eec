"""The tile models that a profile's settings describe, and their training."""

from bisect import bisect_left
from pathlib import Path
from typing import Literal

import torch

from lddm.core.errors import InputError
from lddm.learning.state import choose_device, parameter_count
from lddm.learning.training import Schedule, fit
from lddm.ppno.encoding import TileModelConfig
from lddm.ppno.tile_model import GATED, TileModel
from lddm.ppno.training import LabelledTiles, TileLoss, tile_errors
from lddm.problem.definition import Field
from lddm.study.running.run import Run
from lddm.study.running.settings import Profile

_SIZE_TOLERANCE = 0.15


def train(
    run: Run,
    config: TileModelConfig,
    tiles: LabelledTiles,
    validation: tuple[Field, Field],
    steps: int,
    learning_rate: float,
    checkpoint: Path,
) -> tuple[TileModel, list[dict[str, float]]]:
    training = run.settings.training
    torch.manual_seed(training.seed)
    model = TileModel(config).to(choose_device(run.device))
    loss = TileLoss(
        model,
        tiles,
        training.batch,
        training.augment,
        training.gradient_weight,
        training.coarse_fraction if config.architecture in ("ppno", GATED) else 0.0,
        training.loss == "relative",
        training.loads,
    )
    curve = fit(
        model,
        loss,
        lambda: float(tile_errors(model, *validation).mean()),
        Schedule(steps, learning_rate, training.warmup, training.clip, training.optimiser),
        training.seed,
        checkpoint,
    )
    return model, curve


def model_config(settings: Profile, name: str) -> TileModelConfig:
    """A baseline gets the width that brings its size closest to the PPNO's."""
    nodes, normalise = settings.data.nodes, settings.training.normalise
    if name.startswith("ppno"):
        target: Literal["u", "gradient"] = "u" if name == "ppno_u" else "gradient"
        architecture = getattr(settings.ppno, target).model_dump()
        if architecture.pop("gated"):
            options = {key: architecture[key] for key in ("widths", "depth", "coarsen")}
            return TileModelConfig(GATED, target, nodes, normalise, options)
        return TileModelConfig("ppno", target, nodes, normalise, architecture)
    options = getattr(settings.models, name).model_dump(exclude={"learning_rate"})
    wanted = size_of(model_config(settings, "ppno_u"))

    def candidate(width: int) -> TileModelConfig:
        return TileModelConfig(name, "u", nodes, normalise, options | {"width": width})

    widths = range(4, 4097, 4 if name == "vit" else 1)  # The ViT has four heads.
    above = bisect_left(widths, wanted, key=lambda width: size_of(candidate(width)))
    nearby = map(candidate, widths[max(0, above - 1) : above + 1])
    best = min(nearby, key=lambda config: abs(size_of(config) - wanted))
    if abs(size_of(best) / wanted - 1) > _SIZE_TOLERANCE:
        raise InputError(
            f"models.{name}: no width comes within {_SIZE_TOLERANCE:.0%} of the PPNO's "
            f"{wanted:,} parameters (the nearest has {size_of(best):,})"
        )
    return best


def size_of(config: TileModelConfig) -> int:
    with torch.device("meta"):
        return parameter_count(TileModel(config))
