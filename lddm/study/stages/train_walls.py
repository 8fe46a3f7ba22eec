"""Stage: train the learned walls."""

from lddm.flow.training import PERMEABILITY
from lddm.study.link_training import train_links, validate_links
from lddm.study.running.run import Run
from lddm.study.specimens import WALLS


def main(run: Run) -> None:
    train_links(run, WALLS, PERMEABILITY)


def validate(run: Run) -> float:
    return validate_links(run, WALLS, PERMEABILITY)
