"""Muon (Jordan et al., 2024), in a form that a CUDA graph can capture.

PyTorch's own takes no convolutions, and is newer than our oldest PyTorch.
"""

from collections import defaultdict
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_QUINTIC, _ITERATIONS = (3.4445, -4.7750, 2.0315), 5  # Jordan's Newton-Schulz iteration.


class Muon(torch.optim.Adam):
    """A matrix steps along its momentum made orthogonal. Vectors and complex weights take Adam's.

    The rate is about the spectral norm of a step, which is larger for a matrix that is tall.
    """

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,), alike = self.param_groups, defaultdict(list)
        for weight in group["params"]:
            if weight.ndim > 1 and not weight.is_complex() and weight.grad is not None:
                alike[weight.shape].append(weight)
        for weights in alike.values():
            steps = orthogonalised(torch.stack([_as_rows(k) for k in self._directions(weights)]))
            steps = steps.float() * (group["lr"] * max(1, steps.shape[1] / steps.shape[2]) ** 0.5)
            for weight, step in zip(weights, steps, strict=True):
                (moved := weight.movedim(1, -1)).sub_(step.view(moved.shape))
                weight.grad = None  # So that Adam passes over it.
        return super().step(closure)

    def _directions(self, weights: list[Tensor]) -> list[Tensor]:
        """Nesterov's, in place of the gradients."""
        for weight in weights:
            if not self.state[weight]:  # Adam loads only a state that has a step.
                self.state[weight] = {"step": torch.zeros(()), "momentum": torch.zeros_like(weight)}
        gradients: list[Any] = [weight.grad for weight in weights]
        momenta = [self.state[weight]["momentum"] for weight in weights]
        torch._foreach_lerp_(momenta, gradients, 1 - _MOMENTUM)
        torch._foreach_lerp_(gradients, momenta, _MOMENTUM)
        return gradients


def orthogonalised(matrices: Tensor) -> Tensor:
    """Each of a stack, with its singular values brought near one."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT.contiguous()
    x = matrices / torch.linalg.vector_norm(matrices, dim=(1, 2), keepdim=True).clamp(min=1e-20)
    x, (a, b, c) = x.bfloat16() if x.is_cuda else x, _QUINTIC
    for _ in range(_ITERATIONS):
        gram = x @ x.mT
        x = x.baddbmm(gram.baddbmm(gram, gram, beta=b, alpha=c), x, beta=a)
    return x


def _as_rows(weight: Tensor) -> Tensor:
    """One for each output. With the channels last in memory, this copies nothing."""
    return weight.movedim(1, -1).flatten(1)
