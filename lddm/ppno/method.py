"""Algorithm 1 as a method of `lddm.Solver`."""

from math import prod
from numbers import Integral

import numpy as np

from lddm.conduction.elements.system import System
from lddm.conduction.problem.definition import Problem
from lddm.conduction.problem.load import Load
from lddm.conduction.problem.method import Options
from lddm.conduction.problem.solution import Solution
from lddm.core import memory
from lddm.core.arrays import reject
from lddm.core.errors import InputError
from lddm.linear.cg import Stop

_MOST_MIXED = 20


class TiledOperator:
    def __init__(self, problem: Problem, options: Options) -> None:
        # Only this method needs SciPy's transforms, which are slow to import.
        from lddm.ppno.coarse import CoarseLevel
        from lddm.ppno.schwarz import SWEEPS, ExactTiles, LearnedTiles, Schwarz
        from lddm.ppno.tiling import Tiling

        memory.require(prod(problem.shape), "ppno" if options.network else "exact tiles")
        if not (isinstance(options.anderson, Integral) and 0 <= options.anderson <= _MOST_MIXED):
            raise InputError(f"anderson must be 0 to {_MOST_MIXED}, not {options.anderson!r}")
        if options.schwarz not in SWEEPS:
            raise InputError(f"schwarz is {options.schwarz!r}; choose from {', '.join(SWEEPS)}")
        if options.device == "cuda" and not options.network:
            raise InputError(
                "device is cuda, but without the network every tile is solved on the CPU"
            )
        width, height = problem.pixel_size
        if problem.is_tensor or width != height or set(problem.edges.values()) != {"fixed"}:
            raise InputError("method 'ppno' needs scalar a, square pixels and fixed edges")
        mask = np.ones(problem.shape, bool) if problem.mask is None else problem.mask
        reject("a", mask & (problem.a == 0), problem.a, "method 'ppno' cannot solve where a is 0")
        learned = LearnedTiles(options.weights, options.device)
        operator = learned if options.network else ExactTiles(learned.size)
        tiling = Tiling(mask, operator.size)
        self._system: System = System(problem)
        coarse = CoarseLevel(self._system, operator.size) if options.coarse else None
        self._schwarz: Schwarz = Schwarz(problem.a, tiling, operator, options.schwarz, coarse)
        self._network: bool = options.network
        self._anderson: int = options.anderson

    def solve(self, load: Load, stop: Stop) -> Solution:
        if load.source is not None:
            raise InputError("method 'ppno' cannot solve with a source")
        system, schwarz = self._system, self._schwarz
        state = system.start(load)
        g = np.zeros(system.node_shape)
        g[system.fixed] = state.fixed_values
        first, last = system.grid.zeros(2)
        system.residual(state, first)
        history = []
        iterates = schwarz.iterates(
            schwarz.extend(g), stop.tol, stop.max_iterations, self._anderson
        )
        for u, successive in iterates:  # noqa: B007
            history.append(successive)
            if stop.progress:
                stop.progress(len(history), successive)
        system.nodes(state.u)[...] = np.nan_to_num((u - state.offset) / state.unit)
        system.residual(state, last)
        residual = float(np.linalg.norm(last) / (np.linalg.norm(first) or 1.0))
        gradient = schwarz.gradient(u) / system.problem.pixel_size[0]
        flux, converged = -system.problem.a * gradient, history[-1] <= stop.tol
        report = converged, history, "ppno", residual, system.energy_of(u)
        return Solution(u, gradient, flux, *report, network=self._network)
