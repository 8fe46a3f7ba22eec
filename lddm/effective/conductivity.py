"""Effective conductivity of an image, with bounds on its distance from the truth."""

import warnings
from dataclasses import dataclass, field
from math import prod
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.core import memory
from lddm.core.errors import InputError, ResolutionWarning
from lddm.problem.definition import Field, Problem, define
from lddm.problem.method import Progress
from lddm.problem.solution import Solution
from lddm.solver import Solver

_AXES = ("kx", "ky")
_WIDE_BOUNDS = 0.1
_MOST_PHASES = 64


@dataclass(frozen=True, eq=False)
class Conductivity:
    """In the units of ``a``. x runs along the columns and y up the picture.

    Attributes
    ----------
    kx, ky : along each axis; exactly zero where no conducting path crosses the sample.
    tensor : (2, 2) with periodic sides, else None.
    bounds : ``{"kx": (lower, upper), "ky": ...}`` on the true value for the pixel image, with
        sealed sides and no pores; else None. The upper bounds are ``kx`` and ``ky``.
    phase_fractions : the area fraction of each conductivity; None for more than 64 or for matrices.
    flux_balance : the largest relative difference in current between two cross-sections.
    tortuosity : ``fraction * a / k`` along (x, y) where only one phase conducts, else None.
    solutions : the fields for loads along (x, y), if ``keep_fields`` was set.
    """

    kx: float
    ky: float
    tensor: Field | None
    bounds: dict[str, tuple[float, float]] | None
    converged: bool
    method: str
    phase_fractions: dict[float, float] | None
    flux_balance: float
    tortuosity: tuple[float, float] | None
    solutions: tuple[Solution, ...] = field(repr=False)


@dataclass(frozen=True)
class _Response:
    """What is kept of one solve under a mean gradient of -1 along one axis."""

    conductivity: float
    mean_flux: Field
    imbalance: float
    converged: bool
    method: str
    solution: Solution | None


def effective_conductivity(
    a: ArrayLike,
    *,
    sides: str = "sealed",
    pixel_size: float | tuple[float, float] = 1.0,
    refine: int = 1,
    method: str = "auto",
    tol: float = 1e-6,
    max_iterations: int = 500,
    keep_fields: bool = False,
    progress: Progress | None = None,
) -> Conductivity:
    """Warns with `ResolutionWarning` if the bounds are more than 10 % apart.

    Parameters
    ----------
    sides : "sealed" fixes u on two opposite edges and seals the others; "periodic" wraps all four.
    refine : split each pixel into ``refine`` x ``refine`` elements, which narrows the bounds.

    The other arguments are those of `lddm.solve`.
    """
    if sides not in ("sealed", "periodic"):
        raise InputError(f"sides is {sides!r}; choose from sealed, periodic")
    if not isinstance(refine, Integral) or refine < 1:
        raise InputError(f"refine must be a positive integer, not {refine!r}")
    memory.require(prod(getattr(a, "shape", ())[:2]) * refine**2, method)
    problem = define(a, pixel_size=pixel_size)
    pixel = (problem.pixel_size[0] / refine, problem.pixel_size[1] / refine)
    controls = {"tol": tol, "max_iterations": max_iterations, "progress": progress}

    def respond(values: Field, keep: bool) -> list[_Response]:
        return _respond(refined(values, refine), sides, pixel, method, controls, keep)

    x, y = responses = respond(problem.a, keep_fields)
    bounds = tensor = None
    if sides == "periodic":
        cross = (x.mean_flux[1] + y.mean_flux[0]) / 2 if x.conductivity and y.conductivity else 0
        tensor = np.array([[x.conductivity, cross], [cross, y.conductivity]])
    elif problem.conducting().all():
        dual = respond(_dual(problem), False)
        bounds = {
            name: (
                min(problem.largest / across.conductivity, along.conductivity),
                along.conductivity,
            )
            for name, along, across in zip(_AXES, responses, reversed(dual), strict=True)
        }
        responses = responses + dual
        _warn_if_wide(bounds, refine)
    fractions = _phase_fractions(problem)
    methods = {response.method for response in responses}
    return Conductivity(
        x.conductivity,
        y.conductivity,
        tensor,
        bounds,
        all(response.converged for response in responses),
        "amg" if "amg" in methods else x.method,
        fractions,
        max(x.imbalance, y.imbalance),
        _tortuosity(fractions, x.conductivity, y.conductivity),
        tuple(response.solution for response in (x, y) if response.solution),
    )


def refined(cells: Field, factor: int) -> Field:
    return cells if factor == 1 else cells.repeat(factor, 0).repeat(factor, 1)


def _respond(
    a: Field, sides: str, pixel: tuple[float, float], method: str, controls: Any, keep: bool
) -> list[_Response]:
    size = np.multiply(pixel, a.shape[1::-1])

    def load(axis: int, solver: Solver) -> _Response:
        jump = tuple(-size * np.eye(2)[axis] * (sides == "periodic"))
        solution = solver.solve(lambda *xy: size[axis] - xy[axis], jump=jump, **controls)
        currents = solution.flux[axis].mean(axis=axis)
        conductivity = float(solution.energy / size.prod())
        return _Response(
            conductivity,
            solution.flux.mean(axis=(1, 2)),
            float(np.ptp(currents) / conductivity) if conductivity else 0.0,
            solution.converged,
            solution.method,
            solution if keep else None,
        )

    def set_up(*edges: str) -> Solver:
        return Solver(a, method=method, edges=dict.fromkeys(edges, sides), pixel_size=pixel)

    if sides == "sealed":
        return [load(0, set_up("top", "bottom")), load(1, set_up("left", "right"))]
    solver = set_up("top", "bottom", "left", "right")
    return [load(0, solver), load(1, solver)]


def _dual(problem: Problem) -> Field:
    """The coefficient of the stream function's equation, times the largest ``a``."""
    a = problem.a / problem.largest
    return a / np.linalg.det(a)[..., None, None] if problem.is_tensor else 1 / a


def _warn_if_wide(bounds: dict[str, tuple[float, float]], refine: int) -> None:
    gap = max(upper / lower - 1 for lower, upper in bounds.values())
    if gap > _WIDE_BOUNDS:
        warnings.warn(
            f"the bounds are {gap:.0%} apart, so the pixels do not resolve the field; "
            f"--refine {2 * refine} (refine={2 * refine} in Python) narrows them",
            ResolutionWarning,
            stacklevel=3,
        )


def _phase_fractions(problem: Problem) -> dict[float, float] | None:
    if problem.is_tensor:
        return None
    values, counts = np.unique(problem.a, return_counts=True)
    if len(values) > _MOST_PHASES:
        return None
    return dict(zip(values.tolist(), (counts / problem.a.size).tolist(), strict=True))


def _tortuosity(
    fractions: dict[float, float] | None, kx: float, ky: float
) -> tuple[float, float] | None:
    conducting = [value * fraction for value, fraction in (fractions or {}).items() if value > 0]
    if len(conducting) != 1:
        return None
    return conducting[0] / kx if kx else np.inf, conducting[0] / ky if ky else np.inf
