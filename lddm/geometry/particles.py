"""The particles of a packing, by a watershed of the distance to their surface.

Each cell climbs to a peak of the distance. Two peaks are of one particle unless a neck parts them,
so a flake or a rod, whose ridge has many, stays whole.
scikit-image's watershed would take longer than all of an electrode's solves.
"""

from collections.abc import Sequence
from math import gamma, pi, prod

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel
from lddm.core.threads import over_rows
from lddm.geometry.distances import FAR, squared_distances

_NECK = 0.75
"""The widest that a neck can be, as a share of the smaller particle's inscribed radius."""
_LEAST_INSIDE = 0.2
"""Particles that hold less of the solid than this may be mere specks, and cannot stand for it."""


def particle_radii(is_particle: Array, spacing: Sequence[float], inside: Array | None) -> Array:
    """Each particle's equivalent radius, from the largest down.

    That is the radius of the sphere, or in an image the disc, of the same volume. A particle whose
    deepest cell lies on a face of the box, or on the rim of the mask ``inside``, is left out. Any
    other particle that they cut is given at least the radius of the largest ball that fits in it.
    If little of the solid would be left, every particle counts.
    """
    unit, ndim = min(spacing), is_particle.ndim
    shape, sides = (1,) * (3 - ndim) + is_particle.shape, [side / unit for side in spacing]
    squares = squared_distances(is_particle if inside is None else is_particle | ~inside, sides)
    squares *= is_particle
    if not 0 < squares.max() < FAR / 2:
        return np.zeros(0)
    up = np.empty(shape, np.int32 if squares.size < 2**31 else np.int64)
    over_rows(_climb, (len(up), up[0].size), squares.reshape(shape), up)
    peaks = np.flatnonzero((up.ravel() == -1) & is_particle.ravel())
    peaks = peaks[np.argsort(-squares.ravel()[peaks], kind="stable")]
    inscribed, counts = np.sqrt(squares.ravel()[peaks], dtype=float), np.zeros(len(peaks))
    up.ravel()[peaks] = -2 - np.arange(len(peaks))
    _count(up.reshape(-1), counts)
    # The grid itself makes dips as deep as a cell.
    necks = np.minimum(_NECK * inscribed, inscribed - max(sides)).clip(0) ** 2
    counts[:] = np.bincount(_merged(up, squares.reshape(shape), necks), counts, len(peaks))
    del up, squares
    places = np.array(np.unravel_index(peaks, is_particle.shape)).T
    clearance = (np.minimum(places, np.subtract(is_particle.shape, 1) - places) * sides).min(axis=1)
    if inside is not None:
        clearance = np.minimum(
            clearance, np.sqrt(squared_distances(inside, sides).ravel()[peaks]) - 1.5
        )
    radii = (counts * prod(sides) * gamma(ndim / 2 + 1) / pi ** (ndim / 2)) ** (1 / ndim)
    radii = np.where(clearance < inscribed, np.maximum(radii, inscribed), radii)
    is_inside = (counts > 0) & (clearance > 0)
    is_enough = counts[is_inside].sum() >= _LEAST_INSIDE * counts.sum()
    return unit * np.sort(radii[is_inside if is_enough else counts > 0])[::-1]


def _merged(marks: Array, squares: Array, necks: Array) -> Array:
    """Each peak's particle, by the number of its highest peak. The widest joins are taken first."""
    pairs, heights = np.empty((0, 2), np.int64), np.empty(0, np.float32)
    count = _joins(marks, squares, necks, pairs, heights)
    pairs, heights = np.empty((count, 2), np.int64), np.empty(count, np.float32)
    _joins(marks, squares, necks, pairs, heights)
    order, owners = np.argsort(-heights, kind="stable"), np.arange(len(necks))
    _join(pairs[order], heights[order], necks, owners)
    return owners


@kernel
def _climb(start: int, stop: int, squares: Array, up: Array) -> None:
    """Each cell's highest neighbour, if that is higher; else -1."""
    pages, rows, cols = squares.shape
    height, way = at(squares, 0), at(up, 0)
    for k in range(start, stop):
        for i in range(rows):
            line = (k * rows + i) * cols
            for j in range(cols):
                best, chosen = height[line + j], -1
                for page in range(max(k - 1, 0), min(k + 2, pages) if best > 0 else 0):
                    for row in range(max(i - 1, 0), min(i + 2, rows)):
                        middle = (page * rows + row) * cols + j
                        for other in (middle, middle - (j > 0), middle + (j + 1 < cols)):
                            chosen = other if height[other] > best else chosen
                            best = max(best, height[other])
                way[line + j] = chosen


@kernel
def _joins(marks: Array, squares: Array, necks: Array, pairs: Array, heights: Array) -> int:
    """Count the faces between two peaks' cells that are too wide to be a neck.

    As many as ``pairs`` and ``heights`` can hold are listed there.
    """
    pages, rows, cols = marks.shape
    mark, height, count = at(marks, 0), at(squares, 0), 0
    for k in range(pages):
        for i in range(rows):
            for j in range(cols):
                cell = (k * rows + i) * cols + j
                if mark[cell] == -1:
                    continue
                for other in (cell - rows * cols * (k > 0), cell - cols * (i > 0), cell - (j > 0)):
                    first, second = -2 - mark[cell], -2 - mark[other]
                    saddle = min(height[cell], height[other])
                    if first != second >= 0 and saddle >= necks[max(first, second)]:
                        if count < len(heights):
                            pairs[count, 0], pairs[count, 1], heights[count] = first, second, saddle
                        count += 1
    return count


@kernel
def _join(pairs: Array, heights: Array, necks: Array, owners: Array) -> None:
    """Peaks count from the highest, so each one's owner comes before it."""
    for n in range(len(heights)):
        first, second = pairs[n, 0], pairs[n, 1]
        while owners[first] != first:
            owners[first] = first = owners[owners[first]]
        while owners[second] != second:
            owners[second] = second = owners[owners[second]]
        if heights[n] >= necks[max(first, second)]:
            owners[max(first, second)] = min(first, second)
    for peak in range(len(owners)):
        owners[peak] = owners[owners[peak]]


@kernel
def _count(up: Array, counts: Array) -> None:
    """Count the cells that climb to each peak, and give them its mark.

    In ``up``, peak number n has the mark ``-2 - n``.
    """
    way = at(up, 0)
    for cell in range(len(up)):
        if way[cell] == -1:
            continue
        end = cell
        while way[end] >= 0:
            end = way[end]
        mark, end = way[end], cell
        while way[end] >= 0:
            following = way[end]
            way[end], end = mark, following
        counts[-2 - mark] += 1
