"""The tile models that params.yaml describes, and their training."""

from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import torch

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.learning import weights
from lddm.learning.state import choose_device, parameter_count
from lddm.learning.training import Schedule, fit
from lddm.ppno.networks.encoding import TileModelConfig
from lddm.ppno.networks.own import OwnNetwork, find_network
from lddm.ppno.networks.tile_model import GATED, OWN, TileModel
from lddm.ppno.networks.training import LabelledTiles, TileLoss, tile_errors
from lddm.study.shared.inputs.datasets import read_split
from lddm.study.shared.inputs.settings import Model, Profile, Run, Training

_SIZE_TOLERANCE = 0.15


def train(
    model: TileModel,
    training: Training,
    own: Model,
    tiles: tuple[Array, Array],
    validation: tuple[Array, Array],
    checkpoint: Path,
) -> list[dict[str, float]]:
    """In place, and on the model's device. ``own`` overrides ``training``. It returns the curve."""
    loss = tile_loss(model, training, own, LabelledTiles(*tiles, model.device))

    def validate() -> float:
        model.precision = torch.float32
        error = validation_error(model, validation)
        model.precision = getattr(torch, training.precision)
        return error

    return fit(model.train(), loss, validate, schedule(training, own), training.seed, checkpoint)


def schedule(training: Training, own: Model) -> Schedule:
    shared = training.model_dump(include={"warmup", "clip", "optimiser", "capture"})
    return Schedule(own.steps or training.steps, own.learning_rate, **shared)


def tile_loss(model: TileModel, training: Training, own: Model, tiles: LabelledTiles) -> TileLoss:
    """It also sets the model's precision."""
    model.precision = getattr(torch, training.precision)
    return TileLoss(
        model,
        tiles,
        own.batch or training.batch,
        training.augment,
        training.gradient_weight,
        training.loss == "relative",
        own.loads or training.loads,
        "inductor" if (training.compile if own.compile is None else own.compile) else None,
    )


def validation_error(model: TileModel, validation: tuple[Array, Array]) -> float:
    a, u = validation
    return float(tile_errors(model, a, u[:, 0]).mean())


def settings_of(run: Run, name: str) -> Model:
    return run.parameters.models.get(name) or getattr(run.settings.models, name)


def untrained(run: Run, name: str) -> TileModel:
    """On the CPU."""
    settings = run.settings
    torch.manual_seed(settings.training.seed)
    if name not in run.parameters.models:
        return TileModel(model_config(settings, name))
    options = run.parameters.models[name].options
    config = TileModelConfig(OWN, "u", settings.data.nodes, settings.training.normalise, options)
    return TileModel(config, _own_class(run, name))


def load_model(run: Run, path: Path) -> TileModel:
    return TileModel.load(path, _own_class(run, path.stem)).to(choose_device(run.device))


def _own_class(run: Run, name: str) -> OwnNetwork | None:
    own = run.parameters.models.get(name)
    return own and find_network(own.network)


def model_config(settings: Profile, name: str) -> TileModelConfig:
    """A baseline gets the width that brings its size closest to the gated PPNO's."""
    target: Literal["u", "gradient"] = "gradient" if name.endswith("_gradient") else "u"
    nodes, normalise = settings.data.nodes, settings.training.normalise
    options = getattr(settings.models, name).model_dump(exclude=set(Model.model_fields))

    def config(architecture: str, options: dict[str, Any]) -> TileModelConfig:
        return TileModelConfig(architecture, target, nodes, normalise, options)

    if name.startswith("ppno"):
        return config(GATED, getattr(settings.ppno, target).model_dump())
    if name.startswith("printed"):
        return config("ppno", options)
    architecture = name
    if name == "transformer" and not options["samples"]:
        architecture, options = "row transformer", {"depth": options["depth"]}
    elif name != "cnn":
        options["samples"] = options.get("samples") or nodes
    return _matched(settings, name, lambda width: config(architecture, options | {"width": width}))


def _matched(
    settings: Profile, name: str, candidate: Callable[[int], TileModelConfig]
) -> TileModelConfig:
    wanted = size_of(model_config(settings, "ppno_u"))
    narrow = range(4, 256, 4 if name in ("vit", "transformer") else 1)  # These have four heads.
    widths = [*narrow, *range(256, 4097, 32)]  # A GPU multiplies these several times as fast.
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


def train_on_the_tiles(run: Run, name: str, model: TileModel) -> None:
    """On the study's own splits. It writes the weights and the curve."""
    data, training = run.settings.data, run.settings.training
    splits = (
        read_split(run.data, split, getattr(data, split)) for split in ("train", "validation")
    )
    model.to(choose_device(run.device))
    checkpoint = run.scratch / "checkpoint.safetensors"
    curve = train(model, training, settings_of(run, name), next(splits), next(splits), checkpoint)
    model.save(weights.locate(name, run.models))
    run.write_table(f"curves/{name}", curve)
