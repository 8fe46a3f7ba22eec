"""Stage: calibrate the permeability's intervals, on specimens that the learned walls never saw."""

from lddm.flow.specimen import METHODS
from lddm.study.link_scoring import calibrate
from lddm.study.running.run import Run
from lddm.study.specimens import WALLS
from lddm.study.wall_scores import by_method


def main(run: Run) -> None:
    calibrate(run, WALLS, METHODS, by_method)
