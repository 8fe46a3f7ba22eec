"""Stage: the learned links and their rivals, on scans of specimens that nothing was fitted to."""

from lddm.conduction.estimate.network import read_network as read_estimate
from lddm.conduction.specimen.network import read_network
from lddm.study.link_scoring import compare
from lddm.study.running.run import Run
from lddm.study.specimen_scores import rivals
from lddm.study.specimens import LINKS


def main(run: Run) -> None:
    compare(run, LINKS, rivals(read_network(run.models), read_estimate(run.models)))
