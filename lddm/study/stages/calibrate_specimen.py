"""Stage: calibrate the specimen's intervals, on specimens that the learned links never saw."""

from math import log

import numpy as np

from lddm.conduction.specimen import interval
from lddm.conduction.specimen.network import KINDS, MODEL, LinkNetwork, calibration_name
from lddm.learning import weights
from lddm.study.running.run import Run, stream
from lddm.study.running.settings import load_specimen
from lddm.study.specimen_scores import METHODS, as_sample, by_method
from lddm.study.specimens import UNCALIBRATED, read_split, scans


def main(run: Run) -> None:
    arrays, config = weights.read(weights.locate(UNCALIBRATED, run.models), MODEL)
    none = {calibration_name(method, ndim): [0.0] for method in METHODS for ndim in KINDS}
    tables = _errors(run, LinkNetwork.of(arrays, config | {"intervals": none}))
    intervals = {k: interval.fit(v[:, 2:], v[:, 0], v[:, 1] > 0) for k, v in tables.items()}
    weights.write(
        weights.locate(MODEL, run.models), MODEL, arrays, config | {"intervals": intervals}
    )


def _errors(run: Run, links: LinkNetwork) -> dict[str, np.ndarray]:
    """A row a scan: the error in the logarithm of k, whether it is faulty, and its terms."""
    settings = load_specimen(run.profile).training
    rows: dict[str, list[list[float]]] = {name: [] for name in links.intervals}
    for index, specimen in enumerate(read_split(run.data / "specimens", "calibration")):
        seed = stream(settings.seed, "calibration scanners", index)
        for each in scans(specimen, settings.scans, seed):
            ((trial, truth),) = each.specimen.trials
            sample = as_sample(each.greys, trial)
            for method in METHODS:
                if (found := by_method(sample, trial.axis, links, method)).k:
                    rows[calibration_name(method, each.greys.ndim)].append(
                        [log(found.k[trial.axis] / truth), each.is_faulty, *found.terms[trial.axis]]
                    )
    # A few specimens may hold no scan of one kind that gives a value.
    every = [row for each in rows.values() for row in each]
    return {k: np.array(v if len(v) > 2 * settings.scans else every) for k, v in rows.items()}
