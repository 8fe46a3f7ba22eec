"""A linear tile solver that answers from its earlier answers wherever it can.

After a few sweeps, a tile's rim changes only by combinations of its earlier changes. The gated PPNO
is linear in the rim, so the same combination of its answers is its answer. It is called only for
the part of a rim that is new.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from lddm.tiles.harmonic import rim

_MOST_KEPT = 16
_NEW = 0.1
"""A part is new if it is more than this share of the rim's last change, so what is left out
vanishes as the sweeps converge."""


class Superposition:
    """For one batch of tiles. ``solve`` must be linear, and leave a constant as it is."""

    def __init__(self, solve: Callable[[Tensor], Tensor], tiles: int, nodes: int) -> None:
        self._solve, self._rim = solve, torch.as_tensor(rim(nodes)).flatten().nonzero()[:, 0]
        self._rims = torch.zeros(tiles, _MOST_KEPT, len(self._rim), dtype=torch.float64)
        """Orthonormal, for each tile."""
        self._answers = torch.empty(_MOST_KEPT, tiles, nodes * nodes)
        self._last, self._count = self._rims[:, 0].clone(), 0

    def __call__(self, g: Tensor) -> Tensor:
        values = g.flatten(1)[:, self._rim]
        level = values.mean(1, keepdim=True)
        varying = values - level
        change, self._last = (varying - self._last).norm(dim=1), varying
        new = self._beyond_the_known(varying)
        if not (new.norm(dim=1) <= _NEW * change).all():
            if self._count == _MOST_KEPT:
                self._count, new = 0, varying
            self._learn(new, g)
        weights = (self._rims[:, : self._count] @ varying[..., None]).mT
        scale = weights.abs().sum(2).clamp(min=1e-300)  # Keeps any units inside float32.
        answers = self._answers[: self._count].transpose(0, 1)
        u = level + scale * ((weights / scale[..., None]).float() @ answers)[:, 0]
        u[:, self._rim] = values
        return u.view(g.shape)

    def _beyond_the_known(self, values: Tensor) -> Tensor:
        known = self._rims[:, : self._count]
        for _ in range(2):  # Once would leave rounding that is not orthogonal to them.
            values = values - ((known @ values[..., None]).mT @ known)[:, 0]
        return values

    def _learn(self, new: Tensor, like: Tensor) -> None:
        new = self._beyond_the_known(new / new.norm(dim=1, keepdim=True).clamp(min=1e-300))
        (g := torch.zeros_like(like)).flatten(1)[:, self._rim] = self._rims[:, self._count] = new
        self._answers[self._count] = self._solve(g).flatten(1)
        self._count += 1
