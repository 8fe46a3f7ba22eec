"""A generated specimen's own conductivity, from cut cells on grids finer than any scan of it."""

from dataclasses import dataclass

import numpy as np

from lddm.conduction.problem.definition import Problem, define
from lddm.conduction.specimen.conductances import Conductances, face_window
from lddm.conduction.specimen.cut_cells import cut_links
from lddm.conduction.volumes.cells import Cells
from lddm.core.arrays import Array
from lddm.geometry.open_shares import HALO, lifted
from lddm.linear.cg import Stop

_STOP = Stop(5e-4, 100)
"""So tight that labels do not depend on the solver, and a kept training outlives changes to it."""


@dataclass(frozen=True)
class Trial:
    """A measurement between two plates, on a block of a scan."""

    corner: tuple[int, ...]
    side: int
    axis: int
    """0 for x, 1 for y and 2 for z."""
    phases: tuple[float, float]
    """The conductivities where the level set is negative and positive. The larger is 1."""
    pixel_size: tuple[float, ...]

    def block(self, values: Array, factor: int = 1, halo: int = 0) -> Array:
        """From an array on cells ``factor`` times finer, mirrored beyond the block."""
        window = tuple(slice(factor * k, factor * (k + self.side)) for k in self.corner)
        return np.pad(values[window], halo, "symmetric")

    def problem(self, factor: int = 1) -> Problem:
        shape = (factor * self.side,) * len(self.corner)
        return define(np.ones(shape, np.float32), pixel_size=self.pixel_size)


def cut_conductivity(trial: Trial, level_set: Array, factor: int) -> float:
    """From a level set on cells ``factor`` times finer than the scan's."""
    problem, block = trial.problem(factor), lifted(trial.block(level_set, factor, HALO))
    cells = Cells(problem, np.float32)
    faces = cells.box.zeros(np.float32, 3)
    for axis in cells.axes:
        faces[face_window(axis, cells.box.shape)] = cut_links([block], trial.phases, axis)
    found = Conductances(faces, tuple(sorted(trial.phases)))
    ((_, solved),) = found.solves(problem, "sealed", (trial.axis,), _STOP)
    return solved.conductivity


def true_conductivity(trial: Trial, twice: Array, four_times: Array) -> float:
    """Extrapolated at the scheme's order, which is lower between two conductors."""
    coarse, fine = cut_conductivity(trial, twice, 2), cut_conductivity(trial, four_times, 4)
    if min(coarse, fine) <= 0:
        return 0.0
    return fine * (fine / coarse) ** (1 / 3 if 0 in trial.phases else 0.85)
