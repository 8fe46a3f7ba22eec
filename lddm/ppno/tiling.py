"""Congruent overlapping tiles that cover a domain."""

from collections.abc import Sequence
from itertools import product
from math import ceil
from types import EllipsisType

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from lddm.core.arrays import Array, Mask
from lddm.core.errors import InputError
from lddm.tiles.boundary import boundary_nodes
from lddm.tiles.domains import OVERLAP, touched_nodes


class Tiling:
    """Square tiles of ``size`` cells that overlap by about ``overlap``.

    They lie wholly inside ``mask`` if such tiles can cover it, and otherwise on an even lattice.
    The image must be as large as a tile. ``boundary`` has the nodes that no tile may change.
    """

    def __init__(
        self, mask: Mask, size: int, overlap: float = OVERLAP, boundary: Mask | None = None
    ) -> None:
        self.mask, self.size = mask, size
        if not (isinstance(overlap, float | np.floating) and 0.5 < overlap * size < size - 0.5):
            raise InputError(
                f"overlap is {overlap!r}; it is a share of a tile, from one cell in {size} to "
                "less than the whole"
            )
        self.overlap = round(overlap * size)
        rim, stride = boundary_nodes(mask), size - self.overlap
        self.boundary = rim if boundary is None else boundary
        inside = _cover(mask, rim, size, stride) if self.boundary[rim].all() else None
        self.is_inside = inside is not None
        self.origins = _lattice(mask, size, stride) if inside is None else inside

    def __len__(self) -> int:
        return len(self.origins)

    def restrict(self, field: Array, tiles: Sequence[int] | None = None) -> Array:
        """Each tile's part of a field on the cells or on the nodes."""
        windows = self._windows(self.size + field.shape[-1] - self.mask.shape[1])
        return np.stack([field[windows[k]] for k in tiles or range(len(self))])

    def unknowns(self, origin: Sequence[int]) -> Mask:
        """The nodes that a tile finds: those inside its rim, and on a sealed edge of the image."""
        lines = [np.arange(first, first + self.size + 1) for first in origin]
        own = [
            (line > line[0]) & (line < line[-1]) | (line % side == 0)
            for line, side in zip(lines, self.mask.shape, strict=True)
        ]
        return np.outer(*own) & ~self.boundary[np.ix_(*lines)]

    def colours(self) -> list[list[int]]:
        """Groups of tiles that do not overlap each other."""
        groups: list[list[int]] = []
        for tile, origin in enumerate(self.origins):
            for group in groups:
                if np.abs(self.origins[group] - origin).max(axis=1).min() >= self.size:
                    group.append(tile)
                    break
            else:
                groups.append([tile])
        return groups

    def _windows(self, extent: int) -> list[tuple[EllipsisType, slice, slice]]:
        return [np.s_[..., i : i + extent, j : j + extent] for i, j in self.origins]


def _lines(places: Sequence[int], stride: int) -> list[NDArray[np.intp]]:
    return [np.linspace(0, n - 1, ceil((n - 1) / stride) + 1).round().astype(int) for n in places]


def _lattice(mask: Mask, size: int, stride: int) -> NDArray[np.intp]:
    """The top left cells of those that hold any of the mask."""
    origins = product(*_lines([side - size + 1 for side in mask.shape], stride))
    return np.array([(i, j) for i, j in origins if mask[i : i + size, j : j + size].any()])


def _cover(mask: Mask, boundary: Mask, size: int, stride: int) -> NDArray[np.intp] | None:
    """Top left cells: an even lattice, moved inside the mask, then more for what that misses."""
    area = np.pad(mask.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
    fits = (
        area[size:, size:] - area[size:, :-size] - area[:-size, size:] + area[:-size, :-size]
        == size**2
    )
    if not fits.any():
        return None
    lines = _lines(fits.shape, stride)
    nearest = distance_transform_edt(~fits, return_distances=False, return_indices=True)
    origins = np.unique(nearest[:, lines[0][:, None], lines[1]].reshape(2, -1).T, axis=0).tolist()
    # Each inner node must be strictly inside a tile, or nothing would ever update it.
    missed_nodes, missed_cells = touched_nodes(mask) & ~boundary, mask.copy()

    def mark(i: int, j: int) -> None:
        missed_nodes[i + 1 : i + size, j + 1 : j + size] = False
        missed_cells[i : i + size, j : j + size] = False

    for origin in origins:
        mark(*origin)
    for missed, margin in ((missed_nodes, 1), (missed_cells, 0)):
        while missed.any():
            point = np.array(np.unravel_index(missed.argmax(), missed.shape))
            low, high = np.maximum(point - size + 1, 0), point + 1 - margin
            choices = low + np.argwhere(fits[low[0] : high[0], low[1] : high[1]])
            if not len(choices):
                return None
            origins.append(choices[np.square(choices + size / 2 - point).sum(1).argmin()].tolist())
            mark(*origins[-1])
    return np.array(origins)
