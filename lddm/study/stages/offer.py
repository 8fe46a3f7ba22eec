"""Stage: offer each training its kept run, if params.yaml asks for reuse."""

from lddm.study.running.receipts import stage_names
from lddm.study.running.reuse import offer
from lddm.study.running.run import Run
from lddm.study.running.settings import load_parameters


def main(run: Run) -> None:
    is_wanted = load_parameters().reuse
    for name in (name for name in stage_names() if name.startswith("train")):
        offer(run.profile, name, is_wanted)
