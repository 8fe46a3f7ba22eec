"""The staircase's links: harmonic means between cells, and half a cell to a fixed face."""

from collections.abc import Callable
from math import ulp
from typing import Any

import numpy as np

from lddm.conduction.volumes.cells import Cells
from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel, typed
from lddm.multigrid.lattice import Lattice


def harmonic_links(cells: Cells, a: Array) -> Lattice:
    """``a`` is as `Cells.connected` gives it."""

    def link(pages: range, window: Array, links: Array) -> None:
        _link(window, cells.box.part(pages).shape, cells.shape_factors, links)

    return linked(cells, a, link, lambda axis, end: cells.layout.face(a, axis, end, 1))


def linked(
    cells: Cells,
    a: Array,
    link: Callable[[range, Array, Array], None],
    at_plate: Callable[[int, int], Array],
) -> Lattice:
    """The lattice whose unknowns are the cells where ``a`` is not zero.

    ``link(pages, a, links)`` fills a window, and ``at_plate(axis, end)`` gives the conductivity
    between a fixed face and its cells' centres.
    """
    layout, box = cells.layout, cells.box
    links, free = layout.zeros(cells.dtype, 3), (a > 0).view(np.uint8)

    def fill(pages: range) -> None:
        link(pages, layout.window(a, pages), window := box.part(pages).zeros(cells.dtype, 3))
        layout.store(links, pages, window)

    box.over_windows(fill)
    for axis, end in cells.fixed:
        outer = 2 * cells.shape_factors[axis] * at_plate(axis, end)
        if (film := cells.films.get((axis, end))) is not None:
            film = film / cells.conductance
            outer = outer * film / np.maximum(outer + film, ulp(0.0))
        layout.set_face(links[axis], axis, end, 1 - end, outer)
    return Lattice(layout, links, layout.clear_ghosts(free))


@kernel
def _link(a: Array, shape: Any, factors: Any, links: Array) -> None:
    """Along each axis there is one more link than voxels."""
    row, zero = a.shape[2], typed(a, 0)
    page = a.shape[1] * row
    for k in range(shape[0] + 1):
        for i in range(shape[1] + 1):
            first = (k + 1) * page + (i + 1) * row + 1
            here = at(a, first)
            for axis in range(3):
                if (k == shape[0] and axis != 0) or (i == shape[1] and axis != 1):
                    continue
                w, step = at(links, axis * a.size + first), (page, row, 1)[axis]
                factor = typed(a, 2 * factors[axis])
                for j in range(shape[2] + (axis == 2)):
                    low, high = min(here[j], here[j - step]), max(here[j], here[j - step])
                    link = factor * low * (high / (low + high))
                    w[j] = link if low > zero else zero
