"""Flexible conjugate gradients that stop on an estimate of the relative energy error."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from lddm.fem import vectors
from lddm.fem.grid import Array
from lddm.fem.system import State, System
from lddm.fem.threads import over_rows

Preconditioner = Callable[[Array], Array]

_STALL_WINDOW = 20
_ROUNDING = 4 * float(np.finfo(float).eps)


def caution(system: System) -> float:
    """How much error an iteration may fail to see.

    A well-conducting island that the coarse grids miss has an eigenvalue near 1 / contrast, and
    stays invisible until the rest of the error is about sqrt(contrast) times smaller. Pores and
    long pixels hide error in the same way.
    """
    problem = system.problem
    contrast = problem.largest / problem.smallest
    contrast *= (max(problem.pixel_size) / min(problem.pixel_size)) ** 2
    if not system.is_whole and (problem.mask is None or (system.solid != problem.mask).any()):
        contrast *= 1e4
    return max(1.0, sqrt(contrast) / 10)


class ConjugateGradients:
    """Improves a `State` in place. `run` may be called again, with another preconditioner."""

    def __init__(self, system: System, state: State) -> None:
        self._system, self._state = system, state
        self._r, self._p, self._q = (system.grid.zeros() for _ in range(3))
        system.residual(state, self._r)
        self._first_residual = self._residual = self._measure(self._r)[1]
        self.norm = sqrt(system.energy(state.u))
        self._errors: list[float] = []
        self.stalled = False

    @property
    def history(self) -> list[float]:
        """The estimated relative energy error after each iteration."""
        return [error / self.norm if self.norm else 0.0 for error in self._errors]

    @property
    def residual(self) -> float:
        """The 2-norm of the true residual, over that of the first iterate."""
        return self._residual / self._first_residual if self._first_residual else 0.0

    def is_solved(self) -> bool:
        """Whether the first iterate is already exact, as it is where no current flows."""
        flat = self._state.load is None and self.norm <= _ROUNDING * sqrt(self._system.grid.size)
        # At extreme contrast, so small an energy may be real.
        flat = flat and self._system.problem.smallest > 1e-12 * self._system.problem.largest
        if flat:
            self.norm = self._residual = 0.0
        return flat or self._first_residual == 0

    def run(
        self,
        precondition: Preconditioner,
        tol: float,
        max_iterations: int,
        *,
        caution: float = 1.0,
        stop_on_stall: bool = False,
        observe: Callable[[int, float], None] | None = None,
    ) -> bool:
        """Iterate until the estimate is under ``tol``, and return whether it got there."""
        first, curvature, previous = len(self._errors), 0.0, 0.0
        self.stalled = False
        while len(self._errors) < max_iterations:
            before, curvature = self._step(precondition, curvature)
            if not np.isfinite(before):
                self.stalled = True
                break
            # A step measures the error that it started from; the last two give the rate.
            rate = min(1.0, 2 * before / previous) if previous else 1.0
            previous = before
            self._errors.append(caution * rate * before)
            if self._state.load is not None and len(self._errors) < 4:
                self.norm = sqrt(self._system.energy(self._state.u))
            if observe:
                observe(len(self._errors), self._errors[-1] / (self.norm or 1.0))
            if self._errors[-1] <= tol * self.norm:
                self.norm = sqrt(self._system.energy(self._state.u))
                if self._errors[-1] <= tol * self.norm:
                    return self._confirm(tol)
            if stop_on_stall and _has_stalled(self._errors[first:]):
                self.stalled = True
                break
        self.norm = sqrt(self._system.energy(self._state.u))
        self._confirm(tol)
        return False

    def _step(self, precondition: Preconditioner, curvature: float) -> tuple[float, float]:
        """Take one step; return the size of the error that it met, and ``p . A p``."""
        system, r, p, q = self._system, self._r, self._p, self._q
        z = system.grid.wrap(precondition(r))
        zr, zq = np.sum(over_rows(vectors.dot_with_both, r.shape, z, r, q), axis=0)
        if not np.isfinite(zr):
            return np.nan, 0.0
        beta = -zq / curvature if curvature > 0 else 0.0
        slope = sum(over_rows(vectors.turn, r.shape, z, beta, system.free, r, p))
        curvature = system.apply(p, q)
        if curvature <= 0:
            return (np.nan if r.any() else 0.0), 0.0
        over_rows(vectors.advance, r.shape, slope / curvature, p, q, self._state.u, r)
        return sqrt(max(abs(zr), slope**2 / curvature)), curvature

    def _confirm(self, tol: float) -> bool:
        """Recompute the residual, since the updated one falls on past what float64 can hold."""
        self._system.residual(self._state, self._q)
        drift, self._residual = self._measure(self._q)
        self._r, self._q = self._q, self._r
        if self._errors:
            self._errors[-1] = max(self._errors[-1], drift)
        return drift <= tol * self.norm

    def _measure(self, true: Array) -> tuple[float, float]:
        shape = self._system.node_shape
        parts = over_rows(vectors.drift, shape, self._system.links, true, self._r, shape[1])
        drift, size = np.sqrt(sum(parts))
        return float(drift), float(size)


def _has_stalled(errors: list[float]) -> bool:
    """Less than a digit gained over the last stretch of iterations."""
    earlier, recent = errors[:-_STALL_WINDOW], errors[-_STALL_WINDOW:]
    return bool(earlier) and min(recent) > min(earlier) / 10
