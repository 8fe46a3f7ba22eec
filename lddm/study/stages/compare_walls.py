"""Stage: the learned walls and their rivals, on scans of specimens that nothing was fitted to."""

from lddm.conduction.specimen.network import read_network
from lddm.study.link_scoring import compare
from lddm.study.running.run import Run
from lddm.study.specimens import WALLS
from lddm.study.wall_scores import rivals


def main(run: Run) -> None:
    compare(run, WALLS, rivals(read_network(run.models, WALLS.model)))
