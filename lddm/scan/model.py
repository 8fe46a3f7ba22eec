"""The model of a scan: pure phases with walls halfway between their levels, blurred and shaded.

Greys here are 0 at the darkest level and 1 at the brightest.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel, typed
from lddm.scan.filters import blurred, continued, dilated, occupancy, sharpened

_THROUGH_THREE = np.array([[0, -0.5, 0.5], [1, 0, -1], [0, 0.5, 0.5]], np.float32)
"""From a parabola's values at -1, 0 and 1 to its coefficients."""


def seen_phases(greys: Array, levels: Array, variance: ArrayLike, noise: float) -> list[Array]:
    """Each phase's share of each cell as a scanner with this blur would see it."""
    denoising = min(0.4, 0.1 + 3 * noise / np.diff(levels).min())
    sharp = sharpened(blurred(greys, denoising), np.minimum(variance, 1) + denoising)
    if len(levels) == 2:
        level_sets = [np.subtract(sharp, np.float32(levels.mean()), out=sharp)]
    else:
        level_sets = [each - 0.5 for each in nearest_two(sharp, levels)[1:]]
    phases = [blurred(occupancy(each), variance) for each in level_sets]
    return [1 - sum(phases[1:], phases[0]), *phases]


def mixed(levels: Array, phases: Sequence[Array]) -> Array:
    total = np.float32(levels[-1]) * phases[-1]
    for level, phase in zip(levels[:-1], phases[:-1], strict=True):
        if level:
            total += np.float32(level) * phase
    return total


def nearest_two(greys: Array, levels: Array, reach: int = 1) -> list[Array]:
    """Each phase's share of each cell. At its wall, the brightest mixes with what lies beyond.

    So the edge between two phases does not pass for a film of a third whose grey lies between. A
    wall's blur is taken to ``reach`` so many cells.
    """
    if len(levels) == 2:
        bright = (greys - np.float32(levels[0])) / np.float32(levels[1] - levels[0])
        return [1 - bright, bright]
    darkest, below, top = levels[[0, -2, -1]].astype(np.float32)
    smooth = blurred(greys, 0.3)
    is_near = dilated(is_top := smooth > below + 0.45 * (top - below), reach)
    # A dip with nothing dark beside it is a bridge between particles, whatever lies round it.
    is_bridge = ~is_top & ~dilated(smooth < (darkest + below) / 2, reach)
    beyond = np.where(is_bridge, below, continued(greys, ~is_near))
    beyond = np.where(is_near, beyond.clip(darkest, below), greys)
    bright = is_near * (greys - beyond) / (top - np.minimum(beyond, below))
    return [*((1 - bright) * share for share in nearest_two(beyond, levels[:-1], reach)), bright]


def polynomials(places: Sequence[Array]) -> list[Array]:
    """Up to the second degree, in coordinates from -1 to 1. Each has the mean zero."""
    pairs = combinations_with_replacement(range(len(places)), 2)
    return [*places, *(places[i] * places[j] - np.float32(i == j) / 3 for i, j in pairs)]


def shade(terms: Sequence[Array], coefficients: Array) -> Array:
    """Terms that vary along the same axes are added first, while they are small."""
    by_shape: dict[tuple[int, ...], Array] = {}
    for term, coefficient in zip(terms, coefficients.astype(np.float32), strict=True):
        by_shape[term.shape] = by_shape.get(term.shape, 0) + coefficient * term
    return np.asarray(sum(by_shape.values()))


def unshaded(greys: Array, places: Sequence[Array], shading: Array) -> Array:
    """``shading`` has the coefficients of `polynomials` that are added to each phase's level."""
    is_pair = len(shading) == 2
    dark = shading[0] if is_pair else shading.mean(axis=0)
    gain = (shading[1] - shading[0]) * is_pair
    # Along a row each is a parabola, which three of its values fix.
    terms = polynomials([*places[:-1], np.array([-1, 0, 1], np.float32, ndmin=greys.ndim)])
    parabolas = np.stack([shade(terms, each) @ _THROUGH_THREE for each in (dark, gain)], -2)
    greys, columns = np.ascontiguousarray(greys, np.float32), places[-1].ravel()
    _unshade(greys.ravel(), columns, parabolas.ravel(), (out := np.empty_like(greys)).ravel())
    return out


@kernel
def _unshade(greys: Array, x: Array, parabolas: Array, out: Array) -> None:
    """Greys are first clipped to -1 and 2."""
    one, cols = typed(greys, 1), len(x)
    for line in range(len(greys) // cols):
        c, grey, even = at(parabolas, 6 * line), at(greys, line * cols), at(out, line * cols)
        a0, a1, a2, b0, b1, b2, place = c[0], c[1], c[2], one + c[3], c[4], c[5], at(x, 0)
        for j in range(cols):
            dark, gain = a0 + place[j] * (a1 + place[j] * a2), b0 + place[j] * (b1 + place[j] * b2)
            gain = min(max(gain, typed(greys, 0.5)), one + one)
            even[j] = (min(max(grey[j], -one), one + one) - dark) / gain
