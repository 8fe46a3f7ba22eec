"""Choosing a scheme and a method, and reporting how a solve ended."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from lddm.core import memory
from lddm.core.errors import ConvergenceWarning, InputError, TileWarning
from lddm.physics.conduction.corrector.method import corrector
from lddm.physics.conduction.elements.method import Clipping, amg, direct
from lddm.physics.conduction.problem.contrast import MOST_FLOATING
from lddm.physics.conduction.problem.definition import Problem
from lddm.physics.conduction.problem.method import Method, Options
from lddm.physics.conduction.problem.solution import Solution
from lddm.sample.voxels import Voxels

AGGREGATION = "aggregation"
_DIRECT_CELLS = 2_500
_CORRECTOR_CONTRAST = 1e12
_ITERATIVE_ASPECT = 32


def _fastest(problem: Problem, options: Options) -> Method:
    """The fastest method for this kind of problem, as the benchmark ``choices`` measures it."""
    cells = prod(problem.shape)
    stretched = problem.aspect > _ITERATIVE_ASPECT
    if cells <= _DIRECT_CELLS or (stretched and memory.fits(cells, "direct")):
        return direct(problem, options)
    if problem.largest > _CORRECTOR_CONTRAST * problem.smallest:
        return amg(problem, options, rescue=True)
    # Its network costs more than it saves, so it runs only with weights of the caller's own.
    has_own = options.weights is not None
    return corrector(problem, replace(options, network=options.network and has_own), rescue=True)


METHODS: dict[str, Callable[..., Method]] = {
    "auto": _fastest,
    "corrector": corrector,
    "amg": amg,
    "direct": direct,
}
_OFFERED = {
    ("elements", 2): (*METHODS, "ppno"),
    ("elements", 3): ("auto", AGGREGATION, "fourier"),
    ("volumes", 2): ("auto", AGGREGATION),
    ("volumes", 3): ("auto", AGGREGATION),
}


def choose_scheme(
    shape: tuple[int, ...], scheme: str | None, method: str, volumes_for: str = ""
) -> str:
    """Finite volumes for a volume of numbers, and else elements, unless told otherwise.

    ``volumes_for`` names anything given that only finite volumes take.
    """
    known = dict.fromkeys(name for names in _OFFERED.values() for name in names)
    if method not in known:
        raise InputError(f"method is {method!r}; choose from {', '.join(known)}")
    if volumes_for:
        if scheme == "elements" or method not in _OFFERED["volumes", 3] or len(shape) > 3:
            given = (
                "matrices"
                if len(shape) > 3
                else f"scheme {scheme!r}"
                if scheme == "elements"
                else f"method {method!r}"
            )
            raise InputError(f"only finite volumes take {volumes_for}, and they cannot use {given}")
        scheme = scheme or "volumes"
    ndim, is_tensor = 3 if len(shape) in (3, 5) else 2, len(shape) > 3
    prefers_volumes = method == AGGREGATION if ndim == 2 else not (is_tensor or method == "fourier")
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


def only_for_volumes(voxels: Voxels) -> str:
    """For `choose_scheme`."""
    return "`interfaces`" if voxels.interfaces else ""


def on_elements(problem: Problem, method: str, options: Options) -> Method:
    if problem.ndim == 3:
        from lddm.physics.conduction.trilinear.method import Trilinear  # No image's solve loads it.

        return Trilinear(problem, method)
    build = partial(METHODS[method], options=options)
    is_extreme = problem.contrast > MOST_FLOATING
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
    if solution.converged:
        return
    reached = solution.history[-1] if solution.history else np.nan
    message = (
        f"{solution.method} did not converge: its error estimate is {reached:.2g} after "
        f"{solution.iterations} iterations, and tol is {tol:g}. {advice(contrast)}"
    )
    if solution.error and reached <= tol:
        worst = max(solution.error, key=solution.error.__getitem__)
        message = (
            f"ppno did not converge: its sweeps have settled, but the {worst} errs by about "
            f"{solution.error[worst]:.0%}. Keep `guard` on, and lower tol or use `coarse`; or use "
            "the default method"
        )
    warnings.warn(message, ConvergenceWarning, stacklevel=3)


def warn_of_rejected_tiles(solution: Solution) -> None:
    if solution.rejected_tiles and solution.tiles:
        message = (
            f"{solution.rejected_tiles} of the {sum(solution.tiles.values())} tiles came out badly "
            "wrong, and were solved exactly instead. A network does that on a material unlike its "
            "training. The default method is faster there; `guard=False` keeps the wrong tiles"
        )
        warnings.warn(message, TileWarning, stacklevel=3)
