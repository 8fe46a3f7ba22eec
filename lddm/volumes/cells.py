"""Cell-centred finite volumes: harmonic links between voxels, and u fixed on the outer faces."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.kernels import at, kernel, typed
from lddm.problem.method import Load
from lddm.problem.volume import Face, Volume
from lddm.volumes.bodies import Bodies
from lddm.volumes.box import Box
from lddm.volumes.lattice import Lattice, no_members


@dataclass
class State:
    """An iterate and its load, scaled to order one: the field is ``offset + unit * u``."""

    u: Array
    source: Array | None
    rise: tuple[float, ...]
    levels: Array | None
    """By piece: the constant that solves it, or NaN if it carries current. None without pores."""
    face_levels: dict[Face, float]
    """The first value on each of this rank's fixed faces."""
    offset: float
    unit: float


class Cells:
    """The lattice of a volume, with ``a`` divided by its largest value."""

    def __init__(self, volume: Volume, dtype: Any) -> None:
        self.volume, self.dtype = volume, np.dtype(dtype)
        self.box = box = Box(volume.a.shape, volume.periodic, volume.ranks, volume.first_page)
        self.fixed = volume.faces("fixed")
        sides = np.array(volume.spacing)
        if volume.ndim == 2:  # Any thickness gives the same answer.
            sides[1] = np.sqrt(sides[0] * sides[2])
        side = np.cbrt(sides).prod()
        self.shape_factors = tuple(((side / sides) ** 2).tolist())
        """The conductance of a voxel along each axis, over that of a cube."""
        self.conductance = volume.largest * side * volume.spacing[1] / sides[1]
        """That of a unit link, in the user's units."""
        self.bodies: Bodies | None = None
        a = self.conductivities()
        if volume.has_pores:
            self.bodies = Bodies(box, a, self.fixed)
            self.keep(a, self.bodies.solved)
        links, member = box.zeros(dtype, 3), no_members(box)
        arguments = box.exchange(a), box.shape, self.shape_factors, links, member
        box.over_pages(_link, *arguments, count=box.shape[0] + 1)
        for axis, end in self.own_fixed():
            outer = 2 * self.shape_factors[axis] * box.face(a, axis, end, 1)
            box.face(links[axis], axis, end, 1 - end)[...] = outer
        del a, arguments
        self.lattice = Lattice(box, links, member)

    def conductivities(self) -> Array:
        """Padded, with zero ghosts."""
        box = self.box
        a, voxels, largest = box.zeros(self.dtype), self.volume.a, self.volume.largest
        inner = box.inner(a)
        if voxels.table is None:

            def scale(start: int, stop: int) -> None:
                np.divide(voxels.codes[start:stop], largest, out=inner[start:stop], dtype=a.dtype)

            box.over_pages(scale)
        else:
            table = (voxels.table / largest).astype(a.dtype)
            box.over_pages(_look_up, np.ascontiguousarray(voxels.codes), table, a)
        return a

    def keep(self, a: Array, wanted: Array) -> None:
        """Zero the pieces that are not ``wanted``."""
        if self.bodies and not wanted[1:].all():
            self.bodies.pieces.paint(a, np.where(wanted, np.nan, 0))

    def carrying(self, state: State) -> Array:
        """The conductivity of the bodies that carry current, with fresh ghosts."""
        a = self.conductivities()
        if state.levels is not None:
            self.keep(a, np.isnan(state.levels))
        return self.box.exchange(a)

    def start(self, load: Load) -> State:
        """The first iterate. It is exact on a laminate, and on a body that carries no current."""
        volume, box, ranks = self.volume, self.box, self.box.ranks
        with ranks.together():
            values = {face: volume.face_values(load.g, face) for face in self.own_fixed()}
            rise = volume.rise(load.jump)
            source = None if load.source is None else self._source(load.source)
        own = [end for plane in values.values() for end in (plane.min(), plane.max())]
        ends = ranks.concatenate(np.array(own, float))
        offset = float(ends.min() / 2 + ends.max() / 2) if len(ends) else 0.0
        sizes = [np.ptp(ends) if len(ends) else 0, *np.abs(rise)]
        unit = float(max(*sizes, 0 if source is None else np.abs(source).max())) or 1.0
        values = {face: ((v - offset) / unit).astype(self.dtype) for face, v in values.items()}
        rise /= unit
        u = self._blend(values, rise)
        levels = None
        if self.bodies:
            levels = self.bodies.levels(values, rise)
            self.bodies.pieces.paint(u, levels)
        for face, plane in values.items():
            box.face(u, *face)[...] = plane
        if source is not None:
            source, given = box.zeros(self.dtype), source
            np.divide(given, unit, out=box.inner(source))
        face_levels = {face: float(plane.flat[0]) for face, plane in values.items()}
        return State(u, source, tuple(rise.tolist()), levels, face_levels, offset, unit)

    def own_fixed(self) -> list[Face]:
        return [face for face in self.fixed if self.box.is_outer(*face)]

    def _blend(self, values: dict[Face, Array], rise: Array) -> Array:
        """Along each axis, the field of the sample's planes in series."""
        box, totals = self.box, np.zeros((2, 3, 2))
        for (axis, end), plane in values.items():
            totals[:, axis, end] = plane.sum(dtype=float), plane.size
        sums, counts = box.ranks.sum(totals)
        means = sums / np.maximum(counts, 1)
        drops = np.where(counts.all(axis=1), means[:, 1] - means[:, 0], rise)
        pages, rows, cols = (
            drop * (self._profile(axis) - 0.5) if drop else np.zeros(box.shape[axis])
            for axis, drop in enumerate(drops)
        )
        level = means.sum() / max(1, np.count_nonzero(counts))
        page, u = (level + rows[:, None] + cols).astype(self.dtype), box.zeros(self.dtype)
        inner, steps = box.inner(u), pages.astype(self.dtype)[:, None, None]
        box.over_pages(lambda start, stop: np.add(steps[start:stop], page, out=inner[start:stop]))
        return u

    def _profile(self, axis: int) -> Array:
        """From 0 at the first face to 1 at the last."""
        box, links = self.box, self.lattice.links[axis]
        planes = links[tuple(slice(1, n + 1 + (k == axis)) for k, n in enumerate(box.shape))]
        subscripts = f"ijk->i{('', 'j', 'k')[axis]}"
        parts = box.over_pages(lambda a, b: np.einsum(subscripts, planes[a:b]), count=len(planes))
        sums = np.concatenate(parts).astype(float)
        if axis == 0:
            sums = box.ranks.concatenate(sums if box.ranks.is_last else sums[:-1])
        else:
            sums = box.ranks.sum(sums.sum(axis=0))
        resistance = 1 / sums if sums.min() > 1e-300 else np.ones(len(sums))
        if box.periodic[axis]:
            resistance[[0, -1]] /= 2
        first = box.first_page if axis == 0 else 0
        return (np.cumsum(resistance) / resistance.sum())[first : first + box.shape[axis]]

    def _source(self, source: Any) -> Array:
        volume, box = self.volume, self.box
        values = volume.cell_values(source)
        stranded = (values != 0) & (box.inner(self.lattice.member) == 0)
        rule = "that cell has no conducting path to a fixed edge, so there is no steady state"
        volume.reject("source", stranded, values, rule)
        if not self.fixed:
            bodies = self._body_numbers().ravel()
            net, gross = (np.bincount(bodies, v.ravel()) for v in (values, np.abs(values)))
            if np.any(np.abs(net) > 1e-9 * gross):
                raise InputError("source must sum to zero over each body when no edge is fixed")
        return values * (prod(volume.spacing) / self.conductance)

    def _body_numbers(self) -> Array:
        """For each voxel, in one process."""
        if not self.bodies:
            return np.ones(self.box.shape, np.intp)
        first = self.bodies.combined(np.arange(len(self.bodies.solved)), np.minimum, 2**62)
        return first[self.bodies.pieces.numbers()]


@kernel
def _look_up(start: int, stop: int, codes: Array, table: Array, a: Array) -> None:
    _, rows, cols = codes.shape
    values = at(table, 0)
    for k in range(start, stop):
        for i in range(rows):
            line = at(codes, (k * rows + i) * cols)
            out = at(a, ((k + 1) * a.shape[1] + i + 1) * a.shape[2] + 1)
            for j in range(cols):
                out[j] = values[line[j]]


@kernel
def _link(
    start: int, stop: int, a: Array, shape: Any, factors: Any, links: Array, member: Array
) -> None:
    """Along each axis there is one more link than voxels."""
    row, zero = a.shape[2], typed(a, 0)
    page = a.shape[1] * row
    for k in range(start, stop):
        for i in range(shape[1] + 1):
            first = (k + 1) * page + (i + 1) * row + 1
            here, free = at(a, first), at(member, first)
            for axis in range(3):
                if (k == shape[0] and axis != 0) or (i == shape[1] and axis != 1):
                    continue
                w, step = at(links, axis * a.size + first), (page, row, 1)[axis]
                factor = typed(a, 2 * factors[axis])
                for j in range(shape[2] + (axis == 2)):
                    low, high = min(here[j], here[j - step]), max(here[j], here[j - step])
                    link = factor * low * (high / (low + high))
                    w[j] = link if low > zero else zero
            if k < shape[0] and i < shape[1]:
                for j in range(shape[2]):
                    free[j] = here[j] > zero
