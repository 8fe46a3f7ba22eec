"""Extreme contrast: lowering the conductors that are perfect for every purpose.

Floating point cannot see the level of a body that conducts 10^20 times better than what holds it.
But past `MOST_FLOATING` it is an equipotential anyway, so it is lowered to that. What this changes
in k is, to first order, the share of the energy in the lowered cells, which the caller checks.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from lddm.core.arrays import Array
from lddm.problem.seams import join_pieces, touching

MOST_FLOATING = 1e10


@dataclass(frozen=True)
class Drive:
    """What holds u, by array axis."""

    cells: tuple[Array, ...]
    """The cells that touch a fixed value; one may be listed several times."""
    values: Array
    periodic: tuple[bool, ...]
    rise: Array
    has_source: bool


@dataclass(frozen=True)
class Tempered:
    factor: Array
    """By which to multiply each cell's conductivity; at most one."""
    floating: float
    """The largest ratio that is left between a cell and the weakest link that holds it."""

    def share(self, gradient: Array, flux: Array, cell_size: float, energy: float) -> float:
        lowered = self.factor < 1
        inside = -np.nansum(gradient[:, lowered] * flux[:, lowered], dtype=float) * cell_size
        return float(inside / energy) if energy else 0.0


def temper(a: Array, drive: Drive, corners_conduct: bool) -> Tempered:
    """Follow the bodies of ``a >= level`` down the decades, from the first that carries current."""
    with np.errstate(divide="ignore"):
        decade = np.floor(np.log10(a))
    holder, started = np.zeros(a.shape), drive.has_source
    for level in np.unique(decade[a > 0])[::-1]:
        held, carries = _reach(decade >= level, drive, corners_conduct)
        started |= carries
        if started:
            holder[held & (holder == 0)] = a[decade == level].min()
    reached = holder > 0
    # A body that nothing holds takes no part, and need only not set the scale.
    holder[~reached] = holder.max() or a.max()
    factor = np.minimum(1, MOST_FLOATING * holder / np.where(a > 0, a, holder))
    return Tempered(factor, float((a * factor / holder).max(where=reached, initial=1)))


def _reach(inside: Array, drive: Drive, corners_conduct: bool) -> tuple[Array, bool]:
    """The cells whose body is held, and whether any body carries current."""
    from scipy.ndimage import label

    ndim = inside.ndim
    wrapped = np.pad(inside, [(0, int(wraps)) for wraps in drive.periodic], "wrap")
    pieces, count = label(wrapped, np.ones((3,) * ndim) if corners_conduct else None)
    contacts = [
        touching(pieces.take(-1, axis), pieces.take(0, axis), np.eye(ndim, dtype=int)[axis])
        for axis in np.flatnonzero(drive.periodic)
    ]
    joined = join_pieces(count + 1, np.concatenate([np.empty((0, 2 + ndim), int), *contacts]))
    touched = pieces[drive.cells]
    values = (drive.values + joined.winding[touched] @ drive.rise)[touched > 0]
    low, high = np.full(count + 1, np.inf), np.full(count + 1, -np.inf)
    np.minimum.at(low, joined.body[touched[touched > 0]], values)
    np.maximum.at(high, joined.body[touched[touched > 0]], values)
    carries = low < high
    carries[joined.loops[joined.loops[:, 1:] @ drive.rise != 0, 0]] = True
    held = np.isfinite(low) | carries
    return held[joined.body][pieces[tuple(map(slice, inside.shape))]], bool(carries.any())


def cells_at_nodes(nodes: tuple[Array, ...], shape: tuple[int, ...]) -> tuple[Array, ...]:
    """The four cells around each node of an image; at an edge, some twice."""
    around = np.array(list(product((0, 1), repeat=2))).T[:, :, None]
    return tuple(
        np.clip(index - steps, 0, side - 1).ravel()
        for index, steps, side in zip(nodes, around, shape, strict=True)
    )
