"""Sums over a lattice's links: by planes, and of the currents that a potential drives."""

from collections.abc import Callable

import numpy as np

from lddm.core.arrays import Array
from lddm.multigrid.lattice import Lattice


def window_links(lattice: Lattice, axis: int, pages: range) -> Array:
    """Those along ``axis`` that bound a window's voxels."""
    return _ends(lattice, lattice.links[axis], axis, pages)[1]


def window_drops(lattice: Lattice, u: Array, axis: int, pages: range) -> Array:
    """Across `window_links`, towards the end of the axis."""
    return np.subtract(*_ends(lattice, u, axis, pages))


def plane_conductances(lattice: Lattice, axis: int) -> Array:
    """The sum of each plane of links across ``axis``."""
    return _by_planes(lattice, axis, lambda pages: [window_links(lattice, axis, pages)])


def plane_currents(lattice: Lattice, u: Array, axis: int) -> Array:
    """Through each plane of links across ``axis``, towards its end."""

    def factors(pages: range) -> list[Array]:
        return [window_links(lattice, axis, pages), window_drops(lattice, u, axis, pages)]

    return _by_planes(lattice, axis, factors)


def mutual_energy(lattice: Lattice, first: Array, second: Array) -> float:
    """Of two periodic fields. It errs by the product of their errors, where a flux errs by one."""

    def of_window(pages: range) -> float:
        total = 0.0
        for axis in range(3):
            drops = (window_drops(lattice, u, axis, pages) for u in (first, second))
            products = window_links(lattice, axis, pages) * next(drops) * next(drops)
            total += products.swapaxes(0, axis)[:-1].sum(dtype=float)
        return total

    return float(lattice.box.sum(sum(lattice.box.over_windows(of_window))))


def _by_planes(lattice: Lattice, axis: int, factors: Callable[[range], list[Array]]) -> Array:
    box = lattice.box

    def of_window(pages: range) -> Array:
        arrays = factors(pages)
        sums = np.einsum(f"{','.join(['ijk'] * len(arrays))}->i{('', 'j', 'k')[axis]}", *arrays)
        is_last = pages.stop == box.shape[0] and box.is_outer(0, 1)
        return sums[: len(pages) + is_last]

    sums = np.concatenate(box.over_windows(of_window), dtype=float)
    return box.sum(sums.sum(axis=0)) if axis else box.concatenate(sums)


def _ends(lattice: Lattice, vector: Array, axis: int, pages: range) -> tuple[Array, Array]:
    return lattice.box.part(pages).link_ends(lattice.layout.window(vector, pages), axis)
