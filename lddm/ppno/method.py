"""Algorithm 1 as a method of `lddm.Solver`, on any domain."""

from math import prod
from numbers import Integral
from typing import Any

import numpy as np

from lddm.conduction.elements.system import State, System
from lddm.conduction.problem.definition import Problem
from lddm.conduction.problem.domains import touched_nodes
from lddm.conduction.problem.load import Load
from lddm.conduction.problem.method import Options
from lddm.conduction.problem.solution import Solution
from lddm.core import memory
from lddm.core.arrays import Array, Field
from lddm.core.errors import InputError
from lddm.linear.cg import Stop
from lddm.ppno.coarse import CoarseLevel
from lddm.ppno.cut_tiles import CutTile, node_matrix
from lddm.ppno.extension import BoundaryExtension, rim
from lddm.ppno.schwarz import SWEEPS, ExactTiles, LearnedTiles, Schwarz
from lddm.ppno.tiling import OVERLAP, Tiling

_MOST_MIXED = 20


class TiledOperator:
    """The network takes the tiles that are like those it was trained on. The others are exact."""

    def __init__(self, problem: Problem, options: Options) -> None:
        memory.require(prod(problem.shape), "ppno" if options.network else "exact tiles")
        _check(problem, options)
        learned = LearnedTiles(options.weights, options.device)
        self._operator = learned if options.network else ExactTiles(learned.size)
        self._options, self._system = options, (system := System(problem))
        self._padding = [(0, max(0, learned.size - side)) for side in problem.shape]
        if not system.solid.any():
            raise InputError("no conducting cell touches a fixed edge, so u is not defined")
        self._solid, held = self._padded(system.solid), ~self._padded(system.nodes(system.free) > 0)
        overlap = OVERLAP if options.overlap is None else options.overlap
        self._tiling = Tiling(self._solid, learned.size, overlap, held)
        self._coarse = CoarseLevel(system, learned.size) if options.coarse else None
        self._cut: dict[int, CutTile] = {}
        self._schwarz: Schwarz | None = None

    def solve(self, load: Load, stop: Stop) -> Solution:
        system, options = self._system, self._options
        schwarz = self._prepared(state := system.start(load))
        first, last = system.grid.zeros(2)
        system.residual(state, first)
        history = []
        start = self._start(state, is_guessed=load.guess is not None)
        for u, successive in schwarz.iterates(  # noqa: B007
            start, stop.tol, stop.max_iterations, options.anderson
        ):
            history.append(successive)
            if stop.progress:
                stop.progress(len(history), successive)
        nodes, (rows, cols) = system.nodes(state.u), system.problem.shape
        scaled = (u[: rows + 1, : cols + 1] - state.offset) / state.unit
        np.copyto(nodes, scaled, where=system.nodes(system.free) > 0)
        system.residual(state, last)
        residual = float(np.linalg.norm(last) / (np.linalg.norm(first) or 1.0))
        field, gradient, flux = system.fields(state)
        is_joined = system.solid.copy()
        if system.pinches:
            is_joined[system.pinches.cells] = False
        joined = schwarz.gradient(u)[:, :rows, :cols] / system.problem.pixel_size[0]
        np.copyto(gradient, joined, where=is_joined)
        np.copyto(flux, -system.problem.a * joined, where=is_joined)
        learned = (len(self._tiling) - len(self._cut)) * options.network
        more: dict[str, Any] = system.budget(state, flux) | {"network": learned > 0}
        more["tiles"] = {"network": learned, "exact": len(self._tiling) - learned}
        report = history[-1] <= stop.tol, history, "ppno", residual, system.energy_of(field)
        return Solution(field, gradient, flux, *report, **more)

    def _prepared(self, state: State) -> Schwarz:
        """Set up again only if this load's source lies in other tiles than the last one's."""
        system, tiling = self._system, self._tiling
        is_plain = self._solid
        if state.corner_load is not None:
            is_plain = is_plain & ~self._padded(state.corner_load != 0)
        edge, loose = rim(tiling.size + 1), tiling.boundary.copy()
        loose[system.fixed] = False
        is_whole = tiling.restrict(is_plain).all(axis=(1, 2))
        is_whole &= ~tiling.restrict(loose).any(axis=(1, 2))
        cut = [
            k
            for k, (origin, whole) in enumerate(
                zip(tiling.origins, np.ravel(is_whole), strict=True)
            )
            if not (whole and np.array_equal(tiling.unknowns(origin), ~edge))
        ]
        if self._schwarz is None or cut != [*self._cut]:
            matrix = node_matrix(system, tiling.boundary.shape) if cut else None
            self._cut = {k: CutTile(matrix, tiling, tiling.origins[k]) for k in cut}
            parts = self._operator, self._options.schwarz, self._coarse
            solvers = {k: tile.solve for k, tile in self._cut.items()}
            self._schwarz = Schwarz(self._padded(system.problem.a), tiling, *parts, solvers)
        load = system.grid.zeros() if state.load is None else state.load * state.unit
        loads = tiling.restrict(self._padded(system.nodes(load)), cut) if cut else ()
        for tile, own in zip(self._cut.values(), loads, strict=True):
            tile.load = own
        if self._coarse:
            self._coarse.load = load
        return self._schwarz

    def _start(self, state: State, is_guessed: bool) -> Field:
        """NaN at the nodes that are neither fixed nor unknown."""
        system = self._system
        u, is_fixed = (
            state.offset + state.unit * system.nodes(state.u),
            np.zeros(system.node_shape, bool),
        )
        u[system.fixed], is_fixed[system.fixed] = state.fixed_values, True
        if not is_guessed and not (system.is_whole and system.problem.faces("sealed")):
            u = BoundaryExtension(is_fixed)(u)
        is_used = (is_fixed & touched_nodes(system.solid)) | (system.nodes(system.free) > 0)
        return np.pad(np.where(is_used, u, np.nan), self._padding, constant_values=np.nan)

    def _padded(self, values: Array) -> Array:
        """An image that is smaller than a tile is filled up with an insulator."""
        return np.pad(values, self._padding)


def _check(problem: Problem, options: Options) -> None:
    if not (isinstance(options.anderson, Integral) and 0 <= options.anderson <= _MOST_MIXED):
        raise InputError(f"anderson must be 0 to {_MOST_MIXED}, not {options.anderson!r}")
    if options.schwarz not in SWEEPS:
        raise InputError(f"schwarz is {options.schwarz!r}; choose from {', '.join(SWEEPS)}")
    if options.device == "cuda" and not options.network:
        raise InputError("device is cuda, but without the network every tile is solved on the CPU")
    width, height = problem.pixel_size
    if problem.is_tensor or width != height or any(problem.periodic):
        raise InputError("method 'ppno' needs scalar a, square pixels and fixed or sealed edges")
