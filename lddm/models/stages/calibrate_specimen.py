"""Stage: calibrate the specimen's intervals, on specimens that the learned links never saw."""

from lddm.models.links.conductivities import METHODS, by_method
from lddm.models.links.scoring import calibrate
from lddm.models.links.specimens import LINKS
from lddm.models.shared.settings import Run


def main(run: Run) -> None:
    calibrate(run, LINKS, METHODS, by_method)
