"""A load case on the cells: its scaled form, and the field that a solve starts from."""

from dataclasses import dataclass
from math import prod

import numpy as np

from lddm.conduction.problem.definition import Face
from lddm.conduction.problem.load import Load, require_balance
from lddm.conduction.volumes.cells import Cells
from lddm.conduction.volumes.currents import plane_conductances
from lddm.core.arrays import Array, require_finite
from lddm.multigrid.lattice import Lattice


@dataclass(frozen=True, eq=False)
class ScaledLoad:
    """A load, scaled to order one: the user's field is ``offset + unit * u``."""

    rise: tuple[float, ...]
    levels: Array | None
    """Each local component's constant, or NaN if it carries current. None if all conduct."""
    face_levels: dict[Face, float]
    """The first value on each of this rank's fixed faces."""
    offset: float
    unit: float


def start(cells: Cells, lattice: Lattice, load: Load) -> tuple[ScaledLoad, Array, Array | None]:
    """The scaled load, a first u and the source. u is exact on a laminate and with no current."""
    problem, box, layout = cells.problem, cells.box, cells.layout
    values = {
        face: load.on_face(problem, given).reshape(np.delete(box.shape, face[0]))
        for face, given in cells.fixed.items()
    }
    rise = np.array(cells.lifted(load.rise(problem), 0.0))
    given = None if load.source is None else _source(cells, lattice, load)
    own = [end for plane in values.values() for end in (plane.min(), plane.max())]
    ends = box.concatenate(np.array(own, float))
    offset = float(ends.min() / 2 + ends.max() / 2) if len(ends) else 0.0
    sizes = [np.ptp(ends) if len(ends) else 0, *np.abs(rise)]
    unit = (
        float(max(*sizes, 0 if given is None else box.ranks.each(np.abs(given).max()).max())) or 1.0
    )
    require_finite(unit)
    values = {face: ((v - offset) / unit).astype(cells.dtype) for face, v in values.items()}
    rise /= unit
    levels = cells.components.levels(values, rise) if cells.components else None
    (steps, page), u, source = (
        _planes_in_series(lattice, values, rise),
        layout.zeros(cells.dtype),
        None,
    )

    def fill(pages: range) -> None:
        window = box.part(pages).zeros(u.dtype)
        np.add(steps[pages, None, None], page, out=box.part(pages).inner(window))
        if cells.components and levels is not None:
            cells.components.local.paint(window, pages, levels)
        layout.store(u, pages, window)

    box.over_windows(fill)
    for face, plane in values.items():
        layout.set_face(u, *face, 0, plane)
    if given is not None:
        np.divide(given, unit, out=box.inner(padded := box.zeros(cells.dtype)))
        source = layout.vector(padded)
    face_levels = {face: float(plane.flat[0]) for face, plane in values.items()}
    return ScaledLoad(tuple(rise.tolist()), levels, face_levels, offset, unit), u, source


def _planes_in_series(
    lattice: Lattice, values: dict[Face, Array], rise: Array
) -> tuple[Array, Array]:
    """A value for each page, and a page to add to it."""
    box, dtype, totals = lattice.box, lattice.links.dtype, np.zeros((2, 3, 2))
    for (axis, end), plane in values.items():
        totals[:, axis, end] = plane.sum(dtype=float), plane.size
    sums, counts = box.sum(totals)
    means = sums / np.maximum(counts, 1)
    drops = np.where(counts.all(axis=1), means[:, 1] - means[:, 0], rise)
    pages, rows, cols = (
        drop * (_profile(lattice, axis) - 0.5) if drop else np.zeros(box.shape[axis])
        for axis, drop in enumerate(drops)
    )
    level = means.sum() / max(1, np.count_nonzero(counts))
    return pages.astype(dtype), (level + rows[:, None] + cols).astype(dtype)


def _profile(lattice: Lattice, axis: int) -> Array:
    """From 0 at the first face to 1 at the last."""
    box, sums = lattice.box, plane_conductances(lattice, axis)
    resistance = 1 / sums if sums.min() > 1e-300 else np.ones(len(sums))
    if box.periodic[axis]:
        resistance[[0, -1]] /= 2
    first = box.first_page if axis == 0 else 0
    return (np.cumsum(resistance) / resistance.sum())[first : first + box.shape[axis]]


def _source(cells: Cells, lattice: Lattice, load: Load) -> Array:
    problem = cells.problem
    values = load.in_cells(problem, cells.unpacked(lattice.free) > 0, None)
    if not problem.faces("fixed"):
        check_balance(cells, values)
    return values.reshape(cells.box.shape) * (prod(problem.spacing) / cells.conductance)


def check_balance(cells: Cells, source: Array) -> None:
    """For a problem in which nothing is fixed."""
    if found := cells.components:
        local = found.local.numbers(range(cells.box.shape[0])).ravel()
        sums = (np.bincount(local, v.ravel(), len(found.solved)) for v in (source, abs(source)))
        require_balance(*(found.combined(each, np.add, 0) for each in sums))
    else:
        require_balance(*cells.box.sum([source.sum(), abs(source).sum()]))
