"""The interval round the specimen's value. It is calibrated on generated scans, not proved.

Its half-width, in the logarithm of the value, is the root of a sum of squares. Most terms are
multiples of the sensitivity to *opening*: how much the value would change if every partly open face
opened a little further.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import exp, hypot, sqrt

import numpy as np

from lddm.core.arrays import Array
from lddm.scan import verdicts
from lddm.scan.examination import Scan

COVERAGE, COVERAGE_OF_FAULTS = 0.92, 0.95
"""Of the scans that it is fitted to. A little is lost on others, and more on other artefacts."""
TERMS = (
    *("method", "few throats", "inclusions", "opening", "noise", "impurity", "blur²", "misfit"),
    *("clipping", "edge enhancement", "halo", "shine-through", "patterns"),
    *("jitter", "spill", "uneven noise", "roughness", "worst region"),
    *("opening²", "noise²", "blur⁴", "root of misfit", "haze", "specks", "median filter"),
)
"""In the order in which a file of weights stores their coefficients."""
OF_ARTEFACTS = (*TERMS[TERMS.index("clipping") : TERMS.index("opening²")], "median filter")
_RETIRED = ("noise", "blur²", "root of misfit", "roughness")
"""Only older weights use these. Other powers fit better, and flat walls look rough to the model."""
Terms = Mapping[str, float]
_FEWEST_SCANS, _OF_A_MIDDLE_PHASE = 4, 0.18
_AREA_A_PHASE = 0.2
_USUAL_ROUGHNESS = 0.04
_GROWTH, _FAR_BETTER = 1.5, 100
_PER_GUESSED, _PER_SEAM, _PER_LEVEL = 0.25, 1.0, 11.0
"""How k may change with the share of guessed cells, that of seams, and a level over `_reach`."""


@dataclass(frozen=True)
class Sensitivity:
    """Each is over the whole energy."""

    opening: float
    scatter: float
    """The same if the faces err independently. It is large where a few throats carry all."""
    in_weakest: float
    """The energy in faces that are all but shut."""
    in_poorer: float
    """The energy in the poorer of two conductors, by how much they differ."""


def terms(sensitivity: Sensitivity, scan: Scan | None, surface: float) -> dict[str, float]:
    """``surface`` is the area a volume, in cells. A term that is missing is zero."""
    opening = sensitivity.opening
    of_geometry = {
        "method": 1.0,
        "few throats": sensitivity.scatter,
        "inclusions": sensitivity.in_poorer * surface,
        "opening": opening,
        "opening²": opening**2,
    }
    if scan is None:
        return of_geometry
    fit, seen, (low, high) = scan.calibration, scan.symptoms, verdicts.USUAL_NOISE_RATIO
    noise, blur = fit.noise / fit.contrast, max(fit.blur)
    of_scan = {
        "noise": noise,
        "noise²": noise**2,
        "blur²": blur**2,
        "blur⁴": blur**4,
        "misfit": seen.unexplained,
        "root of misfit": sqrt(seen.unexplained),
        "impurity": max(fit.impurity),
        "haze": max(*fit.haze, 0),
    }
    uneven = max(low / 2 - fit.noise_ratio, fit.noise_ratio - high / 4)
    beyond_the_usual = {
        "clipping": 0.15 * any(seen.clips) + sum(seen.clips),
        "edge enhancement": abs(seen.rims[1] - seen.rims[0]),
        "halo": min(seen.rims),
        "shine-through": sum(seen.shine),
        "patterns": seen.patterns,
        "jitter": seen.jitter,
        "spill": seen.spilt / max(surface, 0.01),
        "uneven noise": 0 if any(seen.clips) else uneven,
        "roughness": fit.roughness - _USUAL_ROUGHNESS,
        "worst region": seen.worst_region - verdicts.USUAL_WORST / 2,
        "median filter": seen.is_filtered,
    }
    reach = _reach(sensitivity, scan)
    return (
        of_geometry
        | {name: opening * size for name, size in of_scan.items()}
        | {name: reach * max(size, 0) for name, size in beyond_the_usual.items()}
    )


def by_name(stored: Sequence[float]) -> dict[str, float]:
    """Coefficients, from a file of weights. It may lack the later terms."""
    return dict(zip(TERMS, stored, strict=False))


def _reach(sensitivity: Sensitivity, scan: Scan) -> float:
    """In proportion to what a change of level does to k: it moves a wall by its blur."""
    return sensitivity.opening * sqrt(float(np.mean(scan.calibration.variance)) + 0.1)


def half_width(coefficients: Terms, sizes: Terms) -> float:
    return hypot(*(coefficients.get(name, 0) * size for name, size in sizes.items()))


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


def of_a_fraction(scan: Scan, fractions: Sequence[float]) -> float:
    """The half-width for each phase's share. ``fractions`` are of the box, from the darkest.

    The constants hold 92 % of the calibration's scans. That for more phases is from made binders.
    """
    fit, seen, inside = scan.calibration, scan.symptoms, sum(fractions)
    shift = hypot(
        *(0.006, 0.05 * max(fit.blur) ** 2, 0.7 * (sum(seen.clips) + 0.15 * any(seen.clips))),
        *(0.5 * max(seen.rims), 0.4 * sum(seen.shine), 3 * seen.bend),
    )
    unresolved = 0.2 * max(fit.impurity[0], fit.impurity[-1]), 0.9 * max(*fit.haze, 0)
    unexplained = 5.4 * seen.unexplained, 3 * seen.spilt
    between = _OF_A_MIDDLE_PHASE * sum(fractions[1:-1])
    return hypot(inside * hypot(fit.surface * shift, *unresolved, *unexplained), between)


def of_an_area(scan: Scan, area: float) -> tuple[float, float]:
    """Its interval. A scan smooths away what is rough or thin, so the truth is mostly larger.

    The constants hold nine in ten of the calibration's scans.
    """
    fit, surface = scan.calibration, max(scan.calibration.surface, 1e-3)
    haze = sum(max(each, 0) for each in fit.haze) / surface
    above = 0.07 + 1.7 * haze + 1.8 * sqrt(scan.symptoms.unexplained / surface)
    below, between = 0.01 + 0.7 * fit.noise / fit.contrast, _AREA_A_PHASE * (len(fit.levels) - 2)
    return area * exp(-below - between), area * exp(min(above, 1) + between)


def fit(scans: Sequence[Terms], errors: Array, is_faulty: Array) -> list[float]:
    """The coefficients that make the errors likeliest, scaled so that enough of them lie inside.

    They are in the order of `TERMS`.
    """
    from scipy.optimize import minimize

    is_used, is_of_faults = ~np.isin(TERMS, _RETIRED), np.isin(TERMS, OF_ARTEFACTS)
    sizes = np.array([[each.get(name, 0) for name in TERMS] for each in scans]) * is_used
    usual = np.log(np.median(np.abs(errors)) / (np.sqrt((sizes**2).mean(axis=0)) + 1e-3))

    def widths(logs: Array) -> Array:
        return np.linalg.norm(sizes * np.exp(logs), axis=1)

    def surprise(logs: Array) -> float:
        # Student's distribution, for the heavy tails. The prior keeps every term in play.
        misses = np.log(widths(logs)) + 2 * np.log1p((errors / widths(logs)) ** 2 / 3)
        return misses.sum() + ((logs - usual) ** 2).sum()

    best = minimize(surprise, usual).x
    # A fault that left no sign is no reason to distrust those that did.
    is_marked = widths(best) > 2**0.5 * widths(np.where(is_of_faults, -np.inf, best))
    groups = (~is_of_faults, ~is_faulty, COVERAGE), (is_of_faults, is_marked, COVERAGE_OF_FAULTS)
    for scaled, chosen, coverage in 20 * groups:
        if chosen.sum() >= _FEWEST_SCANS:
            best[scaled] += np.log(np.quantile((np.abs(errors) / widths(best))[chosen], coverage))
    return (np.exp(best) * is_used).tolist()
