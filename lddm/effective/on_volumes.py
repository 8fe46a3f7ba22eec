"""Effective conductivity by finite volumes, with its bounds and its estimate."""

from dataclasses import replace
from math import exp, prod

import numpy as np

from lddm.effective import estimate
from lddm.effective.lower import lower_energy
from lddm.effective.result import Request, Response
from lddm.effective.upper import upper_energy
from lddm.problem.method import Load, Stop
from lddm.problem.volume import ARRAY_AXES, FACES, SIGNS, Volume, summed
from lddm.problem.voxels import census
from lddm.volumes.fields import mutual_energy, plane_currents
from lddm.volumes.method import NAME, FiniteVolumes, Solved

_MEETING = 1e-4


def respond(
    volume: Volume,
    request: Request,
    stop: Stop,
    network: estimate.Perceptron | None,
    with_lower: bool = False,
) -> dict[int, Response]:
    """Sealed sides need a set-up for each axis; periodic ones share theirs."""
    groups = [request.axes] if request.sides == "periodic" else [(axis,) for axis in request.axes]
    responses: dict[int, Response] = {}
    for axes in groups:
        responses |= _respond(
            with_sides(volume, request.sides, axes[0]), axes, request, stop, network, with_lower
        )
    return responses


def with_sides(volume: Volume, sides: str, axis: int) -> Volume:
    along = ARRAY_AXES[volume.ndim][axis]
    edges = {
        side: "fixed" if sides == "sealed" and face[0] == along else sides
        for side, face in FACES[volume.ndim].items()
    }
    return replace(volume, edges=edges)


def unit_gradient(volume: Volume, axis: int) -> Load:
    """The load whose mean gradient is -1 along ``axis``."""
    along = ARRAY_AXES[volume.ndim][axis]
    length, start = volume.lengths[along], (along, int(SIGNS[axis] < 0))
    g = {side: length * (face == start) for side, face in FACES[volume.ndim].items()}
    return Load(g, jump=tuple(-length * volume.periodic[along] * np.eye(volume.ndim)[axis]))


def _respond(
    volume: Volume,
    axes: tuple[int, ...],
    request: Request,
    stop: Stop,
    network: estimate.Perceptron | None,
    with_lower: bool,
) -> dict[int, Response]:
    method = FiniteVolumes(volume)
    solves = {axis: method.iterate(unit_gradient(volume, axis), stop) for axis in axes}
    responses = {axis: _measure(volume, solved, axis, request) for axis, solved in solves.items()}
    for axis, solved in solves.items():
        for other in axes[: axes.index(axis)]:
            energy = mutual_energy(solved.cells, solved.state, solves[other].state)
            responses[axis].cross[other] = (
                energy * k_per_energy(solved) * solves[other].state.unit / solved.state.unit
            )
    if not (request.bounds or request.estimate or with_lower):
        return responses
    for axis, solved in solves.items():
        _bound_below(solved, responses[axis], request, network)
    for solved in solves.values():
        solved.cells.__dict__.pop("lattice", None)  # Makes room for the upper bound's.
    for axis, solved in solves.items():
        response = responses[axis]
        if request.bounds:
            energy = response.k and upper_energy(solved.cells, solved.state, stop)
            response.upper = energy * k_per_energy(solved) * (1 + _rounding(solved))
        settle_if_bounds_meet(response)
    return responses


def settle_if_bounds_meet(response: Response) -> None:
    lower, upper = response.lower, response.upper
    if lower is not None and upper is not None and upper <= lower * (1 + _MEETING):
        response.estimate, response.doubt = (lower + upper) / 2, ""


def k_per_energy(solved: Solved) -> float:
    volume = solved.cells.volume
    return float(solved.state.unit**2 / prod(volume.lengths) * solved.cells.conductance)


def _rounding(solved: Solved) -> float:
    return 8 * float(np.finfo(solved.cells.dtype).eps)


def _measure(volume: Volume, solved: Solved, axis: int, request: Request) -> Response:
    cells, energy = solved.cells, solved.scaled_energy
    if solved.state.levels is not None and not cells.box.ranks.sum(
        np.isnan(solved.state.levels).any()
    ):
        energy = 0.0
    currents = plane_currents(cells, solved.state, ARRAY_AXES[cells.volume.ndim][axis])
    return Response(
        energy * k_per_energy(solved),
        solved.converged,
        NAME,
        len(solved.history),
        float(np.ptp(currents) / energy) if energy else 0.0,
        solved.solution() if request.keep_fields else None,
        connected=_connected(volume, solved),
    )


def _connected(volume: Volume, solved: Solved) -> dict[float, float] | None:
    bodies, levels = solved.cells.bodies, solved.state.levels
    if volume.phases is None:
        return None
    counts = {value: count for value, count in volume.phases.items() if value > 0}
    if bodies and levels is not None and len(counts) == 1:
        counts = dict.fromkeys(
            counts, volume.ranks.sum(bodies.pieces.sizes()[np.isnan(levels)].sum())
        )
    elif bodies and counts:
        inside = solved.cells.box.inner(solved.cells.carrying(solved.state)) > 0
        found = summed(census(volume.a.masked(inside)), volume.ranks) or {}
        counts = {value: found.get(value, 0) for value in counts}
    return {value: float(count / volume.size) for value, count in counts.items()}


def _bound_below(
    solved: Solved, response: Response, request: Request, network: estimate.Perceptron | None
) -> None:
    if not response.k:
        response.lower = response.estimate = 0.0
        return
    volume, a = solved.cells.volume, solved.cells.carrying(solved.state)
    energy = lower_energy(solved.cells, solved.state, a)
    response.lower = energy * k_per_energy(solved) * (1 - _rounding(solved))
    if network is None:
        return
    sides = [volume.spacing[axis] for axis in ARRAY_AXES[volume.ndim]]
    if max(sides) > 1.001 * estimate.LONGEST_VOXEL * min(sides):
        response.doubt = f"the cells are more than {estimate.LONGEST_VOXEL:g} times as long as wide"
        return
    shortfall = estimate.shortfall(solved, a, network, request.keep_fields)
    response.unresolved = shortfall.shares
    if shortfall.extreme_contacts > estimate.MOST_CONTACTS:
        response.doubt = "good conductors touch along edges, at a contrast beyond its training"
    else:
        response.estimate = response.lower * exp(shortfall.total)
