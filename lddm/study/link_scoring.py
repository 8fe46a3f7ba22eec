"""Calibrating a link network's intervals, and scoring it beside its rivals."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import log, nan
from typing import Any

import numpy as np

from lddm.conduction.specimen import interval
from lddm.conduction.specimen.measurement import Specimen
from lddm.conduction.specimen.network import KINDS, LinkNetwork, calibration_name
from lddm.conduction.specimen.truth import Trial
from lddm.core.arrays import Array
from lddm.learning import weights
from lddm.sample.sample import Sample
from lddm.scan.filters import blurred, doubled, sharpened
from lddm.study.running.run import Run, stream
from lddm.study.specimens import Scanned, Subject, as_sample, read_split, scans

ByMethod = Callable[[Sample, Trial, LinkNetwork, str], Specimen]
Rivals = Mapping[str, Callable[[Sample, Trial], Any]]
"""Each gives a `Specimen`, or only a k."""
PLAIN = "on the voxels"


def calibrate(run: Run, subject: Subject, methods: Sequence[str], by_method: ByMethod) -> None:
    arrays, config = weights.read(weights.locate(subject.uncalibrated, run.models), subject.model)
    rows: dict[str, list[Any]] = {calibration_name(k, ndim): [] for k in methods for ndim in KINDS}
    links = LinkNetwork.of(arrays, config | {"intervals": {name: [0.0] for name in rows}})
    for _, each in _scans(run, subject, "calibration"):
        ((trial, truth),) = each.specimen.trials
        sample = as_sample(each.greys, trial)
        for method in methods:
            found = by_method(sample, trial, links, method)
            if found.k and found.method == method:
                error = log(found.k[trial.axis] / truth)
                row = [error, each.is_faulty, *found.terms[trial.axis]]
                rows[calibration_name(method, each.greys.ndim)].append(row)
    # A few specimens may hold no scan of one kind that gives a value.
    every, fewest = (
        [row for k in rows.values() for row in k],
        2 * subject.settings(run).training.scans,
    )
    tables = {name: np.array(own if len(own) > fewest else every) for name, own in rows.items()}
    intervals = {k: interval.fit(v[:, 2:], v[:, 0], v[:, 1] > 0) for k, v in tables.items()}
    weights.write(
        weights.locate(subject.model, run.models),
        subject.model,
        arrays,
        config | {"intervals": intervals},
    )


def compare(run: Run, subject: Subject, rivals: Rivals) -> None:
    rows: list[dict[str, Any]] = []
    for index, each in _scans(run, subject, "test"):
        ((trial, truth),) = each.specimen.trials
        if not rows:  # Compiles, which no method should pay for.
            list(_score(each.greys, trial, truth, rivals))
        head = {
            "specimen": index,
            "family": each.specimen.family,
            "dimensions": each.greys.ndim,
            "phases": "insulating" if 0 in trial.phases else "two conductors",
            "scanner": "faulty" if each.is_faulty else "sound",
        }
        rows += [head | row for row in _score(each.greys, trial, truth, rivals)]
    run.write_table(subject.model, rows)


def thresholded(sample: Sample) -> Sample:
    return Sample(np.asarray(sample.labels), phases=sample.phases, pixel_size=sample.pixel_size)


def twice_as_fine(sample: Sample) -> Array:
    """The brighter phase's level set."""
    scan, greys = sample.calibration, sample.segmentation.scan.greys
    level_set = greys.relative(greys.values, scan.levels) - np.float32(0.5)
    return doubled(sharpened(blurred(level_set, 0.15), np.minimum(scan.variance, 1) + 0.15))


def _scans(run: Run, subject: Subject, split: str) -> Iterator[tuple[int, Scanned]]:
    settings = subject.settings(run).training
    for index, specimen in enumerate(read_split(run.data / subject.dataset, split)):
        seed = stream(settings.seed, f"{split} scanners", index)
        yield from ((index, each) for each in scans(specimen, settings.scans, seed))


def _score(greys: Array, trial: Trial, truth: float, rivals: Rivals) -> Iterator[dict[str, Any]]:
    """Errors in per cent, and processor times that include examining the scan."""
    started, sample = time.process_time(), as_sample(greys, trial)
    _, to_segment = sample.voxels, time.process_time() - started
    for method, solve in rivals.items():
        started, found = time.process_time(), solve(sample, trial)
        row = {"seconds": time.process_time() - started + to_segment * (method != PLAIN)}
        if isinstance(found, Specimen):
            low, high = found.intervals.get(trial.axis, (nan, nan))
            row |= {
                "covered": 100.0 * (low <= truth <= high) + 0 * low,
                "width": 100 * log(high / low),
            }
            found = found.k.get(trial.axis)
        error = 100 * abs((found or nan) / truth - 1) if found != 0 else 100.0
        yield {"method": method, "findings": len(sample.findings), "k": error} | row
