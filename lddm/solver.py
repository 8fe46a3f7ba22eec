"""`solve` and `Solver`: choosing a method, setting it up, and reporting how it ended."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.core import memory
from lddm.core.cg import Progress, Stop
from lddm.core.errors import ConvergenceWarning, InputError
from lddm.corrector.method import corrector, network_pays
from lddm.elements.method import Clipping, amg, direct
from lddm.elements.trilinear import method as trilinear
from lddm.ppno.method import TiledOperator
from lddm.problem.contrast import MOST_FLOATING
from lddm.problem.definition import Problem, define
from lddm.problem.load import FieldLike, Load
from lddm.problem.method import Method, Options
from lddm.problem.solution import Solution
from lddm.sample.sample import PixelSize, Sample, cell_shape, findings_of, unpack
from lddm.sample.voxels import Voxels
from lddm.scan.findings import warn_of
from lddm.volumes import method as volumes

_DIRECT_CELLS = 2_500
_CORRECTOR_CONTRAST = 1e12
_ITERATIVE_ASPECT = 32
_ONLY_FOR_PPNO: dict[str, tuple[object, ...]] = {
    "anderson": (0,),
    "device": ("auto", "cpu"),
    "schwarz": ("additive",),
    "coarse": (False,),
}


def _fastest(problem: Problem, options: Options) -> Method:
    """The fastest method for this kind of problem, as docs/performance.md measures it."""
    cells = prod(problem.shape)
    stretched = problem.aspect > _ITERATIVE_ASPECT
    if cells <= _DIRECT_CELLS or (stretched and memory.fits(cells, "direct")):
        return direct(problem, options)
    if problem.largest > _CORRECTOR_CONTRAST * problem.smallest:
        return amg(problem, options, rescue=True)
    pays = options.weights is not None or network_pays(problem)
    return corrector(problem, replace(options, network=options.network and pays), rescue=True)


METHODS: dict[str, Callable[..., Method]] = {
    "auto": _fastest,
    "corrector": corrector,
    "ppno": TiledOperator,
    "amg": amg,
    "direct": direct,
}
_OFFERED = {
    ("elements", 2): tuple(METHODS),
    ("elements", 3): trilinear.METHODS,
    ("volumes", 2): ("auto", volumes.NAME),
    ("volumes", 3): ("auto", volumes.NAME),
}


def choose_scheme(shape: tuple[int, ...], scheme: str | None, method: str) -> str:
    """Finite volumes for a volume of numbers, and else elements, unless told otherwise."""
    known = dict.fromkeys(name for names in _OFFERED.values() for name in names)
    if method not in known:
        raise InputError(f"method is {method!r}; choose from {', '.join(known)}")
    ndim, is_tensor = 3 if len(shape) in (3, 5) else 2, len(shape) > 3
    prefers_volumes = (
        method == volumes.NAME if ndim == 2 else not (is_tensor or method == "fourier")
    )
    scheme = scheme or ("volumes" if prefers_volumes else "elements")
    if (scheme, ndim) not in _OFFERED:
        raise InputError(f"scheme is {scheme!r}; choose from elements, volumes")
    if is_tensor and scheme == "volumes":
        raise InputError("finite volumes take one number a cell; matrices take scheme 'elements'")
    if method not in (offered := _OFFERED[scheme, ndim]):
        where = {"aggregation": "with volumes", "fourier": "in 3-D, with elements"}
        raise InputError(
            f"method {method!r} is offered only {where.get(method, 'in 2-D, with elements')}; "
            f"choose from {', '.join(offered)}"
        )
    return scheme


def check_options(method: str, options: Options) -> None:
    for name, usual in _ONLY_FOR_PPNO.items():
        if method != "ppno" and (given := getattr(options, name)) not in usual:
            raise InputError(f"{name} is {given!r}, which only method 'ppno' can use")


def on_elements(problem: Problem, method: str, options: Options) -> Method:
    if problem.ndim == 3:
        return trilinear.Trilinear(problem, method)
    build = partial(METHODS[method], options=options)
    is_extreme = problem.contrast > MOST_FLOATING and method != "ppno"
    return Clipping(problem, build) if is_extreme else build(problem)


def advice(contrast: float) -> str:
    """For a solve that did not converge."""
    if contrast <= MOST_FLOATING:
        return "Allow more iterations, loosen tol, or try another method"
    return (
        f"The conductivities span a factor of {contrast:.0e}, which strains floating point: "
        "write 0 for an insulator, lower the best conductor, or loosen tol"
    )


def warn_unless_converged(solution: Solution, tol: float, contrast: float) -> None:
    if not solution.converged:
        reached = solution.history[-1] if solution.history else np.nan
        warnings.warn(
            f"{solution.method} did not converge: its error estimate is {reached:.2g} after "
            f"{solution.iterations} iterations, and tol is {tol:g}. {advice(contrast)}",
            ConvergenceWarning,
            stacklevel=3,
        )


class Solver:
    """Solves ``-div(a grad u) = source`` for any number of load cases after one set-up.

    Threads may share a solver, and then take turns; with one each, they solve side by side.

    Parameters
    ----------
    a : a `Sample`; or (rows, cols) or (pages, rows, cols) conductivities, or with two more axes
        symmetric matrices ordered (x, y[, z]). Row 0 is the top. Zeros insulate.
    mask : true for the cells inside the domain. u is fixed on its rim, except that finite volumes
        seal it.
    method : "corrector", "ppno", "amg" or "direct" for an image's elements, "aggregation" or
        "fourier" for a volume's, "aggregation" for finite volumes, or "auto" to choose.
    edges : maps "left", "right", "top", "bottom" and, in 3-D, "front" (page 0) and "back" to
        "fixed" (default), "sealed" or "periodic".
    pixel_size : a cell's side, or its (width, height[, depth]).
    weights : a folder of weights to use in place of those in the package.
    network : False runs the corrector with zero network output, and "ppno" with exact tiles.
        "auto" leaves the network off where it does not pay, unless ``weights`` are given.
    device : where "ppno" runs its networks: "cpu", "cuda", or "auto" for CUDA if there is one.
    anderson : how many earlier sweeps "ppno" mixes into each iterate; 8 suits most domains. With 0
        it is the paper's plain iteration.
    scheme : "elements" (bilinear or trilinear; the default in 2-D and for matrices) or "volumes"
        (cell-centred).
    schwarz : how "ppno" joins its tiles: "additive", the paper's Algorithm 1, or "alternating",
        the iteration of its theorem.
    coarse : give "ppno" a coarse level, so that its sweeps do not grow with the domain.
    """

    def __init__(
        self,
        a: ArrayLike | Sample | Voxels,
        *,
        mask: ArrayLike | None = None,
        method: str = "auto",
        edges: Mapping[str, str] | None = None,
        pixel_size: PixelSize = 1.0,
        weights: str | Path | None = None,
        network: bool = True,
        device: str = "auto",
        anderson: int = 0,
        scheme: str | None = None,
        schwarz: str = "additive",
        coarse: bool = False,
    ) -> None:
        voxels, mask, pixel_size = unpack(a, mask, pixel_size)
        warn_of(findings_of(a, whole=False) if isinstance(a, Sample) else ())
        scheme = choose_scheme(voxels.shape, scheme, method)
        options = Options(weights, network, device, anderson, schwarz, coarse)
        check_options(method, options)
        if scheme == "volumes":
            volumes.require_room(
                prod(voxels.shape), np.float32, kept_fields=1, share=voxels.conducting_share()
            )
        elif len(shape := cell_shape(voxels.shape)) == 3:
            trilinear.require_room(prod(shape), np.float32, kept_fields=1)
        else:
            memory.require(prod(voxels.shape[:2]), method)
        own = Voxels(voxels.codes.copy(), voxels.table)
        problem = define(own, None if mask is None else np.array(mask), edges, pixel_size)
        self._method = (
            volumes.FiniteVolumes(problem)
            if scheme == "volumes"
            else on_elements(problem, method, options)
        )
        self._contrast, self._turn = problem.contrast, RLock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_turn": None}  # A lock cannot be copied.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _turn=RLock())

    def solve(
        self,
        g: FieldLike,
        *,
        tol: float = 1e-4,
        source: FieldLike | None = None,
        jump: tuple[float, ...] = (0.0, 0.0),
        max_iterations: int = 500,
        progress: Progress | None = None,
    ) -> Solution:
        """Solve one load case. Warns with `ConvergenceWarning` if it stops short.

        Parameters
        ----------
        g : node values (one more than the cells along each axis), a number, or a function of
            arrays (x, y[, z]) with the origin at the bottom left of the front. Only the fixed
            boundary is read. Finite volumes also take a mapping from sides to their cells' values.
        tol : the relative error in the energy norm. For "ppno", the successive error.
        source : cell values, a number, or a function of (x, y[, z]).
        jump : how much u rises over one period along each of x, y[, z], for periodic edges.
        progress : called with the iteration and its error estimate.
        """
        stop = Stop.checked(tol, max_iterations, progress)
        with self._turn:  # The preconditioner holds work space.
            solution = self._method.solve(Load(g, source, jump), stop)
        warn_unless_converged(solution, tol, self._contrast)
        return solution


def solve(
    a: ArrayLike | Sample | Voxels,
    g: FieldLike,
    *,
    mask: ArrayLike | None = None,
    method: str = "auto",
    tol: float = 1e-4,
    edges: Mapping[str, str] | None = None,
    pixel_size: PixelSize = 1.0,
    source: FieldLike | None = None,
    jump: tuple[float, ...] = (0.0, 0.0),
    max_iterations: int = 500,
    weights: str | Path | None = None,
    network: bool = True,
    progress: Progress | None = None,
    device: str = "auto",
    anderson: int = 0,
    scheme: str | None = None,
    schwarz: str = "additive",
    coarse: bool = False,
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
        scheme=scheme,
        schwarz=schwarz,
        coarse=coarse,
    )
    return solver.solve(
        g, tol=tol, source=source, jump=jump, max_iterations=max_iterations, progress=progress
    )
