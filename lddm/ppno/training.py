"""The supervised loss of the tile models, and the exact symmetries that augment their data."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from torch import Tensor

from lddm.elements.element import gradient
from lddm.ppno.extension import rim
from lddm.ppno.tile_model import TileModel
from lddm.problem.definition import Field


class LabelledTiles(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> tuple[Field, Field]:
        """``a``, and the (loads, n, n) solutions for its boundary functions."""


@dataclass(frozen=True)
class TileLoss:
    """The squared L2 error of a random batch, in the units of the network's output."""

    model: TileModel
    tiles: LabelledTiles
    batch: int
    augment: bool = False
    gradient_weight: float = 0.0
    """The weight of the squared error in the gradient of a model for u."""
    coarse_fraction: float = 0.0
    """The first part of training that runs at half the resolution."""

    def __call__(self, rng: np.random.Generator, done: float) -> Tensor:
        pairs = [self._draw(rng) for _ in range(self.batch)]
        a, u = (np.stack(fields) for fields in zip(*pairs, strict=True))
        if done < self.coarse_fraction:
            a, u = a[:, ::2, ::2], u[:, ::2, ::2]
        encoded = self.model.encode(a, u)
        wanted = (target_field(self.model, u) - encoded.base) / encoded.scale
        error = self.model(self.model.tensor(encoded.inputs)) - self.model.tensor(wanted)
        loss = error.square().mean()
        if self.gradient_weight and self.model.config.target == "u":
            slopes = error.diff(dim=-1).square().mean() + error.diff(dim=-2).square().mean()
            loss = loss + self.gradient_weight * a.shape[-1] ** 2 * slopes
        return loss

    def _draw(self, rng: np.random.Generator) -> tuple[Field, Field]:
        a, solutions = self.tiles[int(rng.integers(len(self.tiles)))]
        return augmented(a, solutions, rng) if self.augment else (a, rng.choice(solutions))


def augmented(a: Field, solutions: Field, rng: np.random.Generator) -> tuple[Field, Field]:
    """Another exact pair: a random sum of the solutions, turned and perhaps mirrored."""
    u = np.tensordot(rng.standard_normal(len(solutions)), solutions, 1)
    turns, mirror = int(rng.integers(4)), rng.choice([1, -1])
    return np.rot90(a, turns)[::mirror], np.rot90(u, turns)[::mirror]


def target_field(model: TileModel, u: Field) -> Field:
    """What ``model`` should give for the solutions ``u``, with a channel axis."""
    return u[:, None] if model.config.target == "u" else gradient(u, (1 / (u.shape[-1] - 1),) * 2)


def tile_errors(model: TileModel, a: Field, u: Field) -> Field:
    """The relative L2 error on each tile, predicted from the rim of ``u`` alone."""
    wanted = target_field(model, u).reshape(len(u), -1)
    predicted = model.predict(a, u * rim(u.shape[-1])).reshape(len(u), -1)
    return np.linalg.norm(predicted - wanted, axis=1) / np.linalg.norm(wanted, axis=1)
