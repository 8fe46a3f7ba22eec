"""Stage: train one tile model, a PPNO or a baseline of the same size."""

from typing import Any

from lddm.core.errors import InputError
from lddm.core.record import hash_file
from lddm.learning import weights
from lddm.ppno.networks.tile_model import TileModel
from lddm.study.shared.inputs import tile_models
from lddm.study.shared.inputs.datasets import read_split
from lddm.study.shared.inputs.settings import Run


def main(run: Run, name: str) -> None:
    model = tile_models.untrained(run, name)
    if _is_fine_tuned(run, name):
        wanted, model = model.config, TileModel.load(weights.locate(name))
        if model.config != wanted:
            raise InputError(
                "training.fine_tune needs the shipped weights' data.nodes and architecture, which "
                "are those of the cpu profile"
            )
    tile_models.train_on_the_tiles(run, name, model)


def validate(run: Run, name: str) -> float:
    model = tile_models.load_model(run, weights.locate(name, run.models))
    tiles = read_split(run.data, "validation", run.settings.data.validation)
    return tile_models.validation_error(model, tiles)


def context(run: Run, name: str) -> dict[str, Any]:
    """DVC does not watch the shipped weights, but the record must."""
    path = weights.locate(name)
    return {"started_from": {path.name: hash_file(path)}} if _is_fine_tuned(run, name) else {}


def _is_fine_tuned(run: Run, name: str) -> bool:
    return run.settings.training.fine_tune and name.startswith("ppno")
