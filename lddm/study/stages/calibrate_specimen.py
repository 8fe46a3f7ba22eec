"""Stage: calibrate the specimen's intervals, on specimens that the learned links never saw."""

from lddm.study.link_scoring import calibrate
from lddm.study.running.run import Run
from lddm.study.specimen_scores import METHODS, by_method
from lddm.study.specimens import LINKS


def main(run: Run) -> None:
    calibrate(run, LINKS, METHODS, by_method)
