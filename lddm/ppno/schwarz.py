"""Schwarz iteration with a solution operator on every tile. Algorithm 1 is the additive form."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from lddm.conduction.elements.element import gradient
from lddm.conduction.elements.tiles import TileFactor
from lddm.conduction.problem.domains import touched_nodes
from lddm.core.arrays import Field
from lddm.core.threads import serial_blas
from lddm.learning import weights
from lddm.linear.anderson import Anderson
from lddm.ppno.extension import BoundaryExtension
from lddm.ppno.tiling import Tiling

TileSolver = Callable[[Field], Field]
Sweep = Callable[[Field], Field]
SolverOf = Callable[[Sequence[int]], TileSolver]
"""For the tiles of these numbers."""


class TileOperator(Protocol):
    size: int

    def solver(self, a: Field) -> TileSolver:
        """The map from the rim values of tiles with coefficients ``a`` to their solutions."""

    def gradient(self, a: Field, u: Field) -> Field:
        """The gradient on each tile, with the tile's side as unit length."""


@dataclass
class ExactTiles:
    """Finite elements in place of the network, which leaves only the iteration's own error."""

    size: int

    def solver(self, a: Field) -> TileSolver:
        factors = [TileFactor(tile) for tile in a]
        return lambda u: np.stack([f.solve(g) for f, g in zip(factors, u, strict=True)])

    def gradient(self, a: Field, u: Field) -> Field:
        return gradient(u) * self.size


class LearnedTiles:
    """A network's two models, from ``folder`` or else from the package."""

    def __init__(
        self, folder: str | Path | None = None, device: str = "auto", network: str = "ppno"
    ) -> None:
        from lddm.learning.state import choose_device
        from lddm.ppno.tile_model import TileModel

        self._u, self._gradient = (
            TileModel.load(weights.locate(name, folder)).to(choose_device(device))
            for name in (f"{network}_u", f"{network}_gradient")
        )
        self.size = self._u.config.nodes - 1

    def solver(self, a: Field) -> TileSolver:
        return self._u.solver(a)

    def gradient(self, a: Field, u: Field) -> Field:
        return self._gradient.predict(a, u)


def additive(tiling: Tiling, solver_of: SolverOf) -> Sweep:
    """Solve every tile from the current values on its rim, and blend the overlaps."""
    solve_tiles = solver_of(range(len(tiling)))
    return lambda u: np.where(tiling.boundary, u, tiling.blend(solve_tiles(tiling.restrict(u))))


def alternating(tiling: Tiling, solver_of: SolverOf) -> Sweep:
    """Solve the tiles in turn, each from the newest values; those of one colour together."""
    colours = [(tiles, solver_of(tiles)) for tiles in tiling.colours()]

    def sweep(u: Field) -> Field:
        u = np.where(touched_nodes(tiling.mask), u, np.nan)
        for tiles, solve_tiles in colours:
            tiling.overwrite(u, solve_tiles(tiling.restrict(u, tiles)), tiles)
        return u

    return sweep


SWEEPS = {"additive": additive, "alternating": alternating}


class Schwarz:
    """``coarse`` corrects the field before each sweep. ``cut`` solves some tiles, by number."""

    def __init__(
        self,
        a: Field,
        tiling: Tiling,
        operator: TileOperator,
        kind: str = "additive",
        coarse: Sweep | None = None,
        cut: Mapping[int, Callable[[Field], Field]] | None = None,
    ) -> None:
        self.tiling, self._operator, self._coarse = tiling, operator, coarse
        self._a, self._cut = tiling.restrict(a), cut or {}
        self._sweep = SWEEPS[kind](tiling, self._solver_of)

    def extend(self, g: Field) -> Field:
        return BoundaryExtension(self.tiling.boundary)(g)

    def iterates(
        self, u: Field, tol: float, max_iterations: int, anderson: int = 0
    ) -> Iterator[tuple[Field, float]]:
        """Yield each iterate and its successive error, until that is under ``tol``.

        The error is the change in one sweep over the spread of the boundary values, or with cut
        tiles that of u if it is larger, so ``tol`` has no units.
        ``anderson`` earlier sweeps are mixed into each iterate; the paper has none.
        """
        values = u[self.tiling.boundary]
        values = values[~np.isnan(values)]
        spread = (values - values[0]).std() if values.size else 0.0
        accelerate = Anderson(anderson, u.size) if anderson else None
        for _ in range(max_iterations):
            swept = self._sweep(self._coarse(u) if self._coarse else u)
            change = np.sqrt(np.nanmean(np.square(swept - u)))
            scale = max(spread, np.nanstd(swept)) if self._cut else spread
            successive = float(change / scale) if scale > 1e-14 * np.nanmax(abs(swept)) else 0.0
            with serial_blas():  # Its idle threads would spin against PyTorch's.
                u = accelerate(u, swept) if accelerate and np.isfinite(change) else swept
            yield u, successive
            if not successive > tol:
                return

    def gradient(self, u: Field) -> Field:
        """(2, rows, cols), for pixels of unit size."""
        tiles, size = self.tiling.restrict(u), self.tiling.size
        slopes = np.empty((len(tiles), 2, size, size))
        if whole := [k for k in range(len(tiles)) if k not in self._cut]:
            slopes[whole] = self._operator.gradient(self._a[whole], tiles[whole])
        for k, solve in self._cut.items():
            slopes[k] = gradient(solve(tiles[k])) * size
        return self.tiling.blend(slopes) / size

    def _solver_of(self, tiles: Sequence[int]) -> TileSolver:
        whole = [place for place, k in enumerate(tiles) if k not in self._cut]
        solve_whole = self._operator.solver(self._a[np.array(tiles)[whole]]) if whole else None
        if solve_whole and len(whole) == len(tiles):
            return solve_whole

        def solve(u: Field) -> Field:
            if solve_whole:
                u[whole] = solve_whole(u[whole])
            for place, k in enumerate(tiles):
                if k in self._cut:
                    u[place] = self._cut[k](u[place])
            return u

        return solve
