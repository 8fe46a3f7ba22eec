"""Finite volumes as a method of `lddm.Solver`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any, TypeVar

import numpy as np

from lddm.core import memory
from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.paged import Paged
from lddm.geometry.runs import LocalComponents
from lddm.physics.conduction.problem.contrast import MOST_FLOATING, Clipped, clip
from lddm.physics.conduction.problem.definition import Problem
from lddm.physics.conduction.problem.load import Load
from lddm.physics.conduction.problem.solution import Solution
from lddm.physics.conduction.volumes.cells import Cells, Medium
from lddm.physics.conduction.volumes.fields import Fields
from lddm.physics.conduction.volumes.interfaces import require_harmless_cap, resisting_medium
from lddm.physics.conduction.volumes.links import harmonic_links
from lddm.physics.conduction.volumes.potential import ScaledLoad, start
from lddm.solvers.cg import Stop
from lddm.solvers.iteration import Outcome, solve_in_place
from lddm.solvers.multigrid.lattice import Equations, Lattice
from lddm.solvers.multigrid.packed import is_worth_packing
from lddm.solvers.multigrid.preconditioner import Multigrid, check_count

NAME = "aggregation"
_SINGLE_VOXELS, _SINGLE_TOL, _SINGLE_CONTRAST = 500_000, 1e-4, 2e6
_WORDS_A_VOXEL, _FIELDS = 11, 7
_WORDS_A_PACKED_VOXEL, _BYTES_BESIDE = 19, 3
Attempt = TypeVar("Attempt")
Parts = tuple[Cells, Lattice, Multigrid]


def precision(voxels: int, tol: float, contrast: float = 1.0) -> Any:
    """float32 where it saves time worth having, and can be expected to reach ``tol``."""
    single = voxels > _SINGLE_VOXELS and tol >= _SINGLE_TOL and contrast <= _SINGLE_CONTRAST
    return np.float32 if single else np.float64


def in_enough_precision(attempt: Callable[[Any], Attempt], dtype: Any, stop: Stop) -> Attempt:
    """Solve in ``dtype``, and again in float64 if rounding stopped that solve."""
    outcome = (solved := attempt(dtype)).outcome  # type: ignore[attr-defined]
    if outcome.converged or len(outcome.history) >= stop.max_iterations or dtype == np.float64:
        return solved
    del solved
    return attempt(np.float64)


def bytes_needed(voxels: int, dtype: Any, kept_fields: int = 0, share: float = 1.0) -> int:
    """The memory of a solve if ``share`` of the voxels conduct, rounded up from `benchmarks`."""
    word, is_packed = np.dtype(dtype).itemsize, is_worth_packing(voxels, share)
    solve = (
        _BYTES_BESIDE + share * _WORDS_A_PACKED_VOXEL * word if is_packed else _WORDS_A_VOXEL * word
    )
    return int(voxels * (solve + _FIELDS * kept_fields * word))


def require_memory(
    voxels: int, dtype: Any, kept_fields: int = 0, sharers: int = 1, share: float = 1.0
) -> None:
    """Refuse a solve that cannot fit, beside the fields of ``kept_fields`` loads."""
    needed = bytes_needed(voxels, dtype, kept_fields, share)
    memory.require_bytes(needed, f"{voxels:,} voxels", sharers)
    check_count(voxels)


@dataclass(frozen=True)
class Solved:
    """A potential, with all that it was found from. Its energy is in the units of ``load``."""

    cells: Cells
    lattice: Lattice
    multigrid: Multigrid
    load: ScaledLoad
    u: Array
    outcome: Outcome
    clipped: Clipped | None = None

    @property
    def k_per_energy(self) -> float:
        return float(self.load.unit**2 / prod(self.cells.problem.lengths) * self.cells.conductance)

    @property
    def conductivity(self) -> float:
        """k, from a load whose mean gradient is one. Exactly zero if no current flows."""
        levels = self.load.levels
        carries = levels is None or self.cells.box.sum(np.isnan(levels).any())
        return self.outcome.energy * self.k_per_energy if carries else 0.0

    def solution(self) -> Solution:
        fields = self.fields()
        solution = self._with(fields, *fields.whole())
        return self.clipped.restored(solution, np.inf) if self.clipped else solution

    def for_writing(self, shares: Array | None = None) -> tuple[Solution, dict[str, Any]]:
        """The solution, then ``a`` and any ``shares`` of the estimate. A volume's are `Paged`."""
        cells = self.cells
        if self.clipped or cells.problem.ndim == 2:
            solution, original = (
                self.solution(),
                self.clipped.original if self.clipped else cells.problem,
            )
            extra = {} if shares is None else {"unresolved": cells.unpacked(shares)}
            return solution, {"a": original.voxels.values(solution.u.dtype), **extra}
        fields = self.fields()
        more = {"a": fields.of(fields.conductivity)}
        if shares is not None:
            more["unresolved"] = Paged(
                cells.box.shape, shares.dtype, partial(cells.unpacked, shares)
            )
        return self._with(fields, *fields.paged()), more

    def fields(self) -> Fields:
        return Fields(self.cells, self.lattice, self.load, self.u)

    def _with(self, fields: Fields, u: Any, gradient: Any, flux: Any) -> Solution:
        outcome = self.outcome
        energy = float(outcome.energy * self.load.unit**2 * self.cells.conductance)
        report = outcome.converged, outcome.history, NAME, outcome.residual, energy
        budget: Any = {"face_fluxes": fields.face_fluxes(), "total_source": self.load.total_source}
        return Solution(u, gradient, flux, *report, "volumes", **budget)


class FiniteVolumes:
    """Sets up at the first load, since its tolerance decides the precision."""

    def __init__(
        self,
        problem: Problem,
        medium: Medium | None = None,
        local: LocalComponents | None = None,
        set_up: Callable[[Problem, Any], Parts] | None = None,
    ) -> None:
        """``local`` are any known components. ``set_up`` gives parts that others share."""
        if not problem.faces("fixed") and not (any(problem.periodic) or problem.keeps_islands):
            raise InputError("edges are all sealed, so nothing sets u; make one of them fixed")
        self._problem, self._local = problem, local
        self._medium = medium or resisting_medium(problem)
        self._set_up = set_up
        self._parts: Parts | None = None

    @property
    def problem(self) -> Problem:
        return self._problem

    def solve(self, load: Load, stop: Stop) -> Solution:
        return self.iterate(load, stop).solution()

    def iterate(self, load: Load, stop: Stop) -> Solved:
        problem, contrast = self._problem, self.contrast
        if problem.films or load.fluxes:  # u may then vary far less than float32 could tell.
            return self.attempt(np.float64, load, stop)
        if contrast > MOST_FLOATING and problem.ranks.size == 1 and not self._medium:
            return _iterate_clipped(problem, load, stop)
        dtype = precision(problem.size, stop.tol, contrast)
        return in_enough_precision(partial(self.attempt, load=load, stop=stop), dtype, stop)

    @property
    def contrast(self) -> float:
        return (self._medium or self._problem).contrast

    def attempt(self, dtype: Any, load: Load, stop: Stop) -> Solved:
        if self._parts is None or np.dtype(self._parts[0].dtype) < dtype:
            self._parts = None
            self._parts = self._set_up(self._problem, dtype) if self._set_up else self._own(dtype)
        cells, lattice, multigrid = self._parts
        scaled, u, source = start(cells, lattice, load)
        outcome = solve_in_place(Equations(lattice, source, scaled.rise), multigrid, u, stop)
        require_harmless_cap(self._problem, outcome.energy, source is not None)
        return Solved(cells, lattice, multigrid, scaled, u, outcome)

    def _own(self, dtype: Any) -> Parts:
        cells, lattice = self.assemble(dtype)
        return cells, lattice, Multigrid(lattice)

    def assemble(self, dtype: Any) -> tuple[Cells, Lattice]:
        problem, medium = self._problem, self._medium
        size, share = problem.voxels.codes.size, (medium or problem).voxels.conducting_share()
        require_memory(size, dtype, sharers=problem.ranks.sharers, share=share)
        cells, a = Cells.connected(problem, dtype, self._local, medium)
        return cells, medium.link(cells, a) if medium else harmonic_links(cells, a)

    def relink(self, problem: Problem) -> None:
        """Take other conductivities in the same cells, and keep the multigrid's aggregates."""
        self._problem, self._medium = problem, resisting_medium(problem)
        if self._parts:
            cells, lattice = relinked(self._parts[0], problem)
            self._parts = cells, lattice, self._parts[2]
            self._parts[2].relink(lattice)


def relinked(cells: Cells, problem: Problem) -> tuple[Cells, Lattice]:
    """The cells and the lattice of another problem in which the same cells conduct."""
    cells = replace(cells, problem=problem, medium=(medium := resisting_medium(problem)))
    a = cells.conductivities(cells.components.solved if cells.components else None)
    return cells, medium.link(cells, a) if medium else harmonic_links(cells, a)


def _iterate_clipped(problem: Problem, load: Load, stop: Stop) -> Solved:
    require_memory(problem.size, np.float64, kept_fields=2)
    clipped = clip(problem, load, on_nodes=False)
    solved = FiniteVolumes(clipped.problem).attempt(np.float64, load, stop)
    judged = clipped.restored(solved.solution(), stop.tol)
    outcome = replace(solved.outcome, converged=judged.converged, history=judged.history)
    return replace(solved, outcome=outcome, clipped=clipped)
