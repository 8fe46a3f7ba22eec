"""Solves along several axes between plates, which share one lattice and its aggregates.

The lattice is built with plates on all their faces, and its multigrid with none. Each solve then
joins its own two plates, which only changes the ground of the coarse levels.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lddm.core.arrays import Array
from lddm.geometry.components import Components
from lddm.geometry.runs import LocalComponents
from lddm.physics.conduction.problem.definition import SIDES, Face, Problem
from lddm.physics.conduction.problem.experiments import experiments
from lddm.physics.conduction.volumes.cells import Cells, Medium
from lddm.physics.conduction.volumes.method import FiniteVolumes, Parts
from lddm.solvers.multigrid.lattice import Lattice
from lddm.solvers.multigrid.preconditioner import Multigrid


def methods(
    problem: Problem,
    sides: str,
    axes: tuple[int, ...],
    medium: Medium | None = None,
    may_share: bool = True,
) -> Iterator[tuple[FiniteVolumes, tuple[int, ...]]]:
    """A method for each set of edges, and the axes that it serves.

    Where they share, each one spoils the lattice of the one before, and its unknowns include the
    components that touch only another's plates.
    """
    cells = Cells(problem, float, medium)
    local = cells.local_components() if cells.filling.has_insulator else None
    posed = experiments(problem, sides, axes)
    joined = _Plates(problem, axes, medium, local).joined if may_share and len(posed) > 1 else None
    for each, group in posed:
        yield FiniteVolumes(each, medium, local, joined), group


class _Plates:
    def __init__(
        self,
        problem: Problem,
        axes: tuple[int, ...],
        medium: Medium | None,
        local: LocalComponents | None,
    ) -> None:
        fixed = {side: "fixed" for axis in axes for side in SIDES[axis]}
        every = replace(problem, edges=dict.fromkeys(problem.edges, "sealed") | fixed)
        self._method = FiniteVolumes(every, medium, local)
        self._parts: Parts | None = None
        self._links: dict[Face, Array] = {}

    def joined(self, problem: Problem, dtype: Any) -> Parts:
        """With the plates of ``problem`` alone."""
        cells, lattice, multigrid = self._set_up(dtype)
        cells = replace(cells, problem=problem)
        if cells.components:
            local = cells.components.local
            held = {face: local.on_face(*face) for face in cells.fixed}
            cells = replace(cells, components=Components(cells.box, local, held))
        self._join(lattice, [*cells.fixed])
        on_plates = lattice.layout.zeros(dtype)
        for face in cells.fixed:
            lattice.layout.set_face(on_plates, *face, 0, 1)
        return cells, lattice, multigrid.grounded_by(on_plates)

    def _set_up(self, dtype: Any) -> Parts:
        if self._parts is None or self._parts[0].dtype != dtype:
            self._parts = None
            cells, lattice = self._method.assemble(dtype)
            self._links = {
                (axis, end): lattice.layout.face(lattice.links[axis], axis, end, 1 - end).copy()
                for axis, end in cells.fixed
            }
            self._join(lattice, [])
            self._parts = cells, lattice, Multigrid(lattice)
        return self._parts

    def _join(self, lattice: Lattice, faces: list[Face]) -> None:
        for (axis, end), links in self._links.items():
            values = links * ((axis, end) in faces)
            lattice.layout.set_face(lattice.links[axis], axis, end, 1 - end, values)
