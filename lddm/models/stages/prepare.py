"""Stage: offer each training its cached run, if params.yaml asks for reuse."""

from lddm.models.shared.settings import Run
from lddm.running.reuse import offer


def main(run: Run) -> None:
    offer(run.parameters)
