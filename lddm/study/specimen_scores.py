"""Each way from a scan to its specimen's conductivity, beside the truth."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import log, nan
from typing import Any

import numpy as np

from lddm.conduction.effective import on_volumes
from lddm.conduction.effective.plan import Plan
from lddm.conduction.estimate.network import Perceptron
from lddm.conduction.problem.definition import define
from lddm.conduction.specimen.measurement import CUT, LEARNED, SMOOTHED, Measurement, Specimen
from lddm.conduction.specimen.network import LinkNetwork
from lddm.conduction.specimen.truth import Trial, cut_conductivity
from lddm.core.arrays import Array
from lddm.linear.cg import Stop
from lddm.sample.sample import Sample
from lddm.scan.filters import blurred, doubled, sharpened

METHODS = (LEARNED, CUT, SMOOTHED)
_STOP = Stop(1e-3, 200)


def as_sample(greys: Array, trial: Trial) -> Sample:
    phases = dict(enumerate(trial.phases))
    return Sample(greys, phases=phases, threshold="auto", pixel_size=trial.pixel_size)


def by_method(sample: Sample, axis: int, links: LinkNetwork, method: str) -> Specimen:
    if method == SMOOTHED:
        sample = Sample(
            np.asarray(sample.labels), phases=sample.phases, pixel_size=sample.pixel_size
        )
    how = Measurement("sealed", (axis,), _STOP, links, method == LEARNED)
    return how.of(sample, define(sample))


def score(
    greys: Array, trial: Trial, truth: float, links: LinkNetwork, estimate: Perceptron
) -> Iterator[dict[str, Any]]:
    """Errors in per cent, and processor times that include finding the levels."""
    started, sample, axis = time.process_time(), as_sample(greys, trial), trial.axis
    problem, plan = define(sample), Plan((axis,), stop=_STOP)
    to_segment = time.process_time() - started

    def row(method: str, solve: Callable[[], Any]) -> dict[str, Any]:
        started, found = time.process_time(), solve()
        extra = {
            "seconds": time.process_time() - started + to_segment * (method != "on the voxels")
        }
        if isinstance(found, Specimen):
            low, high = found.intervals.get(axis, (nan, nan))
            extra |= {
                "covered": 100.0 * (low <= truth <= high) + 0 * low,
                "width": 100 * log(high / low),
            }
            found = found.k.get(axis)
        return {
            "method": method,
            "findings": len(sample.findings),
            "k": 100 * abs((found or nan) / truth - 1) if found != 0 else 100.0,
        } | extra

    for method in METHODS:
        yield row(method, lambda: by_method(sample, axis, links, method))  # noqa: B023
    yield row(f"{CUT}, twice as fine", lambda: _twice_as_fine(sample, trial))
    with_estimate = replace(plan, estimate=True)
    yield row(
        "estimate",
        lambda: on_volumes.respond(problem, with_estimate, estimate)[axis].estimate,
    )
    yield row("on the voxels", lambda: on_volumes.respond(problem, plan, None)[axis].k)


def _twice_as_fine(sample: Sample, trial: Trial) -> float:
    scan = sample.calibration
    greys = sample.segmentation.scan.greys
    level_set = greys.relative(greys.values, scan.levels) - np.float32(0.5)
    sharp = sharpened(blurred(level_set, 0.15), np.minimum(scan.variance, 1) + 0.15)
    return cut_conductivity(trial, doubled(sharp), 2)
