"""What in a scan is electrode: the layers of its coating, and the voids that lie in its solid."""

import numpy as np

from lddm.core.arrays import Array
from lddm.electrodes.transport import count_beside, joined_to

_EMPTY, _DENSE = 0.1, 0.25
"""Of the usual share of coating in a layer."""
_FOIL, _BLURRED = 0.03, 0.7
_SPECK = 3
"""Cells along each side of the largest void that is taken for a flaw in a particle."""


def by_layer(cells: Array, inside: Array, axis: int) -> Array:
    """Their share of each layer. NaN where it lies outside the mask."""
    across = tuple(k for k in range(cells.ndim) if k != axis)
    counts = inside.sum(axis=across)
    return np.where(counts, cells.sum(axis=across) / counts.clip(1), np.nan)


def empty_ends(coating: Array) -> list[int]:
    """From its share of each layer, how many at each end lie beyond it, with any debris in them.

    An empty stretch that is no longer than one inside the coating belongs to the coating's pattern.
    """
    if not (coating > 0).any():
        return [0, 0]
    shares = coating / np.median(coating[coating > _DENSE * np.nanmax(coating)])
    first, last = np.flatnonzero(shares >= _DENSE)[[0, -1]]
    marks = "".join(np.where(shares < _EMPTY, "e", "c"))
    gap = max(map(len, marks[first:last].split("c")))
    ends = marks[:first][::-1], marks[last + 1 :]
    places = (end.find("e" * (gap + 1)) for end in ends)
    return [len(end) - k - gap // 2 if k >= 0 else 0 for end, k in zip(ends, places, strict=True)]


def foil_at_ends(inert: Array, pores: Array) -> list[int]:
    """How many layers at each end hold any of a foil, or the blur at its edge. It may be tilted."""
    found = []
    for own, porosity in ((inert, pores), (inert[::-1], pores[::-1])):
        is_foil = own > 2 * np.nanmedian(inert) + _FOIL
        count = int(is_foil.argmin()) * bool(own[0] > 0.5)
        is_open = porosity[count : count + 2] > _BLURRED * np.nanmedian(pores)
        found.append(count and count + int(np.r_[is_open, True].argmax()))
    return found


def voids(is_active: Array, is_pore: Array, inside: Array) -> tuple[Array, Array]:
    """The cells that lie within a particle, and the pores that no electrolyte can reach.

    What meets a face or the mask may be open beyond it, and so may anything in a single section.
    There, only specks count.
    """
    from scipy.ndimage import label

    parts = label(inside & ~is_active)[0]
    is_closed = np.bincount(parts.ravel()) <= _SPECK**parts.ndim
    is_speck = is_closed[parts] & inside & ~is_active
    if min(parts.shape) == 1 or parts.ndim == 2:
        return is_speck, is_speck & is_pore
    at_rim = np.any([count_beside(inside, axis) < 2 for axis in range(3)], axis=0)
    is_closed[:] = True
    is_closed[parts[at_rim]] = is_closed[0] = False
    within = is_closed[parts] | is_speck
    return within, is_pore & (is_speck | ~joined_to(is_pore, is_pore & at_rim))
