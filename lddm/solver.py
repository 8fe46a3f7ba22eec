"""`solve` and `Solver`: choosing a method, setting it up, and reporting how it ended."""

import warnings
from collections.abc import Callable, Mapping
from math import prod
from numbers import Integral, Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lddm import memory
from lddm.errors import ConvergenceWarning, InputError
from lddm.fem import sparse
from lddm.fem.cg import ConjugateGradients, Preconditioner, caution
from lddm.fem.system import State, System
from lddm.networks.corrector_layout import read_perceptrons
from lddm.networks.weights import locate
from lddm.problem.definition import FieldLike, Problem, define, reject
from lddm.schwarz.multilevel import Multilevel
from lddm.solution import Solution

METHODS = ("auto", "corrector", "ppno", "amg", "direct")
Progress = Callable[[int, float], None]

_DIRECT_CELLS = 2_500
_CORRECTOR_CONTRAST = 1e12
_ITERATIVE_ASPECT = 32


class Solver:
    """Solves ``-div(a grad u) = source`` for any number of load cases after one set-up.

    A solver holds work space, so give each thread its own.

    Parameters
    ----------
    a : (rows, cols) conductivities, or (rows, cols, 2, 2) symmetric matrices ordered (x, y).
        Row 0 is the top. Zeros are pores.
    mask : (rows, cols), true for the cells inside the domain. u is fixed on its rim.
    method : "corrector", "ppno", "amg", "direct", or "auto" to choose and, if need be, change.
    edges : maps "left", "right", "top" and "bottom" to "fixed" (default), "sealed" or "periodic".
    pixel_size : a cell's side, or its (width, height).
    weights : a folder of weights to use in place of those in the package.
    network : False runs the corrector with zero network output, and "ppno" with exact tiles.
    """

    def __init__(
        self,
        a: ArrayLike,
        *,
        mask: ArrayLike | None = None,
        method: str = "auto",
        edges: Mapping[str, str] | None = None,
        pixel_size: float | tuple[float, float] = 1.0,
        weights: str | Path | None = None,
        network: bool = True,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"method is {method!r}; choose from {', '.join(METHODS)}")
        cells = prod(getattr(a, "shape", ())[:2])
        memory.require(cells, "exact tiles" if method == "ppno" and not network else method)
        problem = define(a, mask, edges, pixel_size)
        self._may_switch = method == "auto"
        self._weights, self._network = weights, network
        self._system = System(problem)
        self._use(_choose(problem) if self._may_switch else method)

    def solve(
        self,
        g: FieldLike,
        *,
        tol: float = 1e-4,
        source: FieldLike | None = None,
        jump: tuple[float, float] = (0.0, 0.0),
        max_iterations: int = 500,
        progress: Progress | None = None,
    ) -> Solution:
        """Solve one load case. Warns with `ConvergenceWarning` if it stops short.

        Parameters
        ----------
        g : (rows + 1, cols + 1) node values, a number, or a function of arrays (x, y) with the
            origin at the bottom left. Only fixed nodes are read.
        tol : the relative error in the energy norm. For "ppno", the successive error.
        source : (rows, cols) cell values, a number, or a function of (x, y).
        jump : how much u rises over one period along x and along y, for periodic edges.
        progress : called with the iteration and its error estimate.
        """
        if not (isinstance(tol, Real) and 1e-15 <= tol < 1):
            raise InputError(f"tol must be at least 1e-15 and less than 1, not {tol!r}")
        if not (isinstance(max_iterations, Integral) and max_iterations > 0):
            raise InputError(f"max_iterations must be a positive integer, not {max_iterations!r}")
        state = self._system.start(g, source, jump)
        run = self._run_schwarz if self._method == "ppno" else self._run_conjugate_gradients
        solution = run(state, tol, max_iterations, progress)
        if not solution.converged:
            reached = solution.history[-1] if solution.history else np.nan
            warnings.warn(
                f"{solution.method} did not converge: its error estimate is {reached:.2g} after "
                f"{solution.iterations} iterations, and tol is {tol:g}. Allow more iterations, "
                "loosen tol, or try another method",
                ConvergenceWarning,
                stacklevel=2,
            )
        return solution

    def _use(self, method: str) -> None:
        self._method = method
        if method == "ppno":
            self._set_up_schwarz()
            return
        self._precondition: Preconditioner
        if method == "corrector":
            networks = read_perceptrons(locate(method, self._weights)) if self._network else None
            self._precondition = Multilevel(self._system.stencil(np.float32), networks)
        else:
            memory.require(prod(self._system.problem.shape), method)
            prepare = sparse.ruge_stuben if method == "amg" else sparse.factorise
            self._precondition = sparse.MatrixPreconditioner.build(self._system.stencil(), prepare)

    def _run_conjugate_gradients(
        self, state: State, tol: float, max_iterations: int, progress: Progress | None
    ) -> Solution:
        system = self._system
        iteration = ConjugateGradients(system, state)
        converged = iteration.is_solved()
        while not converged:
            fallback = self._may_switch and self._method == "corrector"
            fallback = fallback and memory.fits(system.grid.size, "amg")
            converged = iteration.run(
                self._precondition,
                tol,
                max_iterations,
                caution=1.0 if self._method == "direct" else caution(system),
                stop_on_stall=fallback,
                observe=progress,
            )
            if not (fallback and iteration.stalled):
                break
            self._use("amg")
        history, residual, norm = iteration.history, iteration.residual, iteration.norm
        del iteration  # Frees three vectors before the fields are allocated.
        energy = (norm * state.unit) ** 2 * system.problem.largest
        return Solution(*system.fields(state), converged, history, self._method, residual, energy)

    def _set_up_schwarz(self) -> None:
        from lddm.schwarz.additive import AdditiveSchwarz, ExactTiles, LearnedTiles
        from lddm.schwarz.tiling import Tiling

        problem = self._system.problem
        width, height = problem.pixel_size
        if problem.is_tensor or width != height or set(problem.edges.values()) != {"fixed"}:
            raise InputError("method 'ppno' needs scalar a, square pixels and fixed edges")
        mask = np.ones(problem.shape, bool) if problem.mask is None else problem.mask
        reject("a", mask & (problem.a == 0), problem.a, "method 'ppno' cannot solve with pores")
        learned = LearnedTiles(self._weights)
        operator = learned if self._network else ExactTiles(learned.size)
        self._schwarz = AdditiveSchwarz(problem.a, Tiling(mask, operator.size), operator)

    def _run_schwarz(
        self, state: State, tol: float, max_iterations: int, progress: Progress | None
    ) -> Solution:
        if state.load is not None:
            raise InputError("method 'ppno' cannot solve with a source")
        system, schwarz = self._system, self._schwarz
        g = np.zeros(system.node_shape)
        g[system.fixed] = state.fixed_values
        first, last = system.grid.zeros(2)
        system.residual(state, first)
        history = []
        for u, successive in schwarz.iterates(schwarz.extend(g), tol, max_iterations):  # noqa: B007
            history.append(successive)
            if progress:
                progress(len(history), successive)
        system.nodes(state.u)[...] = np.nan_to_num((u - state.offset) / state.unit)
        system.residual(state, last)
        residual = float(np.linalg.norm(last) / (np.linalg.norm(first) or 1.0))
        gradient = schwarz.gradient(u) / system.problem.pixel_size[0]
        flux, converged = -system.problem.a * gradient, history[-1] <= tol
        return Solution(
            u, gradient, flux, converged, history, "ppno", residual, system.energy_of(u)
        )


def solve(
    a: ArrayLike,
    g: FieldLike,
    *,
    mask: ArrayLike | None = None,
    method: str = "auto",
    tol: float = 1e-4,
    edges: Mapping[str, str] | None = None,
    pixel_size: float | tuple[float, float] = 1.0,
    source: FieldLike | None = None,
    jump: tuple[float, float] = (0.0, 0.0),
    max_iterations: int = 500,
    weights: str | Path | None = None,
    network: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """Solve ``-div(a grad u) = source`` with ``u = g`` on the fixed boundary.

    The arguments are those of `Solver` and `Solver.solve`.
    """
    solver = Solver(
        a,
        mask=mask,
        method=method,
        edges=edges,
        pixel_size=pixel_size,
        weights=weights,
        network=network,
    )
    return solver.solve(
        g, tol=tol, source=source, jump=jump, max_iterations=max_iterations, progress=progress
    )


def _choose(problem: Problem) -> str:
    """The fastest method for this kind of problem, as docs/performance.md measures it."""
    cells = prod(problem.shape)
    stretched = max(problem.pixel_size) > _ITERATIVE_ASPECT * min(problem.pixel_size)
    if cells <= _DIRECT_CELLS or (stretched and memory.fits(cells, "direct")):
        return "direct"
    return "amg" if problem.largest > _CORRECTOR_CONTRAST * problem.smallest else "corrector"
