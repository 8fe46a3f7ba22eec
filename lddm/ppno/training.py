"""The supervised loss of the tile models, and the exact symmetries that augment their data."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from lddm.conduction.elements.element import gradient
from lddm.core.arrays import Field
from lddm.ppno.extension import rim
from lddm.ppno.tile_model import TileModel


class LabelledTiles(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> tuple[Field, Field]:
        """``a``, and the (loads, n, n) solutions for its boundary functions."""


@dataclass(frozen=True)
class TileLoss:
    """The error of a random batch: squared, in the units of the network's output, or relative."""

    model: TileModel
    tiles: LabelledTiles
    batch: int
    augment: bool = False
    gradient_weight: float = 0.0
    """The weight of the error in the gradient of a model for u."""
    coarse_fraction: float = 0.0
    """The first part of training that runs at half the resolution."""
    relative: bool = False
    """Take each load's unsquared relative error, as the tests do."""
    loads: int = 1
    """Boundary functions for each tile of the batch."""

    def __call__(self, rng: np.random.Generator, done: float) -> Tensor:
        pairs = [self._draw(rng) for _ in range(self.batch)]
        a, u = np.stack([a for a, _ in pairs]), np.concatenate([u for _, u in pairs])
        if done < self.coarse_fraction:
            a, u = a[:, ::2, ::2], u[:, ::2, ::2]
        answer, is_u = self.model(a)(u), self.model.config.target == "u"
        truth = torch.as_tensor(target_field(self.model, u), device=answer.output.device)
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

    def _draw(self, rng: np.random.Generator) -> tuple[Field, Field]:
        a, solutions = self.tiles[int(rng.integers(len(self.tiles)))]
        if self.augment:
            return augmented(a, solutions, rng, self.loads)
        if self.loads == 1:
            return a, rng.choice(solutions)[None]
        return a, rng.choice(solutions, self.loads, replace=False)


def _size(fields: Tensor) -> Tensor:
    return torch.linalg.vector_norm(fields.flatten(1), dim=1)


def _differences(fields: Tensor) -> Tensor:
    return torch.cat([fields.diff(dim=axis).flatten(1) for axis in (-2, -1)], 1)


def augmented(
    a: Field, solutions: Field, rng: np.random.Generator, loads: int = 1
) -> tuple[Field, Field]:
    """More exact pairs: ``loads`` random sums of the solutions, turned and perhaps mirrored."""
    sums = rng.standard_normal((loads, len(solutions)))
    if loads > 1:  # Orthogonal sums repeat each other least.
        sums = np.linalg.qr(sums.T).Q.T
    u = np.tensordot(sums, solutions, 1)
    turns, mirror = int(rng.integers(4)), rng.choice([1, -1])
    return np.rot90(a, turns)[::mirror], np.rot90(u, turns, (1, 2))[:, ::mirror]


def target_field(model: TileModel, u: Field) -> Field:
    """What ``model`` should give for the solutions ``u``, with a channel axis."""
    return u[:, None] if model.config.target == "u" else gradient(u, (1 / (u.shape[-1] - 1),) * 2)


def tile_errors(model: TileModel, a: Field, u: Field) -> Field:
    """The relative L2 error on each tile, predicted from the rim of ``u`` alone."""
    wanted = target_field(model, u).reshape(len(u), -1)
    predicted = model.predict(a, u * rim(u.shape[-1])).reshape(len(u), -1)
    return np.linalg.norm(predicted - wanted, axis=1) / np.linalg.norm(wanted, axis=1)
