"""Stage: train one tile model, a PPNO or a baseline of the same size."""

from lddm.core.arrays import Field
from lddm.learning import weights
from lddm.learning.state import choose_device
from lddm.ppno.tile_model import TileModel
from lddm.ppno.training import tile_errors
from lddm.study.running.datasets import Split
from lddm.study.running.run import Run
from lddm.study.tile_models import model_config, train


def main(run: Run, name: str) -> None:
    data, own = run.settings.data, getattr(run.settings.models, name)
    model, curve = train(
        run,
        model_config(run.settings, name),
        Split(run.data, "train", data.train),
        _validation(run),
        getattr(own, "steps", None) or run.settings.training.steps,
        own.learning_rate,
        run.scratch / "checkpoint.safetensors",
        weights.locate(name)
        if run.settings.training.fine_tune and name in weights.SOLVER_MODELS
        else None,
    )
    model.save(weights.locate(name, run.models))
    run.write_table(f"curves/{name}", curve)


def validate(run: Run, name: str) -> float:
    model = TileModel.load(weights.locate(name, run.models)).to(choose_device(run.device))
    return float(tile_errors(model, *_validation(run)).mean())


def _validation(run: Run) -> tuple[Field, Field]:
    count = run.settings.data.validation
    return Split(run.data, "validation", count).batch(0, count)
