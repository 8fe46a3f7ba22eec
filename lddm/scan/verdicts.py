"""The findings that follow from a scan's fit, for what the other modules leave in it."""

from collections.abc import Sequence
from math import exp

import numpy as np

from lddm.core.arrays import Array
from lddm.core.findings import Finding, Region
from lddm.scan.calibration import Calibration
from lddm.scan.edges import Edges
from lddm.scan.levels import Histogram
from lddm.scan.wording import named, percent

USUAL_UNEXPLAINED, USUAL_WORST = 0.003, 0.02
USUAL_NOISE_RATIO = (-0.2, 0.45)
"""As a logarithm. Counting makes the brighter phase the noisier, but never the darker."""
_LEAST_CONTRAST_TO_NOISE, _MOST_BLUR, _MOST_UNEXPLAINED = 3, 2.5, 0.08
_NEAR_THE_MIDPOINT = 0.05
_ALL_WALL, _DEEPEST_WALL = 0.25, 12
"""The impurity of a phase that has no inside, and more cells than its blur can reach across."""


def of_more_phases(histogram: Histogram, fit: Calibration) -> list[Finding]:
    """If the greys show one phase more than was declared, and none of them is rare."""
    count = len(fit.levels) + 1
    if not (split := histogram.phases(count)):
        return []
    steps = np.diff(split.levels)
    # Two minerals may well count as one, but the darkest two are likely the pores and a mineral.
    least = steps.min() / steps.max() * (4 if steps.argmin() == 0 else 1)
    if least < 1 / 4:
        return []
    listed = ", ".join(f"{level:.5g}" for level in split.levels)
    seen = f"the greys show {count} phases, at {listed}, and `phases` names {count - 1}"
    advice = "Name them all from the darkest, or give the `threshold` that you mean"
    is_slight = least < 1 / 2 or split.shares[1:].min() < 0.05
    return [Finding("more phases", "widened" if is_slight else "withheld", f"{seen}. {advice}")]


def of_edges(edges: Edges, ndim: int) -> list[Finding]:
    findings = []
    dark, bright = (edges.strength("rim", phase) for phase in (0, 1))
    if most := max(dark, bright):
        kind = "halo" if min(dark, bright) > most / 2 else "rims"
        what = (
            "a bright and a dark halo"
            if kind == "halo"
            else f"{('dark', 'bright')[bright > dark]} rims"
        )
        message = (
            f"the walls have {what}, of {percent(most)} of the contrast. That was taken off, but "
            "it blurs where the walls lie. Phase retrieval, or another detector, would avoid it"
        )
        findings.append(Finding(kind, "widened", message))
    for shape in [shape for shape, weight in edges.terms if shape.kind == "shine" and weight][:1]:
        message = (
            f"the {('darker', 'brighter')[shape.phase]} phase shows what lies behind it along "
            f"{'xyz'[ndim - 1 - shape.axis]}, as an unfilled pore does in FIB-SEM. That was taken "
            "off, but only roughly. Filling the pores with resin would avoid it"
        )
        findings.append(Finding("shine-through", "widened", message))
    return findings


def of_the_fit(fit: Calibration, unexplained: float, worst: float, region: Region) -> list[Finding]:
    if fit.contrast < _LEAST_CONTRAST_TO_NOISE * fit.noise:
        message = "its greys do not show separate phases above their noise. Denoise or bin the scan"
        return [Finding("noise", "withheld", message)]
    if _is_flat(fit.histogram[0]):
        message = "its histogram is flat, as after equalising. Export the scan with linear greys"
        return [Finding("equalised", "withheld", message)]
    if max(fit.blur) > _MOST_BLUR or unexplained > _MOST_UNEXPLAINED:
        message = f"its greys do not look like {len(fit.levels)} phases with edges"
        advice = "Bin a blurred scan, or name more phases"
        return [Finding("misfit", "withheld", f"{message}. {advice}", region)]
    if _is_fitted_to_specks(fit):
        message = "one phase is a few specks, and much that is fainter counts as the other"
        advice = "Give the `levels`, or name more phases"
        return [Finding("misfit", "withheld", f"{message}. {advice}", region)]
    if unexplained <= USUAL_UNEXPLAINED and worst <= USUAL_WORST:
        return []
    message = (
        f"some greys fit neither a phase nor a wall, most of all at {named(region)}. Look "
        "there for streaks, another mineral, or pores that are finer than a cell"
    )
    return [Finding("misfit", "widened", message, region)]


def of_the_noise(fit: Calibration) -> list[Finding]:
    if USUAL_NOISE_RATIO[0] < fit.noise_ratio < USUAL_NOISE_RATIO[1]:
        return []
    message = (
        f"the {('darkest', 'brightest')[fit.noise_ratio > 0]} phase is "
        f"{exp(abs(fit.noise_ratio)):.1f} times as noisy as the other, as after a gamma curve, "
        "so a wall may not lie halfway between them. Export the scan with linear greys"
    )
    return [Finding("uneven noise", "widened", message)]


def of_the_threshold(given: Sequence[float], fit: Calibration, apart: float) -> list[Finding]:
    if apart < _NEAR_THE_MIDPOINT:
        return []
    spelt = [", ".join(f"{each:.5g}" for each in greys) for greys in (given, fit.thresholds)]
    message = (
        f"`threshold` is {spelt[0]}, but halfway between the levels is {spelt[1]}. The labels "
        "follow yours. The specimen's walls lie halfway, and its interval reaches as far as yours "
        "would move them; `levels` sets them"
    )
    return [Finding("threshold", "widened", message)]


def _is_fitted_to_specks(fit: Calibration) -> bool:
    """Whether far more greys stand out from the common phase than the thin one's walls explain."""
    if len(fit.levels) > 2 or max(fit.impurity) < _ALL_WALL:
        return False
    (counts, edges), thin = fit.histogram, int(np.argmax(fit.impurity))
    apart = ((edges[1:] + edges[:-1]) / 2 - fit.levels[1 - thin]) * (1 if thin else -1)
    stands_out = apart > max(5 * fit.noise, 0.02 * fit.contrast)
    return bool(counts[stands_out].sum() > _DEEPEST_WALL * fit.surface * counts.sum())


def _is_flat(counts: Array) -> bool:
    parts = np.array([part.mean() for part in np.array_split(counts, min(len(counts), 8))])
    return bool(len(counts) > 8 and parts.max() < 1.35 * parts.min())
