"""The phases' volumes and the area between them, from one window of a sample.

Where an interface cuts the line between two centres, the cell face between them stands for a patch
that is larger by 1 / |n|, with n the normal's component along the line. Each axis counts the share
n² of every patch, and those shares sum to one.
"""

from collections.abc import Sequence
from functools import reduce
from math import prod, sqrt

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import Factors, Pointer, Steps, at, inlined, kernel, scratch
from lddm.geometry.open_shares import HALO

_RAMP = 0.5
"""The area is a mean over this range of levels, since a count of one level's crossings jumps."""
_PURE, _LANES = 0.7, 256
_SHARPEST = 0.1
"""The most that a squared mean curvature counts for."""


def volumes(
    shares: Sequence[Array], smooth: Sequence[Array], noise: float, inside: Array | None
) -> list[float]:
    """Each phase's volume, in cells. The fields have a halo.

    Far from every interface a cell counts as pure, so that noise and texture add nothing. The band
    of mixed cells is widened by one, or else a cell's own noise would decide whether it is in the
    band.
    """
    width = 0.47 - min(1.5 * noise, 0.22)
    is_mixed = reduce(np.logical_or, (np.abs(each - 0.5) < width for each in smooth))
    for _ in range(3):
        is_mixed = np.moveaxis(is_mixed[:-2] | is_mixed[1:-1] | is_mixed[2:], 0, -1)
    interior = (slice(HALO, -HALO),) * 3
    is_mixed = is_mixed[(slice(HALO - 1, 1 - HALO),) * 3]
    counts = True if inside is None else inside[interior]
    return [
        float(
            np.where(is_mixed, share[interior], each[interior] > 0.5).sum(dtype=float, where=counts)
        )
        for share, each in zip(shares, smooth, strict=True)
    ]


def line_weights(side: int, periodic: bool) -> Array:
    """The weight of the line from each cell's centre to the centre before it.

    No line covers the half cell at an outer face, so the nearest line counts a half more.
    """
    weights = np.ones(side)
    if not periodic:
        weights[0] = 0
        np.add.at(weights, [1, -1] if side > 1 else [], 0.5)
    return weights


def area(
    level_set: Array,
    smooth: Array,
    inside: Array,
    weights: list[Array],
    spacing: tuple[float, ...],
    shrinking: float,
) -> float:
    """The area of the zero level, with normals from ``smooth``. The three fields have a halo.

    A blur has taken ``shrinking`` times the squared mean curvature off each patch, and that is
    added back.
    """
    fields = [np.ascontiguousarray(each) for each in (level_set, smooth, inside.view(np.uint8))]
    sums = [_crossings(*fields, axis, weights[axis], spacing, shrinking) for axis in range(3)]
    return prod(spacing) * sum(total / side for total, side in zip(sums, spacing, strict=True))


@inlined
def _ramp(value: float) -> float:
    return min(max(value / _RAMP, -0.5), 0.5)


@inlined
def _mean_curvature(s: Pointer, steps: Steps) -> float:
    bends, squares = 0.0, 1e-12
    for axis in range(3):
        u, v = steps[axis], steps[(axis + 1) % 3]
        du, dv, twist = (
            (s[u] - s[-u]) / 2,
            (s[v] - s[-v]) / 2,
            s[u + v] + s[-u - v] - s[u - v] - s[v - u],
        )
        bends += (s[u] + s[-u] - 2 * s[0]) * dv * dv + (s[v] + s[-v] - 2 * s[0]) * du * du
        bends -= twist * du * dv / 2
        squares += du * du
    return bends / (2 * squares * sqrt(squares))


@kernel
def _crossings(
    level_set: Array,
    smooth: Array,
    inside: Array,
    axis: int,
    weights: Array,
    spacing: Factors,
    shrinking: float,
) -> float:
    pages, rows, cols = level_set.shape
    steps, total = (rows * cols, cols, 1), 0.0
    along, crossings, places = steps[axis], scratch(level_set, _LANES), scratch(0, _LANES)
    for k in range(pages - 2 * HALO):
        for i in range(rows - 2 * HALO):
            first = (k + HALO) * steps[0] + (i + HALO) * steps[1] + HALO
            f, s, counts = at(level_set, first), at(smooth, first), at(inside, first)
            for start in range(0, cols - 2 * HALO, _LANES):
                lanes, count = min(_LANES, cols - 2 * HALO - start), 0
                for n in range(lanes):  # Apart from the rest, so that it vectorises.
                    j = start + n
                    is_wall = (
                        (abs(s[j] + s[j - along] - 1) <= _PURE) & counts[j] & counts[j - along]
                    )
                    crossings[n] = abs(_ramp(f[j]) - _ramp(f[j - along])) * is_wall
                for n in range(lanes):
                    places[count] = n
                    count += crossings[n] > 0
                for n in range(count):
                    j = start + places[n]
                    back = min(max(f[j] / (f[j] - f[j - along]), 0), 1)
                    bend = _mean_curvature(at(s, j - along * (back > 0.5)), steps)
                    patch = crossings[places[n]] * (1 + shrinking * min(bend * bend, _SHARPEST))
                    patch *= _axial_normal(at(s, j), back, axis, steps, spacing)
                    total += weights[(k, i, j)[axis]] * patch
    return total


@inlined
def _axial_normal(s: Pointer, back: float, axis: int, steps: Steps, spacing: Factors) -> float:
    """The size of the normal's component along the axis, ``back`` of the way to the cell before."""
    axial_rise, squares, t = 0.0, 1e-30, at(s, -steps[axis])
    for other in range(3):
        here, there = s[steps[other]] - s[-steps[other]], t[steps[other]] - t[-steps[other]]
        rise = (here + back * (there - here)) / spacing[other]
        squares += rise * rise
        axial_rise += abs(rise) * (other == axis)
    return axial_rise / sqrt(squares)
