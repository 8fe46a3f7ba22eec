"""Stage: try the user's own networks, and offer each training its cached run. All wait for this."""

from lddm.core.errors import InputError
from lddm.running.reuse import offer
from lddm.study.shared.inputs.settings import Run


def main(run: Run) -> None:
    for name in run.parameters.models:
        from lddm.study.shared.inputs.tile_models import untrained  # PyTorch is slow to import.

        try:
            untrained(run, name).network.check()
        except InputError as error:
            raise InputError(f"models.{name}: {error}") from error
    offer(run.parameters)
