"""`solve` and `Solver`: choosing a method, setting it up, and reporting how it ended."""

import warnings
from collections.abc import Callable, Mapping
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lddm.core import memory
from lddm.core.errors import ConvergenceWarning, InputError
from lddm.corrector.method import corrector
from lddm.elements.method import amg, direct
from lddm.ppno.method import TiledOperator
from lddm.problem.definition import FieldLike, Problem, define
from lddm.problem.method import Load, Method, Options, Progress, Stop
from lddm.problem.solution import Solution

_DIRECT_CELLS = 2_500
_CORRECTOR_CONTRAST = 1e12
_ITERATIVE_ASPECT = 32


def _fastest(problem: Problem, options: Options) -> Method:
    """The fastest method for this kind of problem, as docs/performance.md measures it."""
    cells = prod(problem.shape)
    stretched = max(problem.pixel_size) > _ITERATIVE_ASPECT * min(problem.pixel_size)
    if cells <= _DIRECT_CELLS or (stretched and memory.fits(cells, "direct")):
        return direct(problem, options)
    if problem.largest > _CORRECTOR_CONTRAST * problem.smallest:
        return amg(problem, options)
    return corrector(problem, options, rescue=True)


METHODS: dict[str, Callable[[Problem, Options], Method]] = {
    "auto": _fastest,
    "corrector": corrector,
    "ppno": TiledOperator,
    "amg": amg,
    "direct": direct,
}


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
    device : where "ppno" runs its networks: "cpu", "cuda", or "auto" for CUDA if there is one.
    anderson : how many earlier sweeps "ppno" mixes into each iterate; 8 suits most domains. With 0
        it is the paper's plain iteration.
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
        device: str = "auto",
        anderson: int = 0,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"method is {method!r}; choose from {', '.join(METHODS)}")
        if method != "ppno" and (device not in ("auto", "cpu") or anderson):
            given = f"anderson is {anderson!r}" if anderson else f"device is {device!r}"
            raise InputError(f"{given}, which only method 'ppno' can use")
        memory.require(prod(getattr(a, "shape", ())[:2]), method)
        self._method = METHODS[method](
            define(a, mask, edges, pixel_size), Options(weights, network, device, anderson)
        )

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
        stop = Stop.checked(tol, max_iterations, progress)
        solution = self._method.solve(Load(g, source, jump), stop)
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
    device: str = "auto",
    anderson: int = 0,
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
        device=device,
        anderson=anderson,
    )
    return solver.solve(
        g, tol=tol, source=source, jump=jump, max_iterations=max_iterations, progress=progress
    )
