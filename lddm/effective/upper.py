"""An upper bound on the conductance of the voxel image: the energy of a trilinear field.

Any continuous field that meets the load has at least the true energy (Dirichlet's principle). A
good one comes from a seven-point lattice on the nodes, started from the finite-volume iterate.
"""

from dataclasses import replace

import numpy as np

from lddm.core.arrays import Array
from lddm.effective import corners
from lddm.problem.method import Stop
from lddm.problem.voxels import look_up
from lddm.volumes.cells import Cells, State
from lddm.volumes.lattice import Lattice, no_members

_LOOSEST = 0.1


def upper_energy(cells: Cells, state: State, stop: Stop) -> float:
    """The true energy under this state's load is at most this. It frees the state's u."""
    field = _NodeField(cells, state)
    a = field.conductivities()
    field.find_patterns(a)
    copies = field.interpolated(a)
    # Where most nodes are split, as between rods, the lattice can only spoil its start.
    best = field.energy(a, copies) if cells.volume.has_pores else np.inf
    split = field.split_nodes()
    state.u = np.empty((0, 0, 0), a.dtype)
    v, starts = copies[0].copy(), copies.reshape(len(copies), -1)[:, split]
    del copies
    links = field.links(a)
    del a
    # The bound errs by the square of this tolerance, which is nothing beside the gap.
    loose = replace(stop, tol=max(stop.tol, min(10 * stop.tol, _LOOSEST)))
    Lattice(field.box, links, field.unknowns()).solve(v, state.rise, loose)
    del links
    a, copies = field.conductivities(), field.no_copies()
    copies.reshape(len(copies), -1)[:, split], copies[0] = starts, v
    return float(np.fmin(best, field.energy(a, field.interpolated(a, copies))))


class _NodeField:
    """Each rank has the nodes before its voxels. The nodes of a fixed face are frozen."""

    def __init__(self, cells: Cells, state: State) -> None:
        self._cells, self._state, voxels = cells, state, cells.box
        self._factors = cells.shape_factors
        if cells.volume.ndim == 2:  # One layer of nodes serves both sides of an image.
            voxels = replace(voxels, periodic=(voxels.periodic[0], True, voxels.periodic[2]))
            self._factors = (self._factors[0], 0.0, self._factors[2])
        ends = (voxels.is_outer(axis, 1) and not voxels.periodic[axis] for axis in range(3))
        shape = tuple(side + end for side, end in zip(voxels.shape, ends, strict=True))
        self._voxels, self.box = voxels, replace(voxels, shape=shape)
        self._frozen = {face: state.face_levels[face] for face in cells.own_fixed()}
        self._copy, self._owners = corners.tables()
        self._patterns = self.box.zeros(np.uint8)
        voxels.exchange(state.u, state.rise)

    def conductivities(self) -> Array:
        return self._voxels.exchange(self._cells.carrying(self._state))

    def find_patterns(self, a: Array) -> None:
        self.box.over_pages(corners.find_patterns, self.box.shape, a, self._patterns)
        for face in self._frozen:
            self.box.face(self._patterns, *face, 1)[...] = corners.FULL
        self.box.exchange(self._patterns)

    def split_nodes(self) -> Array:
        is_split = self._owners != np.arange(len(self._owners))
        return np.flatnonzero(look_up(is_split, self._patterns))

    def no_copies(self) -> Array:
        count = corners.MOST_COPIES if self._cells.volume.has_pores else 1
        return self.box.zeros(self._cells.dtype, count)

    def interpolated(self, a: Array, solved: Array | None = None) -> Array:
        """From the finite volumes; or if the owners are ``solved``, the other copies from them."""
        box, state = self.box, self._state
        copies = self.no_copies() if solved is None else solved
        inputs = a, self._patterns, self._owners, self._copy, state.u, self._factors
        box.over_pages(corners.interpolate, box.shape, *inputs, solved is not None, copies)
        for face, level in self._frozen.items():
            box.face(copies[0], *face, 1)[...] = level
        for values in copies:
            box.exchange(values, state.rise)
        return copies

    def links(self, a: Array) -> Array:
        box, links = self.box, self.box.zeros(a.dtype, 3)
        inputs = a, self._patterns, self._owners, self._factors
        box.over_pages(corners.link_owners, box.shape, *inputs, links)
        unused = np.empty_like(links[0, 0])
        box.ranks.exchange(links[0, 1], links[0, -2], unused, links[0, -1], box.periodic[0])
        for axis in (axis for axis in (1, 2) if box.periodic[axis]):
            box.face(links[axis], axis, 1)[...] = box.face(links[axis], axis, 0, 1)
        return links

    def unknowns(self) -> Array:
        box, member = self.box, no_members(self.box)
        is_owned = self._owners > 0
        for page, patterns in zip(box.inner(member), box.inner(self._patterns), strict=True):
            page[...] = is_owned.take(patterns)
        for face in self._frozen:
            box.face(member, *face, 1)[...] = 0
        return member

    def energy(self, a: Array, copies: Array) -> float:
        voxels, sums = self._voxels, np.zeros(self._voxels.shape[0])
        inputs = a, self._patterns, self._copy, self._factors, copies
        voxels.over_pages(corners.energy, voxels.shape, *inputs, sums)
        return float(voxels.ranks.sum(sums.sum()))
