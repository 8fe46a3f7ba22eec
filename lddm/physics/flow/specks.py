"""The drag of specks in open pores that are too faint to pass for walls.

The learned walls may take such a speck for noise, and the classical ones never see it. So specks
are counted in the greys, as the peaks that are far higher than noise makes the pits deep.
"""

from collections.abc import Sequence
from itertools import cycle
from math import exp, log1p, pi

import numpy as np

from lddm.core.arrays import Array
from lddm.geometry.open_shares import HALO

_HEIGHTS = np.geomspace(1e-4, 0.5, 96)
_CLEAR, _LEAST_HEIGHT, _ABOVE_PITS = 0.06, 0.004, 2.3
_OF_A_DISC = 4.0
"""Hasimoto's drag on one of a sparse array of discs, which hardly depends on its radius."""
_FOR_THE_UNSEEN = 3.0
"""Specks near a wall or lost in the noise go uncounted. In arrays, they are half or more."""


def peaks_and_pits(solid: Array, axes: Sequence[int]) -> Array:
    """How many of each there are by height, in a smoothed share of solid that has a halo."""
    inner = (slice(HALO, -HALO),) * 3
    centre = solid[inner]

    def around(distance: int) -> list[Array]:
        return [_shifted(solid, axis, way * distance) for axis in axes for way in (-1, 1)]

    counts = []
    # Of two equal neighbours, one counts.
    for tests in ((np.greater, np.greater_equal), (np.less, np.less_equal)):
        is_extreme = centre < 0.5
        for is_beyond, neighbour in zip(cycle(tests), around(1)):
            is_extreme &= is_beyond(centre, neighbour)
        places = np.unravel_index(np.flatnonzero(is_extreme), centre.shape)
        ring = np.array([each[places] for each in around(HALO)])
        heights = abs(centre[places] - ring.mean(axis=0))
        counts.append(np.histogram(heights[ring.max(axis=0) < _CLEAR + heights / 2], _HEIGHTS)[0])
    return np.array(counts, float)


def total_drag(counts: Array, variance: float, ndim: int) -> float:
    """Over the viscosity and the speed, in cells. ``variance`` is that of all the blur."""
    (peaks, pits), heights = counts, np.sqrt(_HEIGHTS[1:] * _HEIGHTS[:-1])
    usual_pit = pits @ heights / max(pits.sum(), 1)
    specks = (peaks - pits).clip(0) * (heights > max(_LEAST_HEIGHT, _ABOVE_PITS * usual_pit))
    volumes = heights * (2 * pi * variance) ** 1.5 / (1 - exp(-(HALO**2) / (2 * variance)))
    stokes = 6 * pi * (3 * volumes / (4 * pi)) ** (1 / 3)
    return float(np.sum(specks * (stokes if ndim == 3 else _OF_A_DISC)))


def half_width(drag: float, permeability: float, porosity: float) -> float:
    """In the logarithm of K, which is in square cells. ``drag`` is that of one cell of the box."""
    return _FOR_THE_UNSEEN * log1p(drag * permeability / porosity**2)


def _shifted(field: Array, axis: int, by: int) -> Array:
    starts = [HALO + by * (k == axis) for k in range(3)]
    ends = zip(starts, field.shape, strict=True)
    return field[tuple(slice(start, start + side - 2 * HALO) for start, side in ends)]
