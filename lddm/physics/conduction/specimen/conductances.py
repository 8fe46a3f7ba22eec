"""Conduction through the specimen, which has a conductivity for each face."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import Factors, Shape, at, kernel, typed
from lddm.core.progress import begin
from lddm.measure.directional import NAMES
from lddm.physics.conduction import work
from lddm.physics.conduction.problem.definition import Problem
from lddm.physics.conduction.problem.experiments import unit_gradient
from lddm.physics.conduction.volumes.cells import Cells, Medium
from lddm.physics.conduction.volumes.links import with_plates
from lddm.physics.conduction.volumes.method import Solved
from lddm.physics.conduction.volumes.plates import methods
from lddm.sample.voxels import Voxels
from lddm.solvers.cg import Stop
from lddm.solvers.multigrid.lattice import Lattice
from lddm.specimen.faces import FaceValues

WEAKEST = 1e-4
"""The weakest link between two cells of the solve, as a share of the poorest conductor. With this
floor, any two cells that touch are joined."""


def solve_on_faces(
    specimen: FaceValues, problem: Problem, sides: str, axes: tuple[int, ...], stop: Stop
) -> Iterator[tuple[int, Solved]]:
    """Solve on the cells of ``problem``. The specimen's k is this k times its best conductivity."""
    box = Cells(problem, np.float32).box
    taking_part = specimen.open_cells(box)
    voxels = Voxels(taking_part.reshape(problem.own_shape), np.array([0.0, 1.0]))
    has_insulator = bool(box.sum(not taking_part.all()))
    medium = Medium(voxels, 1.0, 1 / specimen.poorest, has_insulator, partial(_link, specimen))
    for method, group in methods(problem, sides, axes, medium):
        for axis in group:
            begin(f"solving for the specimen's {NAMES[axis]}", work.SPECIMEN_SOLVE * problem.size)
            yield axis, method.iterate(unit_gradient(method.problem, axis), stop)


def _link(specimen: FaceValues, cells: Cells, a: Array) -> Lattice:
    box, layout, weakest = cells.box, cells.layout, WEAKEST * specimen.poorest
    links = layout.zeros(cells.dtype, 3)
    plates = {face: np.empty(np.delete(box.shape, face[0]), np.float32) for face in cells.fixed}

    def link(pages: range) -> None:
        part, faces = box.part(pages), specimen.window(pages)
        inputs = faces, layout.window(a, pages), part.shape, cells.shape_factors, weakest
        _link_faces(*inputs, window := part.zeros(cells.dtype, 3))
        layout.store(links, pages, window)
        for (axis, end), plate in plates.items():
            if axis or (pages.stop == box.shape[0] if end else pages.start == 0):
                span = np.s_[pages.start : pages.stop] if axis else np.s_[:]
                plate[span] = part.face(faces[axis], axis, end, 1 - end)

    def at_plate(axis: int, end: int) -> Array:
        return np.maximum(plates[axis, end], weakest) * layout.face(a, axis, end, 1)

    box.over_windows(link)
    return with_plates(cells, a, links, at_plate)


@kernel
def _link_faces(
    faces: Array,
    a: Array,
    shape: Shape,
    factors: Factors,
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
