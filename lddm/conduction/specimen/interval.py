"""The interval round the specimen's k. It is calibrated on generated scans, not proved.

Its half-width, in the logarithm of k, is the root of a sum of squares. Most terms are multiples of
the *exposure*: how much k would change if every partly open face opened a little further.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from typing import Any

import numpy as np

from lddm.conduction.specimen.conductances import WEAKEST, Conductances
from lddm.conduction.volumes.method import Solved
from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel
from lddm.scan import verdicts
from lddm.scan.examination import Scan

COVERAGE, COVERAGE_OF_FAULTS = 0.92, 0.95
"""Of the scans that it is fitted to. A little is lost on others, and more on other artefacts."""
OF_FAULTS = slice(8, 18)
"""Among the `terms`."""
_OF_VERSION_2 = [4, 6, 7]
"""Only weights of version 2 use these terms. Other powers of them fit clean scans more closely."""
_FEWEST_SCANS = 4
_USUAL_ROUGHNESS = 0.04
_GROWTH, _FAR_BETTER = 1.5, 100
_PER_GUESSED, _PER_SEAM, _PER_LEVEL = 0.25, 1.0, 11.0
"""How k may change with the share of guessed cells, that of seams, and a level over `_reach`."""


@dataclass(frozen=True)
class Sensitivity:
    """Each is over the whole energy."""

    exposure: float
    scatter: float
    """The same if the faces err independently. It is large where a few throats carry all."""
    in_weakest: float
    """The energy in faces that are all but shut."""
    in_poorer: float
    """The energy in the poorer of two conductors, by how much they differ."""

    @classmethod
    def of(cls, solved: Solved, found: Conductances) -> "Sensitivity":
        box = solved.cells.box
        ends = [box.is_outer(axis, 1) and not box.periodic[axis] for axis in range(3)]
        phases = np.array(found.phases, np.float32)
        weakest = 1.01 * WEAKEST * (found.poorest if phases[0] == 0 else 1)

        def of_window(pages: range) -> tuple[float, ...]:
            links, u = (
                solved.cells.layout.window(v, pages) for v in (solved.lattice.links, solved.u)
            )
            reached = ends[0] and pages.stop == box.shape[0], *ends[1:]
            inputs = links, found.window(pages), u, box.part(pages).shape, reached
            return _sum_over_faces(*inputs, phases, weakest)

        first, second, weak, poor = box.sum(np.sum(box.over_windows(of_window), axis=0)).tolist()
        energy = solved.outcome.energy or 1
        return cls(first / energy, sqrt(second) / energy, weak / energy, poor / energy)


def terms(sensitivity: Sensitivity, scan: Scan | None, surface: float) -> list[float]:
    """For the method, the few throats, the inclusions' size, the noise, levels, blur and misfit.

    Those for artefacts follow, and then other powers and the haze. ``surface`` is the area a
    volume, in cells.
    """
    of_scan, faults, haze = [0.0] * 4, [0.0] * 10, 0.0
    if scan:
        fit, seen, (low, high) = scan.calibration, scan.symptoms, verdicts.USUAL_NOISE_RATIO
        of_scan = [
            fit.noise / fit.contrast,
            max(fit.impurity),
            max(fit.blur) ** 2,
            seen.unexplained,
        ]
        beyond_the_usual = [
            0.15 * any(seen.clips) + sum(seen.clips),
            abs(seen.rims[1] - seen.rims[0]),
            min(seen.rims),
            sum(seen.shine),
            seen.patterns,
            seen.jitter,
            seen.spilt / max(surface, 0.01),
            max(low / 2 - fit.noise_ratio, fit.noise_ratio - high / 4) * (not any(seen.clips)),
            fit.roughness - _USUAL_ROUGHNESS,
            seen.worst_region - verdicts.USUAL_WORST / 2,
        ]
        faults = [_reach(sensitivity, scan) * max(each, 0) for each in beyond_the_usual]
        haze = max(*fit.haze, 0)
    (noise, _, blur, misfit), exposure = of_scan, sensitivity.exposure
    return [
        1.0,
        sensitivity.scatter,
        sensitivity.in_poorer * surface,
        *(exposure * each for each in (1, *of_scan)),
        *faults,
        *(exposure * each for each in (exposure, noise**2, blur**2, sqrt(misfit), haze)),
    ]


def _reach(sensitivity: Sensitivity, scan: Scan) -> float:
    """In proportion to what a change of level does to k: it moves a wall by its blur."""
    return sensitivity.exposure * sqrt(float(np.mean(scan.calibration.variance)) + 0.1)


def half_width(coefficients: Sequence[float], found: Sequence[float]) -> float:
    return float(np.linalg.norm(np.multiply(coefficients, found[: len(coefficients)])))


def widened(width: float, sensitivity: Sensitivity, scan: Scan, rarest: float) -> float:
    """For what no generated scan has. k goes about as the square of a phase's fraction."""
    seen = scan.symptoms
    unlike_any = 2 * max(seen.unexplained - verdicts.USUAL_UNEXPLAINED, 0) / max(rarest, 0.01)
    width = hypot(width, unlike_any, _PER_GUESSED * seen.guessed, _PER_SEAM * sqrt(seen.seams))
    per_level = _PER_LEVEL * _reach(sensitivity, scan)
    # The fitted term for uneven noise is alone too small for a gamma curve's bend.
    return hypot(width, per_level * seen.bend) + per_level * seen.threshold


def enlarged(width: float, sensitivity: Sensitivity, surface: float, contrast: float) -> float:
    """For cut cells, which grow a far better conductor by most of a cell at every interface.

    If its grains are apart, k follows their fraction. Few generated scans are like that.
    """
    return hypot(width, _GROWTH * sensitivity.in_poorer * surface * (contrast > _FAR_BETTER))


def fit(found: Array, errors: Array, is_faulty: Array) -> list[float]:
    """The coefficients that make the errors likeliest, scaled so that enough of them lie inside."""
    from scipy.optimize import minimize

    is_used = ~np.isin(numbers := np.arange(found.shape[1]), _OF_VERSION_2)
    found, is_of_faults = found * is_used, np.isin(numbers, numbers[OF_FAULTS])
    usual = np.log(np.median(np.abs(errors)) / (np.sqrt((found**2).mean(axis=0)) + 1e-3))

    def widths(logs: Array) -> Array:
        return np.linalg.norm(found * np.exp(logs), axis=1)

    def surprise(logs: Array) -> float:
        # Student's distribution, for the heavy tails. The prior keeps every term in play.
        misses = np.log(widths(logs)) + 2 * np.log1p((errors / widths(logs)) ** 2 / 3)
        return misses.sum() + ((logs - usual) ** 2).sum()

    best = minimize(surprise, usual).x
    # A fault that left no sign is no reason to distrust those that did.
    is_marked = widths(best) > 2**0.5 * widths(np.where(is_of_faults, -np.inf, best))
    groups = (~is_of_faults, ~is_faulty, COVERAGE), (is_of_faults, is_marked, COVERAGE_OF_FAULTS)
    for scaled, scans, coverage in 20 * groups:
        if scans.sum() >= _FEWEST_SCANS:
            best[scaled] += np.log(np.quantile((np.abs(errors) / widths(best))[scans], coverage))
    return (np.exp(best) * is_used).tolist()


@kernel
def _sum_over_faces(
    links: Array,
    faces: Array,
    u: Array,
    shape: Any,
    ends: Any,
    phases: Array,
    weakest: float,
) -> tuple[float, float, float, float]:
    row = u.shape[2]
    page = u.shape[1] * row
    first = second = weak = poor = 0.0
    for k in range(shape[0] + ends[0]):
        for i in range(shape[1] + ends[1]):
            place = (k + 1) * page + (i + 1) * row + 1
            for axis in range(3):
                if (k == shape[0] and axis != 0) or (i == shape[1] and axis != 1):
                    continue
                v, step, count = (
                    at(u, place),
                    (page, row, 1)[axis],
                    shape[2] + (ends[2] and axis == 2),
                )
                w, face = at(links, axis * u.size + place), at(faces, axis * u.size + place)
                for pair in range(len(phases) - 1):
                    low, high = phases[pair], phases[pair + 1]
                    scale, unlike = 1 / (high - low), (low > 0) * (high - low) / (high + low)
                    for j in range(count):
                        energy = w[j] * (v[j] - v[j - step]) ** 2
                        opening = max((face[j] - low) * (high - face[j]), 0) * scale
                        change = energy * opening / (face[j] + 1e-30)
                        first += change
                        second += change * change
                        weak += energy * ((face[j] < weakest) & (pair == 0))
                        poor += energy * unlike * (low / 2 < face[j] < 2 * low)
    return first, second, weak, poor
