"""The bilinear element: its stiffness, its assembly into links, and its gradient."""

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import kernel
from lddm.core.threads import over_rows
from lddm.elements.stencil import ANTIDIAGONAL, DIAGONAL, EAST, SOUTH

CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
"""A cell's nodes as (row, col) offsets, in the order of its matrices."""

# What a unit xx, yy and xy conductivity adds to a square cell's horizontal, vertical, diagonal and
# antidiagonal links. y points up, so the antidiagonal runs along x + y.
_UNIT_LINKS = np.array([[2, -1, 1, 1], [-1, 2, 1, 1], [0, 0, -3, 3]]) / 6


def link_weights(is_tensor: bool, pixel_size: tuple[float, float]) -> Array:
    """(components, 4): the cell's four kinds of link for a unit of each component of ``a``."""
    aspect = pixel_size[1] / pixel_size[0]
    xx, yy, xy = _UNIT_LINKS * np.array([[aspect], [1 / aspect], [1]])
    return np.array([xx, xy / 2, xy / 2, yy] if is_tensor else [xx + yy])


def stiffness(cell_links: Array) -> Array:
    """(n, 4, 4) element matrices from (n, 4) links."""
    kind = np.array([[0, 0, 1, 2], [0, 0, 3, 1], [1, 3, 0, 0], [2, 1, 0, 0]])
    coupling = cell_links[:, kind] * (1 - np.eye(4))
    return coupling.sum(axis=2, keepdims=True) * np.eye(4) - coupling


def assemble(a: Array, weights: Array, links: Array) -> None:
    """Add the cells of ``a`` (rows, cols) to the padded ``links``, for one row of weights."""
    over_rows(_assemble, (a.shape[0] + 1, a.shape[1]), a, weights, links)


def gradient(u: Array, pixel_size: tuple[float, float] = (1.0, 1.0)) -> Array:
    """The (..., 2, rows, cols) gradient at the cell centres of a (..., rows+1, cols+1) field."""
    rising, falling = u[..., :-1, 1:] - u[..., 1:, :-1], u[..., 1:, 1:] - u[..., :-1, :-1]
    return np.stack(
        [(rising + falling) / (2 * pixel_size[0]), (rising - falling) / (2 * pixel_size[1])], -3
    )


def gradient_and_flux(a: Array, u: Array, pixel_size: tuple[float, float]) -> tuple[Array, Array]:
    """`gradient`, and ``-a`` times it, in one pass."""
    if a.ndim == 4:
        slope = gradient(u, pixel_size)
        return slope, -np.einsum("rcij,jrc->irc", a, slope)
    slope, flux = np.empty((2, *a.shape)), np.empty((2, *a.shape))
    over_rows(_gradient_and_flux, a.shape, a, u, *pixel_size, slope, flux)
    return slope, flux


@kernel
def _assemble(start: int, stop: int, a: Array, weights: Array, links: Array) -> None:
    rows, cols = a.shape
    horizontal, vertical, diagonal, antidiagonal = weights
    for i in range(start, stop):
        if i > 0:
            for j in range(cols):
                links[EAST, i + 1, j + 1] += horizontal * a[i - 1, j]
        if i < rows:
            for plane, shift, weight in (
                (EAST, 1, horizontal),
                (SOUTH, 1, vertical),
                (SOUTH, 2, vertical),
                (DIAGONAL, 1, diagonal),
                (ANTIDIAGONAL, 1, antidiagonal),
            ):
                line = links[plane, i + 1, shift:]
                for j in range(cols):
                    line[j] += weight * a[i, j]


@kernel
def _gradient_and_flux(
    start: int, stop: int, a: Array, u: Array, dx: float, dy: float, slope: Array, flux: Array
) -> None:
    for i in range(start, stop):
        for axis, sign, factor in ((0, 1.0, 0.5 / dx), (1, -1.0, 0.5 / dy)):
            for j in range(a.shape[1]):
                rising, falling = u[i, j + 1] - u[i + 1, j], u[i + 1, j + 1] - u[i, j]
                slope[axis, i, j] = factor * (rising + sign * falling)
            for j in range(a.shape[1]):
                flux[axis, i, j] = -a[i, j] * slope[axis, i, j]
