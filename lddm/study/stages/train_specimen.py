"""Stage: train the learned links."""

from lddm.conduction.specimen.training import CONDUCTIVITY
from lddm.study.link_training import train_links, validate_links
from lddm.study.running.run import Run
from lddm.study.specimens import LINKS


def main(run: Run) -> None:
    train_links(run, LINKS, CONDUCTIVITY)


def validate(run: Run) -> float:
    return validate_links(run, LINKS, CONDUCTIVITY)
