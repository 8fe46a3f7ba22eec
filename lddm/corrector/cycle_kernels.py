"""Compiled float32 passes of the corrector's cycle, each over a band of rows."""

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import kernel
from lddm.corrector.setup_kernels import CENTRE, LEFT_EDGE, TOP_EDGE
from lddm.elements.stencil import ANTIDIAGONAL, DIAGONAL, EAST, GROUND, SOUTH, outflow


@kernel
def narrow(start: int, stop: int, source: Array, out: Array) -> None:
    for i in range(start, stop):
        for j in range(out.shape[1]):
            out[i, j] = source[i, j]


@kernel
def solve_locally(start: int, stop: int, local: Array, r: Array, add: bool, z: Array) -> None:
    """``z = S r``, or ``z += S r``. One plane in ``local`` is a diagonal S, five a stencil."""
    cols, diagonal = z.shape[1] - 3, local[-1]
    for i in range(start, stop):
        if len(local) == 1:
            for j in range(cols):
                kept = z[i + 1, j + 1] if add else np.float32(0)
                z[i + 1, j + 1] = kept + diagonal[i + 1, j + 1] * r[i + 1, j + 1]
            continue
        for j in range(cols):
            z[i + 1, j + 1] = (
                (z[i + 1, j + 1] if add else np.float32(0))
                + local[GROUND, i + 1, j + 1] * r[i + 1, j + 1]
                + local[DIAGONAL, i, j] * r[i, j]
                + local[SOUTH, i, j + 1] * r[i, j + 1]
                + local[ANTIDIAGONAL, i, j + 1] * r[i, j + 2]
                + local[EAST, i + 1, j] * r[i + 1, j]
                + local[EAST, i + 1, j + 1] * r[i + 1, j + 2]
                + local[ANTIDIAGONAL, i + 1, j] * r[i + 2, j]
                + local[SOUTH, i + 1, j + 1] * r[i + 2, j + 1]
                + local[DIAGONAL, i + 1, j + 1] * r[i + 2, j + 2]
            )


@kernel
def defect(start: int, stop: int, links: Array, r: Array, z: Array, out: Array) -> None:
    """``out = r - A z``."""
    for i in range(start, stop):
        for j in range(z.shape[1] - 3):
            grounded = links[GROUND, i + 1, j + 1] * z[i + 1, j + 1]
            out[i + 1, j + 1] = r[i + 1, j + 1] - (grounded + outflow(links, z, i, j))


@kernel
def restrict(start: int, stop: int, weights: Array, fine: Array, coarse: Array) -> None:
    """``coarse = P' fine``."""
    for i in range(start, stop):
        above, level, below = fine[2 * i], fine[2 * i + 1], fine[2 * i + 2]
        for j in range(coarse.shape[1] - 3):
            coarse[i + 1, j + 1] = (
                weights[CENTRE + 3, i, j] * above[2 * j]
                + weights[LEFT_EDGE + 1, i, j + 1] * above[2 * j + 1]
                + weights[CENTRE + 2, i, j + 1] * above[2 * j + 2]
                + weights[TOP_EDGE + 1, i + 1, j] * level[2 * j]
                + level[2 * j + 1]
                + weights[TOP_EDGE, i + 1, j + 1] * level[2 * j + 2]
                + weights[CENTRE + 1, i + 1, j] * below[2 * j]
                + weights[LEFT_EDGE, i + 1, j + 1] * below[2 * j + 1]
                + weights[CENTRE, i + 1, j + 1] * below[2 * j + 2]
            )


@kernel
def prolong(start: int, stop: int, weights: Array, coarse: Array, fine: Array) -> None:
    """``fine += P coarse``."""
    tiles = coarse.shape[1] - 3
    for i in range(start, stop):
        top, bottom = coarse[i + 1, 1:], coarse[i + 2, 1:]
        level, below = fine[2 * i + 1, 1:], fine[2 * i + 2, 1:]
        for j in range(tiles):
            level[2 * j] += top[j]
            level[2 * j + 1] += (
                weights[TOP_EDGE, i + 1, j + 1] * top[j]
                + weights[TOP_EDGE + 1, i + 1, j + 1] * top[j + 1]
            )
        for j in range(tiles):
            left = (
                weights[LEFT_EDGE, i + 1, j + 1] * top[j]
                + weights[LEFT_EDGE + 1, i + 1, j + 1] * bottom[j]
            )
            centre = (
                weights[CENTRE, i + 1, j + 1] * top[j]
                + weights[CENTRE + 1, i + 1, j + 1] * top[j + 1]
                + weights[CENTRE + 2, i + 1, j + 1] * bottom[j]
                + weights[CENTRE + 3, i + 1, j + 1] * bottom[j + 1]
            )
            below[2 * j] += left
            below[2 * j + 1] += centre
