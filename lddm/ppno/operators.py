"""What can solve the tiles of Algorithm 1: a network, finite elements, or any function."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor

from lddm.core.arrays import Field, real_array
from lddm.core.errors import InputError
from lddm.learning import weights
from lddm.learning.state import choose_device, to_array, to_tensor
from lddm.ppno.networks.square import slope_of
from lddm.ppno.networks.tile_model import GATED, TileModel
from lddm.ppno.superposition import Superposition
from lddm.tiles.factor import TileFactor
from lddm.tiles.harmonic import rim

TileSolver = Callable[[Tensor], Tensor]
_TILES_TOGETHER = 8
HOST = torch.device("cpu")


class TileOperator(Protocol):
    @property
    def size(self) -> int:
        """The cells along a tile's side."""

    @property
    def device(self) -> torch.device:
        """Where its tensors lie, and so where the sweeps run."""

    def solver(self, a: Tensor) -> TileSolver:
        """The map from the rim values of tiles with coefficients ``a`` to their solutions."""

    def gradient(self, a: Tensor, u: Tensor) -> Tensor:
        """The gradient on each tile, with the tile's side as unit length."""


def on_host(function: Callable[..., Field]) -> Callable[..., Tensor]:
    """Lets a function of NumPy's arrays take and give tensors."""
    return lambda *fields: to_tensor(function(*map(to_array, fields)), fields[0].device)


@dataclass(frozen=True)
class LearnedTiles:
    """A model for u, and one for the gradient. Without that, the gradient is that of u."""

    u: TileModel
    slope: TileModel | None = None

    @classmethod
    def load(
        cls, folder: str | Path | None = None, device: str = "auto", network: str = "ppno"
    ) -> "LearnedTiles":
        """From ``folder``, or else from the package."""
        place = choose_device(device)
        paths = (weights.locate(f"{network}_{target}", folder) for target in ("u", "gradient"))
        return cls(*(TileModel.load(path).to(place) for path in paths))

    @property
    def size(self) -> int:
        return self.u.config.nodes - 1

    @property
    def device(self) -> torch.device:
        return self.u.device

    def solver(self, a: Tensor) -> TileSolver:
        # Superposition needs a linear network, and a GPU would wait for each of its tests.
        if self.u.config.architecture != GATED or not a.is_cpu:
            return self.u.solver(a)
        parts = a.split(_TILES_TOGETHER)
        solvers = [Superposition(self.u.solver(k), len(k), a.shape[-1] + 1) for k in parts]
        return lambda g: torch.cat(
            [solve(k) for solve, k in zip(solvers, g.split(_TILES_TOGETHER), strict=True)]
        )

    def gradient(self, a: Tensor, u: Tensor) -> Tensor:
        return self.slope.solve_once(a, u) if self.slope else slope_of(u[:, None])


@dataclass(frozen=True)
class ExactTiles:
    """Finite elements in place of the network, which leaves only the iteration's own error."""

    size: int
    device: torch.device = HOST

    def solver(self, a: Tensor) -> TileSolver:
        factors = [TileFactor(tile) for tile in to_array(a)]
        return on_host(lambda u: np.stack([f.solve(g) for f, g in zip(factors, u, strict=True)]))

    def gradient(self, a: Tensor, u: Tensor) -> Tensor:
        return slope_of(u[:, None])


@dataclass(frozen=True)
class FunctionTiles:
    """A user's ``function(a, g)`` of NumPy's arrays, in which ``g`` is zero inside the rim."""

    function: Callable[[Field, Field], Any]
    size: int
    device: torch.device = HOST

    def solver(self, a: Tensor) -> TileSolver:
        def solve(u: Field) -> Field:
            found = self.function(to_array(a).copy(), np.where(rim(self.size + 1), u, 0))
            found = to_array(found.double()) if isinstance(found, Tensor) else found
            found = real_array("tile_solver(a, g)", found)
            if found.shape != u.shape:
                raise InputError(
                    f"tile_solver(a, g) has shape {found.shape}; expected that of g, {u.shape}"
                )
            if not np.isfinite(found).all():
                raise InputError("tile_solver(a, g) has values that are not finite")
            return found

        return on_host(solve)

    def gradient(self, a: Tensor, u: Tensor) -> Tensor:
        """That of its own answer. Blending makes false slopes inside a good conductor."""
        return slope_of(self.solver(a)(u)[:, None])
