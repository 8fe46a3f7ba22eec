"""Greys far beyond every declared phase: hot voxels, and grains of an undeclared mineral."""

from dataclasses import dataclass, field

import numpy as np

from lddm.core.arrays import Array
from lddm.core.findings import Finding
from lddm.scan.calibration import Calibration
from lddm.scan.filters import blurred, continued, correlated, dilated
from lddm.scan.windows import Slab, Window
from lddm.scan.wording import named, percent

_BEYOND, _NOISES = 0.6, 6
"""A grey that lies so many contrasts, and noises, outside the levels is of no declared phase."""
_MOST_BRIGHT, _MOST_DARK = 0.15, 0.05
"""Shares of the scan, beyond which a phase is no longer a small part of it."""


@dataclass
class _Tally:
    """Of one end of the greys."""

    sums: Array = field(default_factory=lambda: np.zeros(3))
    """Lone cells, cells of grains, and cells where a grain has spilt into another phase."""
    worst: list[float] = field(default_factory=lambda: [0.0])
    """The furthest cell: by how much, and where."""


def without_outliers(slab: Slab, fit: Calibration) -> tuple[Slab, list[Finding], float]:
    """They count as the nearest declared phase. Also the share of cells left in doubt."""
    margin, tallies = _margin(fit), (_Tally(), _Tally())

    def mend(greys: Array, window: Window) -> Array:
        greys = greys if window.inside is None else np.where(window.inside, greys, 0.5)
        greys = _mend_bright(greys, window, margin, tallies[1])
        return 1 - _mend_bright(1 - greys, window, margin, tallies[0])

    mended, findings, doubt = slab.rewritten(mend, fit.levels, halo=4), [], 0.0
    for is_bright, tally in enumerate(tallies):
        lone, grains, spilt = slab.ranks.sum(tally.sums)
        if lone + grains:
            _, *place = max(slab.ranks.tell(tally.worst))
            findings.append(_finding(slab, fit, bool(is_bright), int(lone), int(grains), place))
            doubt += spilt / slab.count
    return mended, findings, doubt


def has_any(slab: Slab, fit: Calibration) -> bool:
    inside = True if slab.inside is None else slab.inside
    middle = slab.values.dtype.type((np.mean(fit.levels) - slab.offset) / slab.scale)
    ends = [f(slab.values, where=inside, initial=middle) for f in (np.min, np.max)]
    furthest = abs(slab.relative(np.array(ends), fit.levels) - 0.5).max() - 0.5
    return bool(slab.ranks.sum(bool(furthest > _margin(fit))))


def _margin(fit: Calibration) -> float:
    rims = max(fit.edges.strength("rim", phase) for phase in (0, 1))
    shading = float(np.abs(fit.shading).sum(axis=1).max()) / fit.span
    return max(_BEYOND, _NOISES * fit.noise / fit.span) + 2 * rims + shading


def _mend_bright(greys: Array, window: Window, margin: float, tally: _Tally) -> Array:
    """A grain's blurred rim says nothing of what lies beside it, so that is continued inwards."""
    is_beyond = greys > 1 + margin
    if not is_beyond.any():
        return greys
    capped = np.minimum(greys, 1 + margin)
    around = sum(correlated(capped, [0.5, 0, 0.5], k) for k in range(greys.ndim)) / greys.ndim
    is_lone = is_beyond & (around < 1 + margin / 3)
    grains = np.where(is_lone | ~is_beyond, 0, greys)
    is_core = (grains > 0) & (grains > dilated(grains, 2) / 2)
    is_rim = (blurred(grains, 0.25) > 0.03 * (1 + margin)) & ~is_core
    seen = np.where(is_core, np.float32(1), capped)
    guess = continued(seen, ~(is_rim | is_lone), 0.7)
    guess = np.where(is_rim, np.minimum(guess, np.minimum(greys, 1.1)), guess)
    counts = is_lone, grains > 0, is_rim & (guess < 0.9)
    tally.sums += [np.count_nonzero(window.trimmed(each)) for each in counts]
    own = window.trimmed(greys)
    place = np.unravel_index(own.argmax(), own.shape)
    lines = zip(window.indices, place, strict=True)
    furthest = [float(own.max()), *(int(line.ravel()[k + window.halo]) for line, k in lines)]
    tally.worst = max(tally.worst, furthest)
    return guess


def _finding(
    slab: Slab, fit: Calibration, is_bright: bool, lone: int, grains: int, place: list[int]
) -> Finding:
    region, share = tuple((k, k + 1) for k in place), grains / slab.count
    way, phase = ("brighter", "brightest") if is_bright else ("darker", "darkest")
    if not grains:
        cells = "one cell is" if lone == 1 else f"{lone:,} lone cells are"
        seen = f"{cells} far {way} than any phase, the furthest at {named(region)}"
        return Finding("outliers", "corrected", f"{seen}; the cells beside stand in", region)
    seen = f"{percent(share)} of the scan is {way} than any phase, most of all at {named(region)}"
    count = len(fit.levels) + 1
    advice = f"name {count} phases in `phases`, from the darkest"
    if share > (_MOST_BRIGHT if is_bright else _MOST_DARK):
        return Finding("undeclared phase", "withheld", f"{seen}; {advice}", region)
    message = f"{seen}. It counts as the {phase} phase; if it conducts otherwise, {advice}"
    return Finding("undeclared phase", "corrected", message, region)
