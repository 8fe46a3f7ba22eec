"""The particles of a packing, by a watershed of the distance to their surface.

Each cell climbs to a peak of the distance, and a peak inside a higher one's ball belongs to that.
scikit-image's watershed would take longer than all of an electrode's solves.
"""

from collections.abc import Sequence
from math import gamma, pi, prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel
from lddm.core.threads import over_rows
from lddm.geometry.distances import FAR, squared_distances


def particle_radii(is_particle: Array, spacing: Sequence[float]) -> Array:
    """Those of the spheres, or in an image the discs, of the same volume. The largest comes first.

    A particle whose deepest cell lies on a face of the box is left out. Any other that the box cuts
    is at least as large as the ball that fits in it.
    """
    unit, ndim = min(spacing), is_particle.ndim
    sides = np.array([1.0] * (3 - ndim) + [side / unit for side in spacing])
    squares = squared_distances(is_particle, sides[-ndim:].tolist()).reshape(
        (1,) * (3 - ndim) + is_particle.shape
    )
    if not 0 < squares.max() < FAR / 2:
        return np.zeros(0)
    up = np.empty(squares.shape, np.int32 if squares.size < 2**31 else np.int64)
    over_rows(_climb, (len(up), up[0].size), squares, up)
    peaks = np.flatnonzero((up == -1) & (squares > 0))
    peaks = peaks[np.argsort(-squares.ravel()[peaks], kind="stable")]
    inscribed = np.sqrt(squares.ravel()[peaks], dtype=float)
    del squares
    owners, counts = np.zeros(up.shape, np.int32), np.zeros(len(peaks))
    _claim(peaks, inscribed, sides, owners)
    up.ravel()[peaks] = -2 - (owners.ravel()[peaks] - 1)
    del owners
    _count(up.reshape(-1), counts)
    places = np.array(np.unravel_index(peaks, is_particle.shape)).T
    room = np.minimum(places, np.subtract(is_particle.shape, 1) - places) * sides[-ndim:]
    radii = (counts * prod(sides) * gamma(ndim / 2 + 1) / pi ** (ndim / 2)) ** (1 / ndim)
    radii = np.where(room.min(axis=1) < inscribed, np.maximum(radii, inscribed), radii)
    is_inside = (counts > 0) & (room.min(axis=1) > 0)
    return unit * np.sort(radii[is_inside if is_inside.any() else counts > 0])[::-1]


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
def _claim(peaks: Array, radii: Array, sides: Any, owners: Array) -> None:
    """From the highest on, each peak that is still free takes its ball. Owners count from 1."""
    pages, rows, cols = owners.shape
    owner = at(owners, 0)
    for n in range(len(peaks)):
        if owner[peaks[n]]:
            continue
        k, i, j, radius = (
            peaks[n] // (rows * cols),
            peaks[n] // cols % rows,
            peaks[n] % cols,
            radii[n] + 0.75,
        )
        deep, high = int(radius / sides[0]), int(radius / sides[1])
        for page in range(max(k - deep, 0), min(k + deep + 1, pages)):
            for row in range(max(i - high, 0), min(i + high + 1, rows)):
                left = radius**2 - ((page - k) * sides[0]) ** 2 - ((row - i) * sides[1]) ** 2
                wide, line = (
                    int(np.sqrt(left) / sides[2]) if left >= 0 else -1,
                    (page * rows + row) * cols,
                )
                for place in range(line + max(j - wide, 0), line + min(j + wide + 1, cols)):
                    owner[place] = owner[place] or n + 1


@kernel
def _count(up: Array, counts: Array) -> None:
    """A peak holds -2 less its particle's number, and every cell that reaches it takes that."""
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
