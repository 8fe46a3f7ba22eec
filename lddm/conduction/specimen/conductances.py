"""The specimen as a conductivity for each face, and the solve on those."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lddm.conduction import work
from lddm.conduction.problem.definition import Problem
from lddm.conduction.problem.experiments import NAMES, experiments, unit_gradient
from lddm.conduction.specimen.sparse_pages import SparsePages
from lddm.conduction.volumes.cells import Cells, Medium
from lddm.conduction.volumes.links import with_plates
from lddm.conduction.volumes.method import FiniteVolumes, Solved
from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel, typed
from lddm.core.progress import begin
from lddm.geometry.box import Box
from lddm.linear.cg import Stop
from lddm.multigrid.lattice import Lattice
from lddm.sample.voxels import Voxels

WEAKEST = 1e-4
"""Of the poorest conductor. No link between two cells of the solve is weaker, so that the cells
that touch are the cells that are joined."""
_LEAST_OPENING = 0.01


def face_window(axis: int, shape: tuple[int, ...]) -> tuple[Any, ...]:
    """Of `Conductances.faces`: those across ``axis`` that bound a block of ``shape``."""
    return axis, *(slice(1, 1 + side + (k == axis)) for k, side in enumerate(shape))


@dataclass(frozen=True, eq=False)
class Conductances:
    faces: Array | SparsePages
    """As the links of a dense `Lattice`: (3, padded shape), here over the best conductivity."""
    phases: tuple[float, ...]
    """The pure phases' conductivities in the same unit, rising."""

    @property
    def poorest(self) -> float:
        return min(value for value in self.phases if value > 0)

    def solves(
        self, problem: Problem, sides: str, axes: tuple[int, ...], stop: Stop
    ) -> Iterator[tuple[int, Solved]]:
        """On the cells of ``problem``. Its k times the best conductivity is the specimen's."""
        box = Cells(problem, np.float32).box
        taking_part = self.open_cells(box)
        voxels = Voxels(taking_part.reshape(problem.own_shape), np.array([0.0, 1.0]))
        has_insulator = bool(box.sum(not taking_part.all()))
        medium = Medium(voxels, 1.0, 1 / self.poorest, has_insulator, self._link)
        local = Cells(problem, np.float32, medium).local_components() if has_insulator else None
        for posed, group in experiments(problem, sides, axes):
            method = FiniteVolumes(posed, medium, local)
            for axis in group:
                begin(f"solving for the specimen's {NAMES[axis]}", work.SPECIMEN_SOLVE * posed.size)
                yield axis, method.iterate(unit_gradient(posed, axis), stop)

    def open_cells(self, box: Box) -> Array:
        """Bytes: 1 for each cell that has an open face."""
        found, least = np.empty(box.shape, np.uint8), _LEAST_OPENING * self.poorest
        box.over_windows(lambda run: _find_open(self.window(run), least, found[run.start :]))
        return found

    def window(self, pages: range) -> Array:
        return np.ascontiguousarray(self.faces[:, pages.start : pages.stop + 2])

    def _link(self, cells: Cells, a: Array) -> Lattice:
        box, layout, weakest = cells.box, cells.layout, WEAKEST * self.poorest
        links = layout.zeros(cells.dtype, 3)
        plates = {face: np.empty(np.delete(box.shape, face[0]), np.float32) for face in cells.fixed}

        def link(pages: range) -> None:
            part, faces = box.part(pages), self.window(pages)
            inputs = faces, layout.window(a, pages), part.shape, cells.shape_factors, weakest
            _link_faces(*inputs, window := part.zeros(cells.dtype, 3))
            layout.store(links, pages, window)
            for (axis, end), plate in plates.items():
                if axis or (pages.stop == box.shape[0] if end else pages.start == 0):
                    own = np.s_[pages.start : pages.stop] if axis else np.s_[:]
                    plate[own] = part.face(faces[axis], axis, end, 1 - end)

        def at_plate(axis: int, end: int) -> Array:
            return np.maximum(plates[axis, end], weakest) * layout.face(a, axis, end, 1)

        box.over_windows(link)
        return with_plates(cells, a, links, at_plate)


@kernel
def _find_open(faces: Array, least: float, taking_part: Array) -> None:
    (_, pages, height, row), (_, rows, cols) = faces.shape, taking_part.shape
    page, size = height * row, faces.size // 3
    for k in range(pages - 2):
        for i in range(rows):
            w = at(faces, (k + 1) * page + (i + 1) * row + 1)
            out = at(taking_part, (k * rows + i) * cols)
            for j in range(cols):
                widest = max(w[j], w[j + page], w[j + size], w[j + size + row])
                out[j] = max(widest, w[j + 2 * size], w[j + 2 * size + 1]) > least


@kernel
def _link_faces(
    faces: Array,
    a: Array,
    shape: Any,
    factors: Any,
    weakest: float,
    links: Array,
) -> None:
    """Along each axis there is one more link than voxels."""
    row, floor = a.shape[2], typed(a, weakest)
    page = a.shape[1] * row
    for k in range(shape[0] + 1):
        for i in range(shape[1] + 1):
            first = (k + 1) * page + (i + 1) * row + 1
            for axis in range(3):
                if (k == shape[0] and axis != 0) or (i == shape[1] and axis != 1):
                    continue
                here, step, factor = at(a, first), (page, row, 1)[axis], typed(a, factors[axis])
                face, w = at(faces, axis * a.size + first), at(links, axis * a.size + first)
                for j in range(shape[2] + (axis == 2)):
                    w[j] = factor * max(face[j], floor) * here[j] * here[j - step]
