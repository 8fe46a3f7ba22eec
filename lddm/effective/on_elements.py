"""Effective conductivity of an image by bilinear elements, which is its own upper bound."""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt

import numpy as np

from lddm.effective import estimate, on_volumes
from lddm.effective.result import Request, Response, sturdiest
from lddm.problem.definition import Field, Problem
from lddm.problem.method import Stop
from lddm.problem.volume import define_volume
from lddm.solver import Solver

_VOLUMES_TOL = 1e-3


def respond(
    problem: Problem, request: Request, method: str, stop: Stop, network: estimate.Perceptron | None
) -> dict[int, Response]:
    responses = _respond(problem, problem.a, request, request.axes, method, stop)
    if not (request.bounds or request.estimate):
        return responses
    has_dual = request.sides == "sealed" and bool(problem.conducting().all())
    if has_dual:
        _bound_by_duality(problem, responses, request, method, stop)
    if not problem.is_tensor and (not has_dual or (request.keep_fields and request.estimate)):
        volume = define_volume(problem.a, pixel_size=problem.pixel_size)
        loose = replace(stop, tol=max(stop.tol, _VOLUMES_TOL))
        below = on_volumes.respond(volume, replace(request, bounds=False), loose, network, True)
        for response, other in zip(responses.values(), below.values(), strict=True):
            response.unresolved, response.connected = other.unresolved, other.connected
            if not has_dual:
                response.lower, response.upper = other.lower, response.k
                response.estimate, response.doubt = other.estimate, other.doubt
                on_volumes.settle_if_bounds_meet(response)
    return responses


def _bound_by_duality(
    problem: Problem, responses: dict[int, Response], request: Request, method: str, stop: Stop
) -> None:
    """The stream function solves the same equation with 1 / a, turned by a right angle."""
    a = problem.a / problem.largest
    dual = a / np.linalg.det(a)[..., None, None] if problem.is_tensor else 1 / a
    turned = [1 - axis for axis in responses]
    across = _respond(problem, dual, replace(request, keep_fields=False), turned, method, stop)
    for axis, response in responses.items():
        other = across[1 - axis]
        response.lower, response.upper = problem.largest / other.k, response.k
        # The two bounds err at the same corners by nearly the same factor.
        response.estimate = sqrt(response.lower) * sqrt(response.upper)
        response.converged &= other.converged
        response.method = sturdiest((response.method, other.method))


def _respond(
    problem: Problem, a: Field, request: Request, axes: Sequence[int], method: str, stop: Stop
) -> dict[int, Response]:
    size, is_periodic = np.multiply(problem.pixel_size, a.shape[1::-1]), request.sides == "periodic"
    mean_fluxes = {}

    def set_up(*edges: str) -> Solver:
        kinds = dict.fromkeys(edges, request.sides)
        return Solver(a, method=method, edges=kinds, pixel_size=problem.pixel_size)

    def load(axis: int, solver: Solver) -> Response:
        jump = tuple(-size * np.eye(2)[axis] * is_periodic)
        solution = solver.solve(lambda *xy: size[axis] - xy[axis], jump=jump, **vars(stop))
        currents, k = solution.flux[axis].mean(axis=axis), float(solution.energy / size.prod())
        mean_fluxes[axis] = solution.flux[1 - axis].mean()
        return Response(
            k,
            solution.converged,
            solution.method,
            solution.iterations,
            float(np.ptp(currents) / k) if k else 0.0,
            solution if request.keep_fields else None,
            bool(solution.network),
        )

    if not is_periodic:
        sealed = (("top", "bottom"), ("left", "right"))
        return {axis: load(axis, set_up(*sealed[axis])) for axis in axes}
    solver = set_up("top", "bottom", "left", "right")
    responses = {axis: load(axis, solver) for axis in axes}
    if len(axes) == 2:
        responses[1].cross[0] = (mean_fluxes[0] + mean_fluxes[1]) / 2
    return responses
