"""The effective conductivity of one sample's box."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import nan, prod
from typing import Any

import numpy as np

from lddm.core.arrays import Field, batches, require_finite
from lddm.core.errors import ConvergenceWarning, ResolutionWarning
from lddm.geometry.axes import frame_name
from lddm.measure.directional import NAMES, scaled
from lddm.measure.property import Property
from lddm.measure.result import Row
from lddm.physics.conduction.effective import on_elements, on_volumes
from lddm.physics.conduction.effective.averages import voigt_and_reuss
from lddm.physics.conduction.effective.plan import Plan
from lddm.physics.conduction.effective.response import Response, sturdiest
from lddm.physics.conduction.effective.result import Conductivity
from lddm.physics.conduction.estimate.network import CONSTANT, is_graded, read_network
from lddm.physics.conduction.methods import advice
from lddm.physics.conduction.problem.definition import Problem, define, refined
from lddm.sample.segmented import Segmented
from lddm.sample.voxels import Voxels, mean_principal

_GRADED = (
    "the sample is smoothly graded, and the estimate was trained on sharp interfaces only. Quote "
    "the bounds; or if these are a scan's grey levels, give `threshold='auto'` and `phases`"
)
_RESISTING = (
    "there are no bounds and no estimate, since neither holds with a resistance at `interfaces`"
)
_ONLY_THE_IMAGE = "`refine` changes the values of the segmented image, and not the specimen's"
_WIDE_BOUNDS, _WIDE_DUAL_BOUNDS = 0.25, 0.1  # Bounds from finite volumes are wider by nature.


def solve(sample: Segmented, plan: Plan) -> tuple[Conductivity, list[Warning]]:
    notices, interfaces, ndim = [], sample.voxels.interfaces, len(sample.shape)
    if interfaces and interfaces.largest and (plan.bounds or plan.estimate):
        plan, notices = replace(plan, bounds=False, estimate=False), [_RESISTING]
    is_packed = plan.scheme == "volumes" and ndim == 3
    share = sample.voxels.conducting_share(sample.mask) if is_packed else 1
    plan.require_memory(sample.shape, sample.ranks, share)
    problem = define(sample, ranks=sample.ranks)
    problem = replace(problem, pixel_size=tuple(plan.field_sides or sample.pixel_size))
    unsolved = dict.fromkeys(plan.axes, Response(nan, True, "", 0, nan))
    responses = _respond(problem, plan) if plan.with_image else unsolved
    result = _assemble(responses, plan, problem, sample)
    if any(each.is_learned for each in responses.values()) and is_graded(problem):
        notices.append(_GRADED)
    if plan.finds_specimen(sample):
        result, more = _with_specimen(result, sample, problem, plan)
        notices += more + [_ONLY_THE_IMAGE] * (plan.refine > 1)
    areas = partial(_areas, sample, plan.sides == "periodic", result.surface_area)
    raised = [*_warnings(result, responses, plan, problem), *map(ResolutionWarning, notices)]
    return replace(result, find_areas=areas), raised


def _respond(problem: Problem, plan: Plan) -> dict[int, Response]:
    estimator = (
        (read_network(plan.weights) if plan.network else CONSTANT) if plan.estimate else None
    )
    scheme = on_volumes if plan.scheme == "volumes" else on_elements
    writes_afterwards = plan.sink and problem.ndim == 2  # An image's fields are small.
    how = replace(plan, keep_fields=True, sink=None) if writes_afterwards else plan
    responses = scheme.respond(problem.refined(plan.refine), how, estimator)
    require_finite(
        *(k or 0 for each in responses.values() for k in (each.k, each.lower, each.upper))
    )
    for axis, each in responses.items():
        if writes_afterwards and each.solution:
            cells = {"a": refined(problem.voxels.values(each.solution.u.dtype), plan.refine, 2)}
            cells |= {} if each.unresolved is None else {"unresolved": each.unresolved}
            plan.write(axis, each.solution, cells)
    return {axis: each.settled(problem.contrast) for axis, each in responses.items()}


def _assemble(
    responses: Mapping[int, Response], plan: Plan, problem: Problem, sample: Segmented
) -> Conductivity:
    counts, every = problem.phases, responses.values()
    fractions = {a: count / problem.size for a, count in counts.items()} if counts else None
    fluid, porosity = fluid_and_porosity(fractions or {}, sample.porosities)
    unbroken = fractions if fractions and 0 not in fractions else None

    def by_name(attribute: str) -> dict[str, Any]:
        values = {NAMES[axis]: getattr(each, attribute) for axis, each in responses.items()}
        return {name: value for name, value in values.items() if value is not None}

    def in_frame(tensor: Field | None) -> Field | None:
        return None if tensor is None else tensor * np.outer(sample.frame, sample.frame) + 0.0

    lower, upper, values = by_name("lower"), by_name("upper"), by_name("k")
    voigt, reuss = voigt_and_reuss(problem) if problem.is_tensor else (None, None)
    used = {
        "corrector": any(each.network for each in every),
        "estimate": plan.network and any(each.is_learned for each in every),
    }
    return Conductivity(
        **values,
        converged=all(each.converged for each in every),
        iterations=by_name("iterations"),
        sides=plan.sides,
        refine=plan.refine,
        scheme=plan.scheme,
        method=sturdiest(each.method for each in every),
        networks=tuple(name for name, is_used in used.items() if is_used),
        flux_balance=max(each.imbalance for each in every),
        estimate=dict.fromkeys(values) | by_name("estimate") if plan.estimate else None,
        bounds={k: (lower[k], upper[k]) for k in upper if plan.bounds and k in lower} or None,
        tensor=in_frame(_tensor(responses, problem.ndim) if plan.sides == "periodic" else None),
        voigt=in_frame(voigt),
        reuss=in_frame(reuss),
        frame=frame_name(sample.frame),
        fluid=fluid,
        porosity=porosity,
        phase_fractions=fractions,
        connected_fractions=dict.fromkeys(values, unbroken)
        if unbroken
        else by_name("connected") or None,
        fields=by_name("solution"),
        unresolved=by_name("unresolved"),
    )


def _tensor(responses: Mapping[int, Response], ndim: int) -> Field:
    tensor = np.full((ndim, ndim), np.nan)
    for axis, response in responses.items():
        for other, value in (response.cross | {axis: response.k}).items():
            tensor[axis, other] = tensor[other, axis] = (
                value if response.k and responses[other].k else 0
            )
    return tensor


def fluid_and_porosity(
    fractions: Mapping[float, float], porosities: Mapping[float, float] | None
) -> tuple[float, float] | tuple[None, None]:
    """From each conductivity's share of the sample, and its own porosity if any is microporous."""
    conducting = [(a, fraction) for a, fraction in fractions.items() if a]
    if porosities and conducting:
        return max(porosities), sum(porosities[a] * fraction for a, fraction in conducting)
    return conducting[0] if len(conducting) == 1 else (None, None)


def _areas(sample: Segmented, is_periodic: bool, surface: float | None, factor: float = 1) -> Any:
    """Between a scan's two phases, it is the specimen's ``surface``."""
    from lddm.geometry.pair_areas import PairAreas, interface_areas

    if surface is not None and sample.segmentation.count == 2:
        return PairAreas({(0, 1): factor * surface})
    return interface_areas(sample, is_periodic, sample.ranks, factor)


def _with_specimen(
    result: Conductivity, sample: Segmented, problem: Problem, plan: Plan
) -> tuple[Conductivity, list[str]]:
    from lddm.physics.conduction.specimen.measurement import LEARNED, Measurement
    from lddm.specimen.network import read_network as read_links

    how = plan.sides, plan.axes, plan.stop, read_links(plan.weights)
    specimen = Measurement(*how, plan.network, bool(plan.specimen)).of(sample, problem)
    fractions: dict[float, float] = {}
    for label, fraction in (specimen.fractions or {}).items():
        a = (specimen.conductivities or {})[label]
        fractions[a] = fractions.get(a, 0) + fraction
    fluid, porosity = fluid_and_porosity(fractions, sample.porosities)
    per_unit = problem.pixel_size[0] / sample.pixel_size[0]
    return replace(
        result.with_specimen(specimen),
        fluid=result.fluid or fluid,
        specimen_porosity=porosity,
        specimen_fractions=specimen.fractions,
        surface_area=scaled(specimen.surface_area, per_unit),
        surface_area_interval=scaled(specimen.area_interval, per_unit),
        networks=(*result.networks, "specimen") if specimen.method == LEARNED else result.networks,
    ), specimen.notices


def _warnings(
    result: Conductivity, responses: dict[int, Response], plan: Plan, problem: Problem
) -> list[Warning]:
    raised: list[Warning] = []
    if not result.converged:
        message = (
            f"{result.method} did not converge to tol {plan.stop.tol:g} in "
            f"{max(result.iterations.values())} iterations, though any bounds still hold. "
        )
        raised.append(ConvergenceWarning(message + advice(problem.contrast)))
    if why := {NAMES[k]: v.why_no_estimate for k, v in responses.items() if v.why_no_estimate}:
        message = f"there is no estimate of {', '.join(why)}: {next(iter(why.values()))}"
        raised.append(ResolutionWarning(f"{message}. The answer is only the middle of the bounds"))
    pairs = (result.bounds or {}).values()
    gap = max((np.divide(upper, lower) - 1 for lower, upper in pairs if upper), default=0)
    is_dual = plan.scheme == "elements" and problem.ndim == 2 and plan.sides == "sealed"
    if gap > (_WIDE_DUAL_BOUNDS if is_dual and not problem.has_insulator else _WIDE_BOUNDS):
        message = f"the bounds are {gap:.0%} apart, so the pixels do not resolve the field"
        raised.append(ResolutionWarning(f"{message}; `refine={2 * plan.refine}` narrows them"))
    return raised


def _block_cells(sample: Segmented, plan: Plan) -> Voxels:
    return sample.voxels.masked(sample.mask)


def _solve_block(block: Segmented, whole: Segmented, plan: Plan) -> Row:
    result, _ = solve(block, replace(plan, bounds=False, estimate=False))
    if fractions := result.phase_fractions:
        mean = sum(a * part for a, part in fractions.items())
        porosity = sum(v * (whole.porosities or {}).get(a, 1) for a, v in fractions.items() if a)
    else:
        parts = (mean_principal(block.voxels[k].values()) for k in batches(block.voxels.codes))
        mean = float(block.ranks.sum(sum(part.sum() for part in parts)) / prod(block.whole_shape))
        porosity = None
    return {"porosity": porosity, "mean_a": mean, **result.sampled(), "converged": result.converged}


CONDUCTIVITY = Property(
    "conductivity",
    Plan,
    solve,
    _block_cells,
    _solve_block,
    loose_tol=0.1,
    honours=frozenset({"interfaces", "microporosity", "ranks"}),
    postpones=True,
)
