"""What is read from an iterate: its fields, and the currents through its planes."""

from collections.abc import Iterator

import numpy as np

from lddm.core.arrays import Array
from lddm.problem.volume import ARRAY_AXES, SIGNS
from lddm.problem.voxels import batches
from lddm.volumes.box import Box
from lddm.volumes.cells import Cells, State

_SINGLE_RANGE, _SINGLE_OFFSET = 1e20, 10


def cell_fields(cells: Cells, state: State) -> tuple[Array, Array, Array]:
    """``u``, its gradient and the flux in the user's units; a flux is the mean of two faces'."""
    volume, box, axes = cells.volume, cells.box, ARRAY_AXES[cells.volume.ndim]
    scales = np.log10([state.unit, volume.largest, *volume.spacing])
    fits = np.abs(scales).sum() < np.log10(_SINGLE_RANGE)
    dtype = cells.dtype if fits and abs(state.offset) <= _SINGLE_OFFSET * state.unit else float
    u = np.empty(box.shape, dtype)
    gradient, flux = (np.empty((len(axes), *box.shape), dtype) for _ in range(2))
    unknown = box.inner(cells.lattice.member)

    def fill(start: int, stop: int) -> None:
        for pages in _batches(box, start, stop):
            a = volume.a[pages].values(dtype)
            u[pages] = box.inner(state.u)[pages]
            u[pages] = np.where(unknown[pages], state.offset + state.unit * u[pages], np.nan)
            for k, (axis, sign) in enumerate(zip(axes, SIGNS, strict=False)):
                currents = _drops(box, state.u, axis, pages) * _links(cells, axis, pages)
                lines, out = currents.swapaxes(0, axis), flux[k, pages]
                np.add(lines[1:], lines[:-1], out=out.swapaxes(0, axis))
                area = np.prod(volume.spacing) / volume.spacing[axis]
                out *= float(sign * state.unit * cells.conductance / (2 * area))
                with np.errstate(invalid="ignore"):
                    np.divide(out, -a, out=gradient[k, pages])

    box.over_pages(fill)
    if not cells.fixed:
        _remove_means(cells, u)
    return volume.as_given(u), volume.as_given(gradient), volume.as_given(flux)


def plane_currents(cells: Cells, state: State, axis: int) -> Array:
    """Through each plane of faces across ``axis``, towards its end."""
    box = cells.box
    subscripts = f"ijk,ijk->i{('', 'j', 'k')[axis]}"

    def band(start: int, stop: int) -> list[Array]:
        return [
            np.einsum(subscripts, _links(cells, axis, pages), _drops(box, state.u, axis, pages))
            for pages in _batches(box, start, stop)
        ]

    sums = np.concatenate([part for parts in box.over_pages(band) for part in parts], dtype=float)
    return box.ranks.sum(sums.sum(axis=0)) if axis else box.ranks.concatenate(sums)


def mutual_energy(cells: Cells, first: State, second: State) -> float:
    """Of two periodic fields. It errs by the product of their errors, where a flux errs by one."""
    box, total = cells.box, 0.0
    for axis in range(3):
        for pages in _batches(box, 0, box.shape[0]):
            drops = (_drops(box, state.u, axis, pages) for state in (first, second))
            products = _links(cells, axis, pages) * next(drops) * next(drops)
            total += products.swapaxes(0, axis)[:-1].sum(dtype=float)
    return float(box.ranks.sum(total))


def _batches(box: Box, start: int, stop: int) -> Iterator[slice]:
    for batch in batches(np.broadcast_to(0, (stop - start, *box.shape[1:]))):
        yield slice(start + batch.start, min(start + batch.stop, stop))


def _window(box: Box, axis: int, pages: slice, shift: int = 0) -> tuple[slice, ...]:
    """The voxels after each link along ``axis``, or with a shift of -1 those before."""
    spans = [(pages.start, pages.stop), (0, box.shape[1]), (0, box.shape[2])]
    return tuple(
        slice(low + 1 + shift, high + 2 + shift) if k == axis else slice(low + 1, high + 1)
        for k, (low, high) in enumerate(spans)
    )


def _links(cells: Cells, axis: int, pages: slice) -> Array:
    return cells.lattice.links[axis][_window(cells.box, axis, pages)]


def _drops(box: Box, u: Array, axis: int, pages: slice) -> Array:
    return u[_window(box, axis, pages, -1)] - u[_window(box, axis, pages)]


def _remove_means(cells: Cells, u: Array) -> None:
    """Nothing else sets the level of a body that touches no fixed face."""
    if not cells.bodies:
        u -= cells.box.ranks.sum(u.sum(dtype=float)) / cells.volume.size
        return
    bodies, pieces = cells.bodies, cells.bodies.pieces.numbers()
    totals = np.bincount(pieces.ravel(), u.ravel(), len(bodies.solved))
    counts = bodies.combined(bodies.pieces.sizes(), np.add, 0)
    u -= (bodies.combined(totals, np.add, 0) / np.maximum(counts, 1))[pieces]
