"""`effective_conductivity`: checking the request, choosing the scheme, and warning of limits."""

import warnings
from dataclasses import replace
from math import prod
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.core import memory
from lddm.core.errors import ConvergenceWarning, InputError, ResolutionWarning
from lddm.core.ranks import Ranks
from lddm.core.threads import limit_threads, thread_share
from lddm.effective import on_elements, on_volumes
from lddm.effective.estimate import read_network
from lddm.effective.result import NAMES, Conductivity, Request, Response, assemble
from lddm.problem.definition import Field, PixelSize, define
from lddm.problem.method import Progress, Stop
from lddm.problem.volume import define_volume
from lddm.problem.voxels import Voxels, census
from lddm.solver import advice, as_array, choose_scheme
from lddm.volumes.method import precision, require_room

DEFAULT_TOL = {"elements": 1e-6, "volumes": 1e-3}
_WIDE_BOUNDS, _WIDE_DUAL_BOUNDS = 0.25, 0.1  # Bounds from finite volumes are wider by nature.


def effective_conductivity(
    a: ArrayLike | Voxels,
    *,
    sides: str = "sealed",
    pixel_size: PixelSize = 1.0,
    refine: int = 1,
    method: str = "auto",
    tol: float | None = None,
    max_iterations: int = 500,
    keep_fields: bool = False,
    progress: Progress | None = None,
    axes: str | None = None,
    mask: ArrayLike | None = None,
    scheme: str | None = None,
    bounds: bool = True,
    estimate: bool = True,
    weights: str | Path | None = None,
    comm: Any = None,
) -> Conductivity:
    """Of an image or a volume. `ResolutionWarning` says when the answer is poorly known.

    Parameters
    ----------
    sides : "sealed" fixes u on two opposite faces and seals the others; "periodic" wraps them all.
    refine : split each cell this many times along each axis, which narrows the bounds.
    tol : 1e-6 for elements and 1e-3 for volumes by default. k errs by its square.
    axes : such as "z" or "xy"; all of them by default.
    mask : cells outside it are pores.
    bounds, estimate : whether to find them.
    weights : a folder whose estimate.safetensors replaces the package's.
    comm : an mpi4py communicator. Each rank gives its own run of pages, in the order of the ranks,
        and gets the whole volume's numbers and its own pages' fields.

    The other arguments are those of `lddm.solve`.
    """
    ranks = Ranks(comm)
    with ranks.together():
        if sides not in ("sealed", "periodic"):
            raise InputError(f"sides is {sides!r}; choose from sealed, periodic")
        if not isinstance(refine, Integral) or refine < 1:
            raise InputError(f"refine must be a positive integer, not {refine!r}")
        values = as_array(a)
        scheme = choose_scheme(
            values.shape, scheme or ("volumes" if ranks.size > 1 else None), method
        )
        ndim = 3 if len(values.shape) == 3 else 2
        request = Request(parse_axes(axes, ndim), sides, bounds, estimate, keep_fields)
        stop = Stop.checked(DEFAULT_TOL[scheme] if tol is None else tol, max_iterations, progress)
        require_memory(values.shape, scheme, method, refine, stop.tol, request, ranks)
        network = read_network(weights) if estimate else None
    if scheme == "volumes":
        with limit_threads(thread_share(ranks.sharers)):
            volume = define_volume(values, None, pixel_size, mask, ranks)
            responses = on_volumes.respond(volume.refined(refine), request, stop, network)
        counts, contrast = volume.phases, volume.contrast
    else:
        problem = define(
            values.values() if isinstance(values, Voxels) else values, mask, None, pixel_size
        )
        counts = None if problem.is_tensor else census(Voxels(problem.a))
        contrast = problem.largest / problem.smallest
        pixel = (problem.pixel_size[0] / refine, problem.pixel_size[1] / refine)
        problem = replace(problem, a=refined(problem.a, refine), mask=None, pixel_size=pixel)
        responses = on_elements.respond(problem, request, method, stop, network)
    fractions = counts and {value: count / sum(counts.values()) for value, count in counts.items()}
    for response in responses.values():
        if fractions and 0 not in fractions:
            response.connected = fractions
    result = assemble(responses, request, ndim, fractions or None, scheme)
    if ranks.is_first:
        _warn(result, responses, refine, stop, contrast)
    return result


def parse_axes(axes: str | None, ndim: int) -> tuple[int, ...]:
    letters = "xyz"[:ndim]
    given = set(letters if axes is None else str(axes).lower()) - set(", ")
    if not given or not given <= set(letters):
        raise InputError(f"axes is {axes!r}; give one or more of the letters {letters}")
    return tuple(sorted(map(letters.index, given)))


def require_memory(
    shape: tuple[int, ...],
    scheme: str,
    method: str,
    refine: int,
    tol: float,
    request: Request,
    ranks: Ranks,
) -> None:
    """``shape`` is this rank's."""
    sides = shape if len(shape) == 3 else shape[:2]
    cells = prod(sides) * int(refine) ** len(sides)
    if scheme == "elements":
        memory.require(cells, method)
        return
    kept = len(request.axes) * request.keep_fields
    require_room(cells, precision(cells * ranks.size, tol), kept, ranks.sharers)


def refined(cells: Field, factor: int) -> Field:
    return cells if factor == 1 else cells.repeat(factor, 0).repeat(factor, 1)


def _warn(
    result: Conductivity, responses: dict[int, Response], refine: int, stop: Stop, contrast: float
) -> None:
    if result.scheme == "volumes" and not result.converged:  # `Solver` warns for elements.
        warnings.warn(
            f"{result.method} did not converge to tol {stop.tol:g} in "
            f"{max(result.iterations.values())} iterations, though any bounds still hold. "
            f"{advice(contrast)}",
            ConvergenceWarning,
            stacklevel=3,
        )
    doubts = {NAMES[axis]: each.doubt for axis, each in responses.items() if each.doubt}
    if doubts:
        reason = next(iter(doubts.values()))
        message = f"there is no estimate of {', '.join(doubts)}: {reason}. Quote the bounds"
        warnings.warn(message, ResolutionWarning, stacklevel=3)
    with np.errstate(divide="ignore"):
        pairs = (result.bounds or {}).values()
        gap = max((np.divide(upper, lower) - 1 for lower, upper in pairs if upper), default=0)
    is_dual = (
        result.scheme == "elements"
        and result.tensor is None
        and 0 not in (result.phase_fractions or ())
    )
    if gap > (_WIDE_DUAL_BOUNDS if is_dual else _WIDE_BOUNDS):
        warnings.warn(
            f"the bounds are {gap:.0%} apart, so the pixels do not resolve the field; "
            f"--refine {2 * refine} (refine={2 * refine} in Python) narrows them",
            ResolutionWarning,
            stacklevel=3,
        )
