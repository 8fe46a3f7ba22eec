"""Algorithm 1 as a method of `lddm.Solver`, on any domain."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import prod

import numpy as np
from torch import Tensor

from lddm.core import memory
from lddm.core.arrays import Array, Field
from lddm.core.errors import InputError, OptionWarning
from lddm.learning.state import to_array, to_tensor
from lddm.physics.conduction.elements.system import State, System
from lddm.physics.conduction.problem.definition import Problem
from lddm.physics.conduction.problem.load import Load
from lddm.physics.conduction.problem.method import Options
from lddm.physics.conduction.problem.solution import MOST_ERROR, Solution
from lddm.physics.conduction.tiled import choice
from lddm.physics.conduction.tiled.coarse import CoarseLevel
from lddm.physics.conduction.tiled.cut_tiles import CutTile, node_matrix
from lddm.physics.conduction.tiled.errors import (
    estimated_errors,
    improved,
    is_close_on_tiles,
    is_like_the_training,
    wrong_tiles,
)
from lddm.ppno.extension import extend
from lddm.ppno.operators import ExactTiles
from lddm.ppno.schwarz import Schwarz
from lddm.ppno.tiling import Tiling
from lddm.solvers.anderson import Anderson
from lddm.solvers.cg import Stop
from lddm.tiles.domains import OVERLAP, touched_nodes
from lddm.tiles.factor import TileFactor
from lddm.tiles.harmonic import rim

_DIVERGED = "Schwarz's iteration diverged, because the tiles are solved too poorly"


class TiledOperator:
    """The network takes the whole tiles that have no source, and the others are exact.

    With ``guard``, so are those that it gets badly wrong, at the start or once the sweeps settle.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        choice.check(problem, options)
        memory.require(prod(problem.shape), "ppno" if options.network else "exact tiles")
        self._operator = operator = choice.tile_operator(options)
        self._options, self._system = options, (system := System(problem))
        self._padding = [(0, max(0, operator.size - side)) for side in problem.shape]
        if not system.solid.any():
            raise InputError("no conducting cell touches a fixed edge, so u is not defined")
        self._solid, held = self._padded(system.solid), ~self._padded(system.nodes(system.free) > 0)
        overlap = OVERLAP if options.overlap is None else options.overlap
        self._tiling = Tiling(self._solid, operator.size, overlap, held)
        self._coarse = CoarseLevel(system, operator.size) if options.coarse else None
        self._cut: dict[int, CutTile] = {}
        self._plain: Schwarz | None = None

    def solve(self, load: Load, stop: Stop) -> Solution:
        schwarz = self._prepared(state := self._system.start(load))
        if self._options.tile_solver and len(self._cut) == len(self._tiling):
            message = (
                f"`tile_solver` is never called, since no tile of {self._tiling.size} cells a side "
                "is whole, with a fixed rim and no source; give a smaller `tile`"
            )
            warnings.warn(message, OptionWarning, stacklevel=4)
        u = start = self._start(state, is_guessed=load.guess is not None)
        rejected, history = set[int](), list[float]()
        # Like its training, the network seldom fails, and the check at the end is enough.
        is_familiar = not self._options.tile_solver and is_like_the_training(self._system.problem.a)
        wrong = set() if is_familiar else self._wrong(schwarz, u, rejected)
        while True:
            if wrong:
                schwarz = self._schwarz(rejected := rejected | wrong)
            u = self._settled(schwarz, u, stop, history)
            is_last = len(history) == stop.max_iterations
            if not np.isfinite(history[-1]):  # No tile's answer can be trusted.
                wrong, u = self._guarded(rejected), start
                if is_last or not wrong:
                    raise InputError(_DIVERGED)
                continue
            joined = to_array(schwarz.join(slopes := schwarz.slopes(u)))
            found = self._solution(state, to_array(u), joined, history, rejected)
            better = improved(self._system.problem, replace(load, guess=found.u))
            if is_last or not self._guarded(rejected) or self._is_close(found, better):
                break
            if not (wrong := self._wrong(schwarz, u, rejected, slopes)):
                break
        error = estimated_errors(found, better)
        converged = history[-1] <= stop.tol and max(error.values()) <= MOST_ERROR
        return replace(found, converged=converged, error=error)

    def _settled(self, schwarz: Schwarz, u: Tensor, stop: Stop, history: list[float]) -> Tensor:
        """Sweeps from ``u``, whose successive errors are added to ``history``."""
        depth, left = self._options.anderson, stop.max_iterations - len(history)
        mix = Anderson(depth, u.numel()) if depth else None
        for u, successive in schwarz.iterates(u, stop.tol, left, mix):  # noqa: B007, B020
            history.append(successive)
            if stop.progress:
                stop.progress(len(history), successive)
        return u

    def _guarded(self, rejected: set[int]) -> set[int]:
        """The tiles that may yet be taken from the network."""
        if not self._options.guard or isinstance(self._operator, ExactTiles):
            return set()
        return set(range(len(self._tiling))) - self._cut.keys() - rejected

    def _is_close(self, found: Solution, better: Solution) -> bool:
        """Whether the whole field is so near the truth on every tile that none can be wrong."""
        return self._system.is_whole and is_close_on_tiles(found, better, self._tiling.restrict)

    def _wrong(
        self, schwarz: Schwarz, u: Tensor, rejected: set[int], slopes: Tensor | None = None
    ) -> set[int]:
        if not (tiles := sorted(self._guarded(rejected))):
            return set()
        answers = schwarz.solve_tiles(schwarz.nodes.restrict(u))
        fields = (
            schwarz.a,
            schwarz.nodes.restrict(u),
            answers,
            *(() if slopes is None else [slopes]),
        )
        return set(np.array(tiles)[wrong_tiles(*(to_array(k[tiles]) for k in fields))].tolist())

    def _solution(
        self, state: State, u: Field, joined: Field, history: list[float], rejected: set[int]
    ) -> Solution:
        """``joined`` is the gradient that the tiles give."""
        system, (rows, cols) = self._system, self._system.problem.shape
        first, last = system.grid.zeros(2)
        system.residual(state, first)
        scaled = (u[: rows + 1, : cols + 1] - state.offset) / state.unit
        np.copyto(system.nodes(state.u), scaled, where=system.nodes(system.free) > 0)
        system.residual(state, last)
        residual = float(np.linalg.norm(last) / (np.linalg.norm(first) or 1.0))
        field, gradient, flux = system.fields(state)
        is_joined = system.solid.copy()
        if system.pinches:
            is_joined[system.pinches.cells] = False
        joined = joined[:, :rows, :cols] / system.problem.pixel_size[0]
        np.copyto(gradient, joined, where=is_joined)
        np.copyto(flux, -system.problem.a * joined, where=is_joined)
        count = len(self._tiling)
        exact = len(self._cut) + len(rejected) if self._options.network else count
        return Solution(
            *(field, gradient, flux, True, history, "ppno", residual, system.energy_of(field)),
            network=exact < count,
            tiles={"network": count - exact, "exact": exact},
            rejected_tiles=len(rejected),
            **system.budget(state, flux),
        )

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
        if self._plain is None or cut != [*self._cut]:
            matrix = node_matrix(system, tiling.boundary.shape) if cut else None
            self._cut = {k: CutTile(matrix, tiling, tiling.origins[k]) for k in cut}
            self._plain = self._schwarz(())
        load = system.grid.zeros() if state.load is None else state.load * state.unit
        loads = tiling.restrict(self._padded(system.nodes(load)), cut) if cut else ()
        for tile, own in zip(self._cut.values(), loads, strict=True):
            tile.load = own
        if self._coarse:
            self._coarse.load = load
        return self._plain

    def _schwarz(self, rejected: Iterable[int]) -> Schwarz:
        a, tiling = self._padded(self._system.problem.a), self._tiling
        exact: dict[int, Callable[[Field], Field]] = {
            k: tile.solve for k, tile in self._cut.items()
        }
        memory.require(len(tiles := sorted(rejected)) * tiling.size**2 // 2, "exact tiles")
        exact |= {k: TileFactor(tiling.restrict(a, [k])[0]).solve for k in tiles}
        return Schwarz(a, tiling, self._operator, self._options.schwarz, self._coarse, exact)

    def _start(self, state: State, is_guessed: bool) -> Tensor:
        """NaN at the nodes that are neither fixed nor unknown."""
        system, device = self._system, self._operator.device
        u, is_fixed = (
            state.offset + state.unit * system.nodes(state.u),
            np.zeros(system.node_shape, bool),
        )
        u[system.fixed], is_fixed[system.fixed] = state.fixed_values, True
        if not is_guessed and not (system.is_whole and system.problem.faces("sealed")):
            u = to_array(extend(to_tensor(u, device), to_tensor(is_fixed, device) > 0))
        is_used = (is_fixed & touched_nodes(system.solid)) | (system.nodes(system.free) > 0)
        u = np.pad(np.where(is_used, u, np.nan), self._padding, constant_values=np.nan)
        return to_tensor(u, device)

    def _padded(self, values: Array) -> Array:
        """An image that is smaller than a tile is filled up with an insulator."""
        return np.pad(values, self._padding)
