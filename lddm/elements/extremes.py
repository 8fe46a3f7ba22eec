"""Any finite-element method, at a contrast that it could not take as it is."""

from collections.abc import Callable
from dataclasses import replace
from math import prod

import numpy as np

from lddm.problem.contrast import Drive, cells_at_nodes, temper
from lddm.problem.definition import Problem, define
from lddm.problem.method import Load, Method, Stop
from lddm.problem.solution import Solution


class Tempering:
    """Sets up again for each load, which decides the conductors that are as good as perfect."""

    def __init__(self, problem: Problem, build: Callable[[Problem], Method]) -> None:
        self._problem, self._build = problem, build

    def solve(self, load: Load, stop: Stop) -> Solution:
        problem = self._problem
        nodes = np.nonzero(problem.fixed_nodes())
        values = np.tile(problem.node_values(load.g, nodes), 4)
        cells, rise = cells_at_nodes(nodes, problem.shape), problem.rise(load.jump)
        drive = Drive(cells, values, problem.periodic, rise, load.source is not None)
        scalar = np.trace(problem.a, axis1=2, axis2=3) if problem.is_tensor else problem.a
        tempered = temper(scalar, drive, corners_conduct=True)
        a = problem.a * (tempered.factor[..., None, None] if problem.is_tensor else tempered.factor)
        lowered = define(a, problem.mask, problem.edges, problem.pixel_size)
        solution = self._build(replace(lowered, floating=tempered.floating)).solve(load, stop)
        gradient, flux = solution.gradient, solution.flux
        share = tempered.share(gradient, flux, prod(problem.pixel_size), solution.energy)
        converged = solution.converged and share <= stop.tol
        history = solution.history if share <= stop.tol else [*solution.history[:-1], share]
        return replace(
            solution, gradient=gradient * tempered.factor, converged=converged, history=history
        )
