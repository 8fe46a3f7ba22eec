"""Finite volumes as a method of `lddm.Solver`."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from lddm.core import memory
from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.problem.contrast import MOST_FLOATING, Drive, temper
from lddm.problem.method import Load, Stop
from lddm.problem.solution import Solution
from lddm.problem.volume import MAX_VOXELS, Volume
from lddm.problem.voxels import Voxels
from lddm.volumes.cells import Cells, State
from lddm.volumes.fields import cell_fields

NAME = "aggregation"
_SINGLE_VOXELS, _SINGLE_TOL, _SINGLE_CONTRAST = 500_000, 1e-4, 2e6
_WORDS_A_VOXEL, _FIELDS = 11, 7


def precision(voxels: int, tol: float, contrast: float = 1.0) -> Any:
    """float32 where it saves time worth having, and can be expected to reach ``tol``."""
    single = voxels > _SINGLE_VOXELS and tol >= _SINGLE_TOL and contrast <= _SINGLE_CONTRAST
    return np.float32 if single else np.float64


def require_room(voxels: int, dtype: Any, kept_fields: int = 0, sharers: int = 1) -> None:
    """Refuse a solve that cannot fit, beside the fields of ``kept_fields`` loads."""
    words = _WORDS_A_VOXEL + _FIELDS * kept_fields
    memory.require_bytes(voxels * words * np.dtype(dtype).itemsize, f"{voxels:,} voxels", sharers)
    if voxels > MAX_VOXELS:
        raise InputError(
            f"{voxels:,} voxels is over the limit of {MAX_VOXELS:,} a process; use more MPI ranks"
        )


@dataclass(frozen=True)
class Solved:
    cells: Cells
    state: State
    converged: bool
    history: list[float]
    residual: float
    scaled_energy: float
    """In the units of ``cells`` and ``state``."""
    lowered_by: Array | None = None
    """At extreme contrast, the conductivities of ``cells`` over the user's."""

    def solution(self) -> Solution:
        fields = cell_fields(self.cells, self.state)
        if self.lowered_by is not None:
            fields[1][...] *= self.lowered_by
        energy = float(self.scaled_energy * self.state.unit**2 * self.cells.conductance)
        return Solution(
            *fields, self.converged, self.history, NAME, self.residual, energy, "volumes"
        )


class FiniteVolumes:
    """Sets up at the first load, since its tolerance decides the precision."""

    def __init__(self, volume: Volume) -> None:
        if not volume.faces("fixed") and not any(volume.periodic):
            raise InputError("edges are all sealed, so nothing sets u; make one of them fixed")
        self._volume = volume
        self._cells: Cells | None = None

    def solve(self, load: Load, stop: Stop) -> Solution:
        return self.iterate(load, stop).solution()

    def iterate(self, load: Load, stop: Stop) -> Solved:
        volume = self._volume
        if volume.contrast > MOST_FLOATING and volume.ranks.size == 1:
            return _iterate_tempered(volume, load, stop)
        dtype = precision(volume.size, stop.tol, volume.contrast)
        solved = self.attempt(dtype, load, stop)
        ran_out = len(solved.history) >= stop.max_iterations
        if solved.converged or ran_out or solved.cells.dtype == np.float64:
            return solved
        del solved
        return self.attempt(np.float64, load, stop)

    def attempt(self, dtype: Any, load: Load, stop: Stop) -> Solved:
        if self._cells is None or self._cells.dtype < dtype:
            self._cells, ranks = None, self._volume.ranks
            with ranks.together():
                require_room(self._volume.a.codes.size, dtype, sharers=ranks.sharers)
            self._cells = Cells(self._volume, dtype)
        cells = self._cells
        state = cells.start(load)
        converged, iteration = cells.lattice.solve(state.u, state.rise, stop, state.source)
        state.source = None
        return Solved(
            cells, state, converged, iteration.history, iteration.residual, iteration.norm**2
        )


def _iterate_tempered(volume: Volume, load: Load, stop: Stop) -> Solved:
    require_room(volume.size, np.float64, kept_fields=2)
    a, fixed = volume.a.values(), volume.faces("fixed")
    numbers = np.arange(a.size).reshape(a.shape)
    held = np.concatenate([[], *(numbers.take(-end, axis).ravel() for axis, end in fixed)])
    values = np.concatenate([[], *(volume.face_values(load.g, face).ravel() for face in fixed)])
    cells, rise = np.unravel_index(held.astype(int), a.shape), volume.rise(load.jump)
    tempered = temper(
        a, Drive(cells, values, volume.periodic, rise, load.source is not None), False
    )
    a *= tempered.factor
    lowered = replace(volume, a=Voxels(a), largest=float(a.max()))
    solved = FiniteVolumes(lowered).attempt(np.float64, load, stop)
    tempered, fields = replace(tempered, factor=volume.as_given(tempered.factor)), solved.solution()
    size = prod(volume.spacing)
    is_harmless = tempered.share(fields.gradient, fields.flux, size, fields.energy) <= stop.tol
    return replace(solved, converged=solved.converged and is_harmless, lowered_by=tempered.factor)
