"""Schwarz iteration with a solution operator on every tile. Algorithm 1 is the additive form."""

from collections.abc import Callable, Iterator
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


def additive(a: Field, tiling: Tiling, operator: TileOperator) -> Sweep:
    """Solve every tile from the current values on its rim, and blend the overlaps."""
    solve_tiles = operator.solver(a)
    return lambda u: np.where(tiling.boundary, u, tiling.blend(solve_tiles(tiling.restrict(u))))


def alternating(a: Field, tiling: Tiling, operator: TileOperator) -> Sweep:
    """Solve the tiles in turn, each from the newest values; those of one colour together."""
    colours = [(tiles, operator.solver(a[tiles])) for tiles in tiling.colours()]

    def sweep(u: Field) -> Field:
        u = np.where(touched_nodes(tiling.mask), u, np.nan)
        for tiles, solve_tiles in colours:
            tiling.overwrite(u, solve_tiles(tiling.restrict(u, tiles)), tiles)
        return u

    return sweep


SWEEPS = {"additive": additive, "alternating": alternating}


class Schwarz:
    """``coarse``, if given, corrects the field before each sweep."""

    def __init__(
        self,
        a: Field,
        tiling: Tiling,
        operator: TileOperator,
        kind: str = "additive",
        coarse: Sweep | None = None,
    ) -> None:
        self.tiling, self._operator, self._coarse = tiling, operator, coarse
        self._a = tiling.restrict(a)
        self._sweep = SWEEPS[kind](self._a, tiling, operator)

    def extend(self, g: Field) -> Field:
        return BoundaryExtension(self.tiling.boundary)(g)

    def iterates(
        self, u: Field, tol: float, max_iterations: int, anderson: int = 0
    ) -> Iterator[tuple[Field, float]]:
        """Yield each iterate and its successive error, until that is under ``tol``.

        The error is the change in one sweep over the spread of the boundary values, so ``tol`` has
        no units. ``anderson`` earlier sweeps are mixed into each iterate; the paper has none.
        """
        values = u[self.tiling.boundary]
        spread = (values - values[0]).std()
        accelerate = Anderson(anderson, u.size) if anderson else None
        for _ in range(max_iterations):
            swept = self._sweep(self._coarse(u) if self._coarse else u)
            change = np.sqrt(np.nanmean(np.square(swept - u)))
            successive = float(change / spread) if spread else 0.0
            with serial_blas():  # Its idle threads would spin against PyTorch's.
                u = accelerate(u, swept) if accelerate and np.isfinite(change) else swept
            yield u, successive
            if not successive > tol:
                return

    def gradient(self, u: Field) -> Field:
        """(2, rows, cols), for pixels of unit size."""
        tiles = self._operator.gradient(self._a, self.tiling.restrict(u))
        return self.tiling.blend(tiles) / self.tiling.size
