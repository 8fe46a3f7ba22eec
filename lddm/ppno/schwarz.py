"""Schwarz iteration with a solution operator on every tile. Algorithm 1 is the additive form.

Fields are tensors on the operator's device. A sweep reads back one number, its successive error.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lddm.core.arrays import Field
from lddm.core.threads import serial_blas
from lddm.learning.state import to_tensor
from lddm.ppno.extension import extend
from lddm.ppno.networks.square import slope_of
from lddm.ppno.operators import TileOperator, TileSolver, on_host
from lddm.ppno.partition import Partition
from lddm.ppno.tiling import Tiling
from lddm.tiles.domains import touched_nodes

SWEEPS = ("additive", "alternating")
Sweep = Callable[[Tensor], Tensor]


class Settled(NamedTuple):
    u: Tensor
    iterations: int
    converged: bool


class Schwarz:
    """``coarse`` corrects the field before each sweep. ``exact`` solves some tiles, by number."""

    def __init__(
        self,
        a: Field,
        tiling: Tiling,
        operator: TileOperator,
        kind: str = "additive",
        coarse: Callable[[Field], Field] | None = None,
        exact: Mapping[int, Callable[[Field], Field]] | None = None,
    ) -> None:
        self.tiling, self.device, self._operator = tiling, operator.device, operator
        self.nodes = Partition(tiling, self.device)
        self._boundary, self._domain = (
            torch.as_tensor(mask, device=self.device)
            for mask in (tiling.boundary, touched_nodes(tiling.mask))
        )
        self.a = to_tensor(tiling.restrict(a), self.device)
        self._coarse = coarse and on_host(coarse)
        self._exact = {k: on_host(solve) for k, solve in (exact or {}).items()}
        self.sweep = self._additive() if kind == "additive" else self._alternating()

    def _additive(self) -> Sweep:
        """Solve every tile from the current values on its rim, and blend the overlaps."""
        nodes, solve_tiles = self.nodes, self.solve_tiles
        return lambda u: torch.where(self._boundary, u, nodes.blend(solve_tiles(nodes.restrict(u))))

    def _alternating(self) -> Sweep:
        """Solve the tiles in turn, each from the newest values; those of one colour together."""
        tiling, colours = self.tiling, []
        for tiles in tiling.colours():
            is_unknown = np.stack([tiling.unknowns(origin) for origin in tiling.origins[tiles]])
            unknowns = torch.as_tensor(np.flatnonzero(is_unknown), device=self.device)
            colours.append((self.nodes.places[tiles], unknowns, self._solver_of(tiles)))

        def sweep(u: Tensor) -> Tensor:
            u = torch.where(self._domain, u, torch.nan)
            for places, unknowns, solve_tiles in colours:
                u.view(-1)[places.take(unknowns)] = solve_tiles(u.take(places)).take(unknowns)
            return u

        return sweep

    def extend(self, g: Field) -> Tensor:
        return extend(to_tensor(g, self.device), self._boundary)

    def iterates(
        self,
        u: Tensor,
        tol: float,
        max_iterations: int,
        mix: Callable[[Field, Field], Field] | None = None,
    ) -> Iterator[tuple[Tensor, float]]:
        """Yield each iterate and its successive error, until that is under ``tol`` or is NaN.

        The error is the change in one sweep over the spread of the boundary values, or with exact
        tiles that of u if it is larger, so ``tol`` has no units. ``mix`` takes an iterate and its
        sweep, and gives the next iterate; the paper has none.
        """
        is_used = self._domain & u.isfinite()
        used = is_used.flatten().nonzero()[:, 0]
        spread = _spread(u[self._boundary & is_used])
        for _ in range(max_iterations):
            swept = self.sweep(self._coarse(u) if self._coarse else u)
            values = swept.take(used)
            change = (values - u.take(used)).square().mean().sqrt()
            scale = torch.maximum(spread, _spread(values)) if self._exact else spread
            is_flat = (scale <= 1e-14 * values.abs().max()) & change.isfinite()
            successive = float(torch.where(is_flat, 0, change / scale))
            with serial_blas():  # Its idle threads would spin against PyTorch's.
                u = on_host(mix)(u, swept) if mix and np.isfinite(successive) else swept
            yield u, successive
            if not tol < successive < np.inf:
                return

    def settle(
        self,
        u: Tensor,
        tol: float,
        max_iterations: int,
        mix: Callable[[Field, Field], Field] | None = None,
    ) -> Settled:
        """The last of `iterates`."""
        count, (u, successive) = deque(enumerate(self.iterates(u, tol, max_iterations, mix), 1), 1)[
            0
        ]
        return Settled(u, count, successive <= tol)

    def gradient(self, u: Tensor) -> Tensor:
        """(2, rows, cols), for pixels of unit size."""
        return self.join(self.slopes(u))

    def slopes(self, u: Tensor) -> Tensor:
        """(tiles, 2, n, n): each tile's own gradient, with its side as unit length."""
        tiles = self.nodes.restrict(u)
        slopes = tiles.new_empty((len(tiles), 2, *self.a.shape[1:]))
        if whole := [k for k in range(len(tiles)) if k not in self._exact]:
            slopes[whole] = self._operator.gradient(self.a[whole], tiles[whole])
        for k, solve in self._exact.items():
            slopes[k] = slope_of(solve(tiles[k])[None, None])[0]
        return slopes

    def join(self, slopes: Tensor) -> Tensor:
        return torch.stack([self._cells.blend(k) for k in slopes.unbind(1)]) / self.tiling.size

    @cached_property
    def solve_tiles(self) -> TileSolver:
        return self._solver_of(range(len(self.tiling)))

    @cached_property
    def _cells(self) -> Partition:
        return Partition(self.tiling, self.device, on_nodes=False)

    def _solver_of(self, tiles: Sequence[int]) -> TileSolver:
        whole = [place for place, k in enumerate(tiles) if k not in self._exact]
        solve_whole = self._operator.solver(self.a[[tiles[k] for k in whole]]) if whole else None
        if solve_whole and len(whole) == len(tiles):
            return solve_whole

        def solve(u: Tensor) -> Tensor:
            if solve_whole:
                u[whole] = solve_whole(u[whole])
            for place, k in enumerate(tiles):
                if k in self._exact:
                    u[place] = self._exact[k](u[place])
            return u

        return solve


def _spread(values: Tensor) -> Tensor:
    return (values - values[0]).std(correction=0) if len(values) else values.new_zeros(())
