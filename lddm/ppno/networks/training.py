"""The supervised loss of the tile models, and the exact symmetries that augment their data.

The tiles stay on the model's device. A step sends it only the few numbers that choose a batch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from lddm.core.arrays import Array, Field
from lddm.learning.state import to_tensor
from lddm.ppno.networks.square import slope_of
from lddm.ppno.networks.tile_model import TileModel
from lddm.tiles.harmonic import rim
from lddm.tiles.norms import gradient


class Draw(NamedTuple):
    """A batch, with an entry for each of its tiles."""

    tiles: Tensor
    sums: Tensor
    """(batch, loads, solutions): the weight of each of the tile's solutions in each load."""
    symmetries: Tensor


class LabelledTiles:
    """(tiles, n - 1, n - 1) values of ``a``, and (tiles, solutions, n, n) of u."""

    def __init__(self, a: Array, u: Array, device: torch.device) -> None:
        self._a, self._u = (torch.as_tensor(each, device=device) for each in (a, u))
        self._cells, self._nodes = (_symmetries(each.shape[-1], device) for each in (a, u))

    def draw(self, rng: np.random.Generator, batch: int, loads: int, augment: bool) -> Draw:
        """Random sums of a tile's solutions are solutions, and so are their turns and mirrors."""
        count, solutions = self._u.shape[:2]

        def one() -> list[Any]:
            tile = rng.integers(count)
            if not augment:
                return [tile, 0, *np.eye(solutions)[rng.choice(solutions, loads, False)].flat]
            sums = rng.standard_normal((loads, solutions))
            if loads > 1:  # Orthogonal sums repeat each other least.
                sums = np.linalg.qr(sums.T).Q.T
            return [tile, 2 * rng.integers(4) + rng.integers(2), *sums.flat]

        rows = to_tensor(np.array([one() for _ in range(batch)]), self._u.device)
        return Draw(rows[:, 0].long(), rows[:, 2:].unflatten(1, (loads, -1)), rows[:, 1].long())

    def batch(self, draw: Draw) -> tuple[Tensor, Tensor]:
        """``a``, and each tile's loads in turn."""
        a, solutions = self._a[draw.tiles], self._u[draw.tiles]
        u = (draw.sums[..., None] * solutions.flatten(2)[:, None]).sum(2)
        u = u.gather(2, self._nodes[draw.symmetries, None].expand_as(u))
        a = a.flatten(1).gather(1, self._cells[draw.symmetries]).view_as(a)
        return a, u.view(-1, *solutions.shape[2:])


@dataclass(frozen=True)
class TileLoss:
    """The error of a random batch: squared, in the units of the network's output, or relative."""

    model: TileModel
    tiles: LabelledTiles
    batch: int
    augment: bool = False
    gradient_weight: float = 0.0
    """The weight of the error in the gradient of a model for u."""
    relative: bool = False
    """Take each load's unsquared relative error, as the tests do."""
    loads: int = 1
    """Boundary functions for each tile of the batch."""
    compiler: str | None = None
    """A back end of `torch.compile`, for all from the choice of the batch to the loss."""

    def __call__(self, rng: np.random.Generator, done: float) -> Tensor:
        return self.of(*self.draw(rng))

    def draw(self, rng: np.random.Generator) -> Draw:
        return self.tiles.draw(rng, self.batch, self.loads, self.augment)

    @cached_property
    def of(self) -> Callable[..., Tensor]:
        """The loss, given the fields of a `Draw`."""
        if not self.compiler:
            return self._loss
        return torch.compile(self._loss, backend=self.compiler, dynamic=False)

    def _loss(self, *drawn: Tensor) -> Tensor:
        a, u = self.tiles.batch(Draw(*drawn))
        answer, is_u = self.model(a)(u), self.model.config.target == "u"
        truth = u[:, None] if is_u else slope_of(u[:, None])
        error = answer.output - ((truth - answer.base) / answer.scale).float()
        weight = self.gradient_weight if is_u else 0.0
        if not self.relative:
            loss = error.square().mean()
            if weight:
                slopes = error.diff(dim=-1).square().mean() + error.diff(dim=-2).square().mean()
                loss = loss + weight * a.shape[-1] ** 2 * slopes
            return loss
        # The level of u is arbitrary, and would only make some loads count for less.
        truth = truth - truth.mean((2, 3), keepdim=True) if is_u else truth
        truth = (truth / answer.scale).float()
        loss = _size(error) / _size(truth)
        if weight:
            loss = loss + weight * _size(_differences(error)) / _size(_differences(truth))
        return loss.mean()


def _symmetries(side: int, device: torch.device) -> Tensor:
    """(8, side²): where each entry of a square comes from, after each turn and mirror."""
    places = torch.arange(side**2, device=device).view(side, side)
    turned = (places.rot90(turns) for turns in range(4))
    return torch.stack([each for turn in turned for each in (turn, turn.flip(0))]).flatten(1)


def _size(fields: Tensor) -> Tensor:
    return torch.linalg.vector_norm(fields.flatten(1), dim=1)


def _differences(fields: Tensor) -> Tensor:
    return torch.cat([fields.diff(dim=axis).flatten(1) for axis in (-2, -1)], 1)


def tile_errors(model: TileModel, a: Field, u: Field) -> Field:
    """The relative L2 error on each tile, predicted from the rim of ``u`` alone."""
    wanted = u if model.config.target == "u" else gradient(u) * a.shape[-1]
    error = model.predict(a, u * rim(u.shape[-1])) - wanted
    return np.divide(*(np.linalg.norm(k.reshape(len(u), -1), axis=1) for k in (error, wanted)))
