"""The Q1 operator as a network of conductances, applied without a matrix.

``(A u)[n]`` is the sum over the eight neighbours m of ``link(n, m) * (u[n] - u[m])``. Written with
differences, a constant gives exactly zero in any precision, which keeps well-conducting islands
from drowning in rounding error. Each node stores the four links of the cell below and right of it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array

from lddm.core.arrays import Array
from lddm.core.kernels import inlined, kernel
from lddm.core.threads import over_rows
from lddm.elements.grid import Grid

EAST, SOUTH, DIAGONAL, ANTIDIAGONAL, GROUND = range(5)

LINK_ENDS = (((0, 0), (0, 1)), ((0, 0), (1, 0)), ((0, 0), (1, 1)), ((0, 1), (1, 0)))
"""For each plane, the (row, col) offsets of the two nodes that it joins."""

STAR = (
    (-1, -1, DIAGONAL, -1, -1),
    (-1, 0, SOUTH, -1, 0),
    (-1, 1, ANTIDIAGONAL, -1, 0),
    (0, -1, EAST, 0, -1),
    (0, 1, EAST, 0, 0),
    (1, -1, ANTIDIAGONAL, 0, -1),
    (1, 0, SOUTH, 0, 0),
    (1, 1, DIAGONAL, 0, 0),
)
"""A node's neighbours in reading order: their offset, then the link's plane and its offset."""


@dataclass(frozen=True)
class Stencil:
    """The operator on the free nodes. Links to fixed nodes are summed in the GROUND plane."""

    grid: Grid
    links: Array
    """(5, *padded shape), with fresh ghosts."""

    def matrix(self) -> tuple[csr_array, Array]:
        """The float64 matrix, and the mask of the padded entries that are its unknowns."""
        active = self.grid.zeros(dtype=bool)
        over_rows(_mark_active, self.grid.shape, self.links, active)
        size = int(np.count_nonzero(active))
        number = self.grid.zeros(dtype=np.int32)
        number[active] = np.arange(size, dtype=np.int32)
        data, columns = np.empty(9 * size), np.empty(9 * size, np.int32)
        starts = np.zeros(size + 1, np.int32)
        _fill_csr(self.links, active, self.grid.wrap(number), data, columns, starts)
        matrix = csr_array((data[: starts[-1]], columns[: starts[-1]], starts), shape=(size, size))
        matrix.sum_duplicates()
        return matrix, active


def eliminate(grid: Grid, links: Array, free: Array, dtype: DTypeLike) -> Stencil:
    """Restrict the four planes of ``links`` to the ``free`` nodes. Both need fresh ghosts."""
    reduced = grid.zeros(5, dtype=dtype)
    over_rows(_eliminate, grid.shape, links, free, reduced)
    return Stencil(grid, grid.wrap(reduced))


@inlined
def outflow(links: Array, u: Array, i: int, j: int) -> float:
    """What node (i, j) sends to its eight neighbours."""
    here = u[i + 1, j + 1]
    return (
        links[DIAGONAL, i, j] * (here - u[i, j])
        + links[SOUTH, i, j + 1] * (here - u[i, j + 1])
        + links[ANTIDIAGONAL, i, j + 1] * (here - u[i, j + 2])
        + links[EAST, i + 1, j] * (here - u[i + 1, j])
        + links[EAST, i + 1, j + 1] * (here - u[i + 1, j + 2])
        + links[ANTIDIAGONAL, i + 1, j] * (here - u[i + 2, j])
        + links[SOUTH, i + 1, j + 1] * (here - u[i + 2, j + 1])
        + links[DIAGONAL, i + 1, j + 1] * (here - u[i + 2, j + 2])
    )


@inlined
def total_conductance(links: Array, i: int, j: int) -> float:
    """The sum of magnitudes of the nine links of node (i, j)."""
    return (
        abs(links[DIAGONAL, i, j])
        + abs(links[SOUTH, i, j + 1])
        + abs(links[ANTIDIAGONAL, i, j + 1])
        + abs(links[EAST, i + 1, j])
        + abs(links[EAST, i + 1, j + 1])
        + abs(links[ANTIDIAGONAL, i + 1, j])
        + abs(links[SOUTH, i + 1, j + 1])
        + abs(links[DIAGONAL, i + 1, j + 1])
        + abs(links[GROUND, i + 1, j + 1])
    )


@kernel
def _eliminate(start: int, stop: int, links: Array, free: Array, reduced: Array) -> None:
    cols = links.shape[2] - 3
    for i in range(start, stop):
        for plane in range(4):
            (i0, j0), (i1, j1) = LINK_ENDS[plane]
            first, second = free[i + 1 + i0, 1 + j0 :], free[i + 1 + i1, 1 + j1 :]
            full, kept = links[plane, i + 1, 1:], reduced[plane, i + 1, 1:]
            for j in range(cols):
                kept[j] = full[j] * (first[j] & second[j])
        # The outflow of a field that is one on the free nodes and zero elsewhere.
        for j in range(cols):
            reduced[GROUND, i + 1, j + 1] = free[i + 1, j + 1] * outflow(links, free, i, j)


@kernel
def _mark_active(start: int, stop: int, links: Array, active: Array) -> None:
    for i in range(start, stop):
        for j in range(links.shape[2] - 3):
            active[i + 1, j + 1] = total_conductance(links, i, j) > 0


@kernel
def _fill_csr(
    links: Array, active: Array, number: Array, data: Array, columns: Array, starts: Array
) -> None:
    count = 0
    for i in range(1, links.shape[1] - 2):
        for j in range(1, links.shape[2] - 2):
            if not active[i, j]:
                continue
            diagonal, slot = np.float64(links[GROUND, i, j]), 0
            for k in range(8):
                if k == 4:  # The diagonal goes here, so that the columns come out sorted.
                    slot, count = count, count + 1
                di, dj, plane, li, lj = STAR[k]
                link = links[plane, i + li, j + lj]
                if link != 0:
                    data[count], columns[count] = -link, number[i + di, j + dj]
                    diagonal += link
                    count += 1
            data[slot], columns[slot] = diagonal, number[i, j]
            starts[number[i, j] + 1] = count
