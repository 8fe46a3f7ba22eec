"""Effective conductivity by finite volumes, with its bounds and its estimate."""

from collections import Counter
from dataclasses import replace
from math import exp

import numpy as np

from lddm.core.arrays import Array
from lddm.core.progress import begin
from lddm.measure.directional import NAMES
from lddm.physics.conduction import work
from lddm.physics.conduction.bounds.lower import lower_energy
from lddm.physics.conduction.bounds.upper import TrilinearField
from lddm.physics.conduction.effective.plan import Plan
from lddm.physics.conduction.effective.response import Response
from lddm.physics.conduction.estimate import network as estimate
from lddm.physics.conduction.problem.definition import Problem
from lddm.physics.conduction.problem.experiments import unit_gradient
from lddm.physics.conduction.volumes.cells import Cells
from lddm.physics.conduction.volumes.currents import mutual_energy, plane_currents
from lddm.physics.conduction.volumes.method import NAME, FiniteVolumes, Solved
from lddm.physics.conduction.volumes.plates import methods
from lddm.physics.conduction.volumes.potential import ScaledLoad
from lddm.solvers.cg import Stop

_Potential = tuple[Cells, ScaledLoad, Array, float]
"""A solve's cells, load and u, and its k over its energy."""


def respond(
    problem: Problem,
    plan: Plan,
    network: estimate.Perceptron | None,
    with_lower: bool = False,
) -> dict[int, Response]:
    responses: dict[int, Response] = {}
    potentials: dict[int, _Potential] = {}
    may_share = not (plan.keep_fields or plan.sink)
    for method, axes in methods(problem, plan.sides, plan.axes, may_share=may_share):
        responses |= _respond(method, replace(plan, axes=axes), network, with_lower, potentials)
    del method
    # The lattice is gone by now, since the upper bound may set the peak of memory.
    for axis in [*potentials]:
        begin(f"upper bound on {NAMES[axis]}", work.UPPER * problem.size)
        responses[axis] = _with_upper(responses[axis], potentials, axis, plan.stop)
    return responses


def _respond(
    method: FiniteVolumes,
    plan: Plan,
    network: estimate.Perceptron | None,
    with_lower: bool,
    potentials: dict[int, _Potential],
) -> dict[int, Response]:
    """It adds to ``potentials`` what the upper bounds will start from."""
    problem, solves = method.problem, {}
    for axis in plan.axes:
        begin(f"solving for {NAMES[axis]}", work.SOLVE * problem.size)
        solves[axis] = method.iterate(unit_gradient(problem, axis), plan.stop)
    responses = {axis: _measure(problem, solves, axis, plan) for axis in solves}
    for axis, solved in solves.items():
        shares = None
        if plan.bounds or plan.estimate or with_lower:
            begin(f"lower bound and estimate of {NAMES[axis]}", work.LOWER * problem.size)
            responses[axis], shares = _with_lower(responses[axis], solved, plan, network)
        if plan.sink:
            plan.write(axis, *solved.for_writing(shares))
        elif shares is not None:
            responses[axis] = replace(responses[axis], unresolved=solved.cells.unpacked(shares))
        if plan.bounds:
            potentials[axis] = solved.cells, solved.load, solved.u, solved.k_per_energy
    return responses


def _with_upper(
    response: Response, potentials: dict[int, _Potential], axis: int, stop: Stop
) -> Response:
    """It takes the potential away, so that its memory is freed as soon as it can be."""
    cells, load, u, scale = potentials.pop(axis)
    if not response.k:
        return replace(response, upper=0.0)
    cells.layout.forget_geometry()
    field = TrilinearField(cells, load, u)
    del u
    # The gap is at least twice what the lower bound has gained on the voxels' k.
    gap = 2 * max((response.lower or 0) / response.k - 1, 0)
    energy = field.least_energy(stop, response.k / scale, gap)
    return replace(response, upper=energy * scale * (1 + _rounding(cells.dtype)))


def _rounding(dtype: type) -> float:
    return 8 * float(np.finfo(dtype).eps)


def _measure(problem: Problem, solves: dict[int, Solved], axis: int, plan: Plan) -> Response:
    solved = solves[axis]
    k, outcome, scale = solved.conductivity, solved.outcome, solved.k_per_energy
    currents = plane_currents(solved.lattice, solved.u, solved.cells.axes[-1 - axis])
    cross = {
        other: mutual_energy(solved.lattice, solved.u, before.u)
        * (scale * before.load.unit / solved.load.unit)
        for other, before in solves.items()
        if other < axis
    }
    return Response(
        k,
        outcome.converged,
        NAME,
        len(outcome.history),
        float(np.ptp(currents) / outcome.energy) if k else 0.0,
        solved.solution() if plan.keep_fields else None,
        cross=cross,
        connected=_percolating(problem, solved),
        precision=float(np.finfo(solved.u.dtype).eps),
    )


def _percolating(problem: Problem, solved: Solved) -> dict[float, float] | None:
    """The fraction of the sample that is each conducting phase and carries current."""
    cells, levels = solved.cells, solved.load.levels
    if problem.phases is None:
        return None
    counts = {value: count for value, count in problem.phases.items() if value > 0}
    if cells.components and levels is not None and len(counts) == 1:
        own = cells.components.local.sizes()[np.isnan(levels)].sum()
        counts = dict.fromkeys(counts, cells.box.sum(own))
    elif cells.components and counts:
        a, found = cells.carrying(levels), Counter[float]()
        for pages in cells.box.windows():
            inside = cells.unpacked(a, pages) > 0
            found.update(problem.voxels[pages.start : pages.stop].masked(inside).census)
        counts = dict(zip(counts, cells.box.sum([found[value] for value in counts]), strict=True))
    return {value: float(count / problem.size) for value, count in counts.items()}


def _with_lower(
    response: Response, solved: Solved, plan: Plan, network: estimate.Perceptron | None
) -> tuple[Response, Array | None]:
    """Also each voxel's share of the estimate's correction, if the fields are wanted."""
    if not response.k:
        return replace(response, lower=0.0, estimate=0.0), None
    cells, a = solved.cells, solved.cells.carrying(solved.load.levels)
    lower = lower_energy(solved, a) * solved.k_per_energy * (1 - _rounding(cells.dtype))
    response = replace(response, lower=lower)
    if network is None:
        return response, None
    if cells.problem.aspect > 1.001 * estimate.LONGEST_VOXEL:
        why_no_estimate = (
            f"the cells are more than {estimate.LONGEST_VOXEL:g} times as long as wide"
        )
        return replace(response, why_no_estimate=why_no_estimate), None
    shortfall = estimate.shortfall(solved, a, network, plan.keep_fields or bool(plan.sink))
    if shortfall.extreme_contacts > estimate.MOST_CONTACTS:
        why_no_estimate = "good conductors touch along edges, at a contrast beyond its training"
        return replace(response, why_no_estimate=why_no_estimate), shortfall.shares
    found = lower * exp(shortfall.total)
    return replace(response, estimate=found, is_learned=True), shortfall.shares
