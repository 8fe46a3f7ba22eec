"""Fused float64 passes of the conjugate gradient iteration, each over a band of node rows."""

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import kernel
from lddm.elements.stencil import ANTIDIAGONAL, DIAGONAL, EAST, SOUTH, outflow


@kernel
def apply(
    start: int, stop: int, links: Array, free: Array, p: Array, cols: int, out: Array
) -> float:
    total = 0.0
    for i in range(start, stop):
        for j in range(cols):
            out[i + 1, j + 1] = outflow(links, p, i, j)
        for j in range(cols):  # As one loop, the two would not vectorise.
            value = free[i + 1, j + 1] * out[i + 1, j + 1]
            out[i + 1, j + 1] = value
            total += value * p[i + 1, j + 1]
    return total


@kernel
def energy(start: int, stop: int, links: Array, u: Array, cols: int) -> float:
    total = 0.0
    for i in range(start, stop):
        for j in range(cols):
            nw, ne, sw, se = u[i + 1, j + 1], u[i + 1, j + 2], u[i + 2, j + 1], u[i + 2, j + 2]
            total += (
                links[EAST, i + 1, j + 1] * (nw - ne) ** 2
                + links[SOUTH, i + 1, j + 1] * (nw - sw) ** 2
                + links[DIAGONAL, i + 1, j + 1] * (nw - se) ** 2
                + links[ANTIDIAGONAL, i + 1, j + 1] * (ne - sw) ** 2
            )
    return total


@kernel
def dot_with_both(start: int, stop: int, z: Array, r: Array, q: Array) -> Array:
    zr = zq = 0.0
    for i in range(start, stop):
        for j in range(z.shape[1]):
            zr += z[i, j] * r[i, j]
            zq += z[i, j] * q[i, j]
    return np.array([zr, zq])


@kernel
def turn(start: int, stop: int, z: Array, beta: float, free: Array, r: Array, p: Array) -> float:
    """``p = z + beta p`` on the free nodes; returns ``p . r``."""
    total = 0.0
    for i in range(start, stop):
        for j in range(z.shape[1]):
            p[i, j] = free[i, j] * z[i, j] + beta * p[i, j]
            total += p[i, j] * r[i, j]
    return total


@kernel
def advance(start: int, stop: int, alpha: float, p: Array, q: Array, u: Array, r: Array) -> None:
    for i in range(start, stop):
        for j in range(u.shape[1]):
            u[i, j] += alpha * p[i, j]
        for j in range(u.shape[1]):
            r[i, j] -= alpha * q[i, j]


@kernel
def drift(start: int, stop: int, links: Array, true: Array, updated: Array, cols: int) -> Array:
    """The squared Jacobi norm of ``true - updated``, and the squared 2-norm of ``true``."""
    scaled = plain = 0.0
    for i in range(start, stop):
        for j in range(cols):
            conductance = (
                abs(links[DIAGONAL, i, j])
                + abs(links[ANTIDIAGONAL, i, j + 1])
                + abs(links[ANTIDIAGONAL, i + 1, j])
                + abs(links[DIAGONAL, i + 1, j + 1])
                + abs(links[EAST, i + 1, j])
                + abs(links[EAST, i + 1, j + 1])
                + abs(links[SOUTH, i, j + 1])
                + abs(links[SOUTH, i + 1, j + 1])
            )
            gap = true[i + 1, j + 1] - updated[i + 1, j + 1]
            scaled += gap * gap / conductance if conductance > 0 else 0.0
            plain += true[i + 1, j + 1] ** 2
    return np.array([scaled, plain])


@kernel
def sum_of_products(start: int, stop: int, columns: Array, rows: Array, out: Array) -> None:
    """The nodes of ``out`` become ``columns.T @ rows``."""
    for i in range(start, stop):
        line = out[i + 1, 1:]
        line[:] = 0
        for k in range(len(rows)):
            for j in range(rows.shape[1]):
                line[j] += columns[k, i] * rows[k, j]
