"""The Dirichlet bound on trilinear elements.

Any continuous field that meets the load has at least the true energy (Dirichlet's principle). A
good one comes from a seven-point lattice on the nodes, started from the finite-volume iterate.
"""

from dataclasses import replace
from math import sqrt

import numpy as np

from lddm.core.arrays import Array
from lddm.physics.conduction.bounds import trilinear
from lddm.physics.conduction.trilinear.copies import FULL, MOST_COPIES, tables
from lddm.physics.conduction.volumes.cells import Cells
from lddm.physics.conduction.volumes.potential import ScaledLoad
from lddm.sample.voxels import look_up
from lddm.solvers.cg import Stop
from lddm.solvers.iteration import solve_in_place
from lddm.solvers.multigrid.lattice import Equations, Lattice
from lddm.solvers.multigrid.layout import Layout
from lddm.solvers.multigrid.packed import Packed
from lddm.solvers.multigrid.preconditioner import Multigrid

_LOOSEST, _SHARE_OF_GAP = 0.1, 0.007
_FEWEST_TO_HURRY, _USUAL_TOL, _USUAL_EXCESS = 500_000, 1e-3, 1.95
"""Beside an insulator, the lattice gains about a fortieth of the gap on a start as good as this."""


class TrilinearField:
    """Starts as the interpolant of ``u``, to which it keeps no reference.

    Each rank has the nodes before its voxels. The nodes of a fixed face are frozen.
    """

    def __init__(self, cells: Cells, load: ScaledLoad, u: Array) -> None:
        self._cells, self._load, self._voxels = cells, load, cells.layout
        self._factors, voxels = cells.shape_factors, cells.box
        if cells.problem.ndim == 2:  # One layer of nodes serves both sides of an image.
            voxels = replace(voxels, periodic=(voxels.periodic[0], True, voxels.periodic[2]))
            self._factors, self._voxels = (self._factors[0], 0.0, self._factors[2]), Layout(voxels)
            u = self._voxels.exchange(u.copy(), load.rise)
        ends = (voxels.is_outer(axis, 1) and not voxels.periodic[axis] for axis in range(3))
        shape = tuple(side + end for side, end in zip(voxels.shape, ends, strict=True))
        self._box = box = replace(voxels, shape=shape)
        self._copy, self._owners = tables()
        a = self._conductivities()
        patterns = self._find_patterns(a)
        self._nodes = Packed(box, patterns) if cells.packed else Layout(box)
        self._patterns, self._v = self._nodes.vector(patterns), self._nodes.zeros(a.dtype)
        self._split, self._others = None, np.zeros((1, 1, 1, 1), a.dtype)
        if cells.problem.has_insulator:
            self._split = Packed(box, look_up(self._copy.max(axis=1), patterns))
            self._others = self._split.zeros(a.dtype, MOST_COPIES - 1)
        del patterns
        self._interpolate(a, u)
        # Where most nodes are split, as between rods, the lattice can only spoil its start.
        self._first_energy = self._energy(a) if self._split else np.inf

    def least_energy(self, stop: Stop, energy: float = 0.0, gap: float = 0.0) -> float:
        """Improve the field. The true energy under the load is at most the result.

        ``gap`` is about the least that the bounds will lie apart, over the voxels' ``energy``.
        """
        is_hurried = self._cells.problem.size > _FEWEST_TO_HURRY and stop.tol >= _USUAL_TOL
        if is_hurried and self._first_energy <= energy * (1 + _USUAL_EXCESS * gap):
            return self._first_energy
        lattice = Lattice(self._nodes, self._links(self._conductivities()), self._unknowns())
        # The bound errs by the square of the error, which the iteration overrates about twofold.
        enough = np.clip(2 * sqrt(_SHARE_OF_GAP * gap), 10 * stop.tol, 100 * stop.tol)
        loose = replace(stop, tol=max(stop.tol, min(float(enough), _LOOSEST)))
        solve_in_place(
            Equations(lattice, None, self._load.rise), Multigrid(lattice), self._v, loose
        )
        del lattice
        a = self._conductivities()
        if self._split:
            self._interpolate(a, None)
        return float(np.fmin(self._first_energy, self._energy(a)))

    def _conductivities(self) -> Array:
        a = self._cells.carrying(self._load.levels)
        return a if self._voxels is self._cells.layout else self._voxels.exchange(a)

    def _find_patterns(self, a: Array) -> Array:
        """The nodes' patterns, as a padded array: the nodes' layout is chosen from them."""
        box, patterns = self._box, self._box.zeros(np.uint8)

        def find(pages: range) -> None:
            window = self._voxels.window(a, pages)
            trilinear.find_patterns(box.part(pages).shape, window, patterns[pages.start :])

        box.over_windows(find)
        for face in self._load.face_levels:
            box.face(patterns, *face, 1)[...] = FULL
        return Layout(box).exchange(patterns)

    def _window(self, a: Array, pages: range) -> tuple[Array, Array]:
        return self._voxels.window(a, pages), self._nodes.window(self._patterns, pages)

    def _copies(self, pages: range) -> tuple[Array, Array]:
        others = self._split.window(self._others, pages) if self._split else self._others
        return self._nodes.window(self._v, pages), others

    def _interpolate(self, a: Array, u: Array | None) -> None:
        """Set the nodes from the voxels' ``u``, or without it, the other copies from the owners."""
        nodes, split = self._nodes, self._split

        def fill(pages: range) -> None:
            (cells, patterns), copies = self._window(a, pages), self._copies(pages)
            values = cells if u is None else self._voxels.window(u, pages)
            inputs = cells, patterns, self._owners, self._copy, values, self._factors, u is None
            trilinear.interpolate(self._box.part(pages).shape, *inputs, *copies)
            nodes.store(self._v, pages, copies[0])
            if split:
                split.store(self._others, pages, copies[1])

        self._box.over_windows(fill)
        for face, level in self._load.face_levels.items():
            nodes.set_face(self._v, *face, 1, level)
        nodes.exchange(self._v, self._load.rise)
        if split:
            for values in self._others:
                split.exchange(values, self._load.rise)

    def _links(self, a: Array) -> Array:
        links = self._nodes.zeros(a.dtype, 3)

        def fill(pages: range) -> None:
            part = self._box.part(pages)
            inputs = *self._window(a, pages), self._owners, self._factors
            trilinear.link_owners(part.shape, *inputs, window := part.zeros(a.dtype, 3))
            self._nodes.store(links, pages, window)

        self._box.over_windows(fill)
        return self._nodes.close_seams(links)

    def _unknowns(self) -> Array:
        free = look_up((self._owners > 0).view(np.uint8), self._patterns)
        for face in self._load.face_levels:
            self._nodes.set_face(free, *face, 1, 0)
        return self._nodes.clear_ghosts(free)

    def _energy(self, a: Array) -> float:
        voxels = self._voxels.box

        def of_window(pages: range) -> float:
            inputs = *self._window(a, pages), self._copy, self._factors, *self._copies(pages)
            return trilinear.energy(voxels.part(pages).shape, *inputs)

        return float(voxels.sum(sum(voxels.over_windows(of_window))))
