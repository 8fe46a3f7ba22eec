"""`effective_conductivity`: checking the request, choosing the scheme, and warning of limits."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from math import prod
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.core import memory
from lddm.core.cg import Progress, Stop
from lddm.core.errors import ConvergenceWarning, InputError, ResolutionWarning
from lddm.core.ranks import Ranks, sharing
from lddm.core.threads import limit_threads, thread_share
from lddm.effective import on_elements, on_volumes
from lddm.effective.averages import principal_axes, voigt_and_reuss
from lddm.effective.estimate.network import is_graded, read_network
from lddm.effective.result import NAMES, Conductivity, Request, Response, Sink, assemble
from lddm.effective.within_mask import with_mask_values
from lddm.elements.trilinear import method as trilinear
from lddm.problem.definition import Problem, define
from lddm.sample.sample import (
    PixelSize,
    Sample,
    between_plates,
    cell_shape,
    findings_of,
    shared,
    unpack,
)
from lddm.sample.voxels import Voxels
from lddm.scan.findings import warn_of
from lddm.solver import advice, choose_scheme
from lddm.volumes.method import precision, require_room

_GRADED = (
    "the sample is smoothly graded, and the estimate was trained on sharp interfaces only. Quote "
    "the bounds; or if these are a scan's grey levels, give `threshold='auto'` and `phases`"
)
_WIDE_BOUNDS, _WIDE_DUAL_BOUNDS = 0.25, 0.1  # Bounds from finite volumes are wider by nature.


def effective_conductivity(
    a: ArrayLike | Sample | Voxels,
    *,
    sides: str = "sealed",
    pixel_size: PixelSize = 1.0,
    refine: int = 1,
    method: str = "auto",
    tol: float | None = None,
    max_iterations: int = 500,
    keep_fields: bool | Sink = False,
    progress: Progress | None = None,
    axes: str | None = None,
    mask: ArrayLike | str | None = None,
    scheme: str | None = None,
    bounds: bool = True,
    estimate: bool = True,
    weights: str | Path | None = None,
    comm: Any = None,
    specimen: bool | None = None,
    levels: Sequence[float] | str | None = None,
    network: bool = True,
) -> Conductivity:
    """Of an image or a volume. `ResolutionWarning` says when the answer is poorly known.

    Parameters
    ----------
    sides : "sealed" fixes u on two opposite faces and seals the others; "periodic" wraps them all.
    refine : split each cell this many times along each axis, which narrows the bounds.
    tol : by default 1e-3 for finite volumes, and for elements 1e-6, or 1e-4 in 3-D.
        k errs by its square.
    axes : such as "z" or "xy"; all of them by default.
    mask : cells outside it insulate. It may be a word, as for `Sample`.
    bounds, estimate : whether to find them.
    specimen : whether to find the value for the smooth specimen. By default it is found for a
        `Sample` with grey levels; True also smooths labels.
    levels : the greys of the pure phases, by label, in place of the sample's.
    network : False takes cut cells for the specimen, in place of the learned links.
    weights : a folder whose estimate.safetensors, and any specimen.safetensors, replace ours.
    comm : an mpi4py communicator. Each rank gives its own run of pages, in the order of the ranks,
        and gets the whole volume's numbers and its own pages' fields. An error on one rank is
        raised on all.

    The other arguments are those of `lddm.solve`.
    """
    with sharing(comm) as ranks, limit_threads(thread_share(ranks.sharers)):
        if sides not in ("sealed", "periodic"):
            raise InputError(f"sides is {sides!r}; choose from sealed, periodic")
        if not isinstance(refine, Integral) or refine < 1:
            raise InputError(f"refine must be a positive integer, not {refine!r}")
        if isinstance(a, Sample):
            a, mask = shared(a, ranks, levels, mask), None
            a = between_plates(a, parse_axes(axes, len(a.shape)))
        elif levels is not None:
            raise InputError("`levels` needs a grey scan: a Sample with a `threshold`")
        voxels, mask, pixel_size = unpack(a, mask, pixel_size)
        shape = cell_shape(voxels.shape)
        scheme = choose_scheme(voxels.shape, scheme, method)
        kept = (False, keep_fields) if callable(keep_fields) else (keep_fields, None)
        request = Request(parse_axes(axes, len(shape)), sides, bounds, estimate, *kept)
        stop = Stop.checked(
            default_tol(scheme, len(shape)) if tol is None else tol, max_iterations, progress
        )
        is_dense = scheme == "elements" or len(shape) == 2
        share = (
            1 if is_dense else voxels.conducting_share(a.mask if isinstance(a, Sample) else None)
        )
        require_memory(shape, scheme, method, refine, stop.tol, request, ranks, share)
        estimator = read_network(weights) if estimate else None
        problem = define(voxels, mask, None, pixel_size, ranks)
        if scheme == "volumes":
            found = on_volumes.respond(problem.refined(refine), request, stop, estimator)
        else:
            found = on_elements.respond(problem.refined(refine), request, method, stop, estimator)
        responses = {axis: response.settled(problem.contrast) for axis, response in found.items()}
        counts = problem.phases
        fractions = (
            {value: count / problem.size for value, count in counts.items()} if counts else None
        )
        result = assemble(responses, request, problem.ndim, fractions, scheme)
        values, directions = principal_axes(result.tensor)
        voigt, reuss = voigt_and_reuss(problem) if problem.is_tensor else (None, None)
        result = replace(result, principal_values=values, principal_directions=directions)
        result = replace(result, voigt=voigt, reuss=reuss)
        is_learned = any(response.is_learned for response in responses.values())
        used = {"corrector": result.network, "estimate": is_learned}
        notices = [_GRADED] if is_learned and is_graded(problem) else []
        is_grey = isinstance(a, Sample) and a.greys is not None
        has_specimen = bool(specimen or (specimen is None and is_grey))
        findings = findings_of(a, has_specimen) if isinstance(a, Sample) else ()
        if has_specimen:
            from lddm.effective.specimen import measurement
            from lddm.effective.specimen.network import read_network as read_links

            sample = (
                a
                if isinstance(a, Sample)
                else Sample(voxels.codes if voxels.table is None else voxels.values())
            )
            links, greys = read_links(weights), measurement.describe_greys(sample)
            smooth = measurement.measure(
                sample, problem, request, stop, links, network, bool(specimen)
            )
            result = replace(smooth.added_to(result, request.axes), greys=greys)
            notices, findings = notices + smooth.notices, findings + smooth.findings
            used["specimen"] = smooth.method == measurement.LEARNED
        networks = tuple(name for name, is_used in used.items() if is_used)
        result = replace(result, network=bool(networks), networks=networks, findings=findings)
        result = with_mask_values(result, problem)
    if ranks.is_first:
        warn_of(findings)
        _warn(result, responses, refine, stop, problem)
        for notice in notices:
            warnings.warn(notice, ResolutionWarning, stacklevel=2)
    return result


def default_tol(scheme: str, ndim: int) -> float:
    return 1e-3 if scheme == "volumes" else 1e-6 if ndim == 2 else 1e-4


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
    share: float,
) -> None:
    """``shape`` is this rank's, and ``share`` of it conducts."""
    cells = prod(shape) * int(refine) ** len(shape)
    kept, dtype = len(request.axes) * request.keep_fields, precision(cells * ranks.size, tol)
    if scheme == "volumes":
        require_room(cells, dtype, kept, ranks.sharers, share if len(shape) == 3 else 1)
    elif len(shape) == 3:
        trilinear.require_room(cells, dtype, kept, ranks.sharers)
    else:
        memory.require(cells, method)


def _warn(
    result: Conductivity, responses: dict[int, Response], refine: int, stop: Stop, problem: Problem
) -> None:
    if not result.converged:
        warnings.warn(
            f"{result.method} did not converge to tol {stop.tol:g} in "
            f"{max(result.iterations.values())} iterations, though any bounds still hold. "
            f"{advice(problem.contrast)}",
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
        and problem.ndim == 2
        and result.tensor is None
        and 0 not in (result.phase_fractions or ())
    )
    if gap > (_WIDE_DUAL_BOUNDS if is_dual else _WIDE_BOUNDS):
        warnings.warn(
            f"the bounds are {gap:.0%} apart, so the pixels do not resolve the field; "
            f"`refine={2 * refine}` narrows them",
            ResolutionWarning,
            stacklevel=3,
        )
