"""What in a scan is electrode: the layers of its coating, and the voids that lie in its solid."""

import numpy as np

from lddm.core.arrays import Array
from lddm.electrodes.transport import count_beside, joined_to

_EMPTY = 0.05
"""Of the usual share of coating in a layer."""
_SPECK = 3
"""Cells along each side of the largest void that is taken for a flaw in a particle."""


def coated_layers(is_coating: Array, axis: int) -> slice:
    """Without the air or the foil at either end.

    An empty stretch that is no longer than one inside the coating belongs to the coating's pattern.
    """
    shares = is_coating.sum(axis=tuple(k for k in range(is_coating.ndim) if k != axis))
    if not shares.any():
        return np.s_[0 : len(shares)]
    coated = np.flatnonzero(shares >= _EMPTY * np.median(shares[shares > _EMPTY * shares.max()]))
    gap = int(np.diff(coated).max(initial=1)) - 1
    ends = int(coated[0]), len(shares) - 1 - int(coated[-1])
    first, last = ((count - gap // 2) * (count > gap) for count in ends)
    return np.s_[first : len(shares) - last]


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
