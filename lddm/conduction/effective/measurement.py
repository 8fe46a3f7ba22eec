"""Carrying out a plan on a sample, and saying what is in doubt."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lddm.conduction.effective import on_elements, on_volumes
from lddm.conduction.effective.averages import with_averages
from lddm.conduction.effective.derived import with_derived
from lddm.conduction.effective.plan import Plan
from lddm.conduction.effective.result import Conductivity, Response, assemble
from lddm.conduction.effective.within_mask import within_mask
from lddm.conduction.estimate.network import CONSTANT, is_graded, read_network
from lddm.conduction.methods import advice
from lddm.conduction.problem.definition import Problem, define
from lddm.conduction.problem.experiments import NAMES
from lddm.core.arrays import guarding_range, require_finite
from lddm.core.errors import ConvergenceWarning, OptionWarning, ResolutionWarning
from lddm.core.ranks import Ranks
from lddm.sample.sample import Sample

_GRADED = (
    "the sample is smoothly graded, and the estimate was trained on sharp interfaces only. Quote "
    "the bounds; or if these are a scan's grey levels, give `threshold='auto'` and `phases`"
)
_RESISTING = (
    "there are no bounds and no estimate, since neither holds with a resistance at `interfaces`"
)
_NO_TORTUOSITY = (
    "there is no tortuosity or formation factor, since more than one phase conducts. Give the "
    "others 0 in `phases`, or if they hold finer pores, give their `microporosity`"
)
_WIDE_BOUNDS, _WIDE_DUAL_BOUNDS = 0.25, 0.1  # Bounds from finite volumes are wider by nature.


@guarding_range()
def measure(sample: Sample, plan: Plan, ranks: Ranks) -> tuple[Conductivity, list[Warning]]:
    """``sample`` is this rank's slab. The warnings are for the caller to give."""
    notices, interfaces = [], sample.voxels.interfaces
    if interfaces and interfaces.largest and (plan.bounds or plan.estimate):
        plan, notices = replace(plan, bounds=False, estimate=False), [_RESISTING]
    is_packed = plan.scheme == "volumes" and len(sample.shape) == 3
    plan.require_room(
        sample.shape, ranks, sample.voxels.conducting_share(sample.mask) if is_packed else 1
    )
    estimator = (
        (read_network(plan.weights) if plan.network else CONSTANT) if plan.estimate else None
    )
    problem, scheme = (
        define(sample, ranks=ranks),
        on_volumes if plan.scheme == "volumes" else on_elements,
    )
    found = scheme.respond(problem.refined(plan.refine), plan, estimator)
    require_finite(*(each or 0 for k in found.values() for each in (k.k, k.lower, k.upper)))
    responses = {axis: response.settled(problem.contrast) for axis, response in found.items()}
    result = with_averages(assemble(responses, plan, problem), problem, sample.frame)
    is_estimated = any(response.is_learned for response in responses.values())
    used = {"corrector": result.network, "estimate": is_estimated and plan.network}
    notices += [_GRADED] if is_estimated and is_graded(problem) else []
    has_specimen, phases = plan.finds_specimen(sample.greys is not None), None
    result = replace(result, findings=sample.segmentation.findings(whole=has_specimen))
    if has_specimen:
        result, phases, more = _with_specimen(result, sample, problem, plan)
        notices, used["specimen"] = notices + more, result.specimen_method == "learned links"
    networks = tuple(name for name, is_used in used.items() if is_used)
    result = replace(result, network=bool(networks), networks=networks)
    fraction, within = within_mask(result, problem)
    areas = partial(_areas, sample, plan.sides == "periodic", ranks, result.surface_area)
    if within and fraction:
        within = with_derived(within, problem.ndim, phases, sample.porosities)
        within = replace(within, _find_areas=partial(areas, 1 / fraction))
    result = with_derived(result, problem.ndim, phases, sample.porosities)
    result = replace(result, mask_fraction=fraction, within_mask=within, _find_areas=areas)
    return result, [*_doubts(result, responses, plan, problem), *map(ResolutionWarning, notices)]


def _areas(
    sample: Sample, is_periodic: bool, ranks: Ranks, surface: float | None, factor: float = 1
) -> Any:
    """Between a scan's two phases, it is the specimen's ``surface``."""
    from lddm.geometry.pair_areas import PairAreas, interface_areas

    if surface is not None and sample.segmentation.count == 2:
        return PairAreas({(0, 1): factor * surface})
    return interface_areas(sample, is_periodic, ranks, factor)


def _with_specimen(
    result: Conductivity, sample: Sample, problem: Problem, plan: Plan
) -> tuple[Conductivity, dict[float, float] | None, list[str]]:
    """Also each label's conductivity, and any notices."""
    from lddm.conduction.specimen.measurement import Measurement
    from lddm.conduction.specimen.network import read_network as read_links
    from lddm.geometry.phase_maps import describe_greys

    how = plan.sides, plan.axes, plan.stop, read_links(plan.weights)
    found = Measurement(*how, plan.network, bool(plan.specimen)).of(sample, problem)
    result = replace(
        result,
        converged=result.converged and found.converged,
        specimen={NAMES[axis]: found.k.get(axis) for axis in plan.axes},
        specimen_interval={NAMES[axis]: found.intervals.get(axis) for axis in plan.axes},
        specimen_fractions=found.fractions,
        surface_area=found.surface_area,
        specimen_method=found.method,
        greys=describe_greys(sample),
        findings=(*result.findings, *found.findings),
    )
    return result, found.conductivities, found.notices


def _doubts(
    result: Conductivity, responses: dict[int, Response], plan: Plan, problem: Problem
) -> list[Warning]:
    found: list[Warning] = [each.warning for each in result.findings]
    if not result.converged:
        message = (
            f"{result.method} did not converge to tol {plan.stop.tol:g} in "
            f"{max(result.iterations.values())} iterations, though any bounds still hold. "
        )
        found.append(ConvergenceWarning(message + advice(problem.contrast)))
    if doubts := {NAMES[axis]: each.doubt for axis, each in responses.items() if each.doubt}:
        message = f"there is no estimate of {', '.join(doubts)}: {next(iter(doubts.values()))}"
        found.append(ResolutionWarning(f"{message}. Quote the bounds"))
    phases = (result.within_mask or result).phase_fractions or {}
    if 0 in phases and len(phases) > 2 and not result.tortuosity:
        found.append(OptionWarning(_NO_TORTUOSITY))
    with np.errstate(divide="ignore", over="ignore"):
        pairs = (result.bounds or {}).values()
        gap = max((np.divide(upper, lower) - 1 for lower, upper in pairs if upper), default=0)
    is_dual = plan.scheme == "elements" and problem.ndim == 2 and plan.sides == "sealed"
    if gap > (_WIDE_DUAL_BOUNDS if is_dual and not problem.has_insulator else _WIDE_BOUNDS):
        message = f"the bounds are {gap:.0%} apart, so the pixels do not resolve the field"
        found.append(ResolutionWarning(f"{message}; `refine={2 * plan.refine}` narrows them"))
    return found
