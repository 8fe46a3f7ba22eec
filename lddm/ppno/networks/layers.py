"""The PPNO's building blocks, which act on functions and not on a particular grid."""

from functools import cache
from math import ceil, gcd

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lddm.learning.precision import autocast, is_autocast


@cache
def quadrature_taps(refinement: float) -> np.ndarray:
    """(taps, 3): turns a 3-tap kernel into the same integral on a grid ``refinement`` x finer.

    The kernel is the linear spline through its three values, integrated by the trapezoidal rule,
    which keeps its total at every resolution. Where its ends fall between grid points, as on
    coarser grids, the function is interpolated to the quadrature points instead.
    """
    reach = ceil(refinement)
    points = np.linspace(-1, 1, 2 * reach + 1)
    weights = np.where(np.abs(points) == 1, 0.5, 1.0) / reach
    spline = np.maximum(1 - np.abs(points[:, None] - np.arange(-1, 2)), 0)
    to_grid = np.maximum(1 - np.abs(np.arange(-reach, reach + 1)[:, None] - points * refinement), 0)
    # Stored weights include the quadrature weights of the native grid.
    return to_grid @ (weights[:, None] * spline) / np.array([0.5, 1.0, 0.5])


class InterpolatedConv(nn.Module):
    """A convolution whose 3 x 3 kernel has a fixed physical size."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        native = nn.Conv2d(inputs, outputs, 3)
        self.weight, self.bias = native.weight, native.bias

    def forward(self, field: Tensor, refinement: float) -> Tensor:
        kernel = self._kernel(refinement)
        return functional.conv2d(field, kernel, self.bias, padding=kernel.shape[-1] // 2)

    def after_project_up(self, field: Tensor, refinement: float) -> Tensor:
        """``self(project_up(field))``. For few outputs it is cheaper to mix the channels first."""
        kernel = self._kernel(refinement)
        by_tap = kernel.flip(2, 3).movedim(1, -1).flatten(0, 2)
        terms = project_up(functional.linear(field.movedim(1, -1), by_tap).movedim(-1, 1))
        side, taps = terms.shape[-1], kernel.shape[-1]
        output = functional.fold(terms.flatten(2), (side, side), taps, padding=taps // 2)
        return output + self.bias[:, None, None]  # type: ignore[index]

    def _kernel(self, refinement: float) -> Tensor:
        if refinement == 1:
            return self.weight
        taps = self.weight.new_tensor(quadrature_taps(refinement))
        return taps @ self.weight @ taps.T


class GroupNorm(nn.GroupNorm):
    """In reduced precision, it leaves the channels last in memory, where convolutions need them.

    On a GPU, PyTorch's own transposes the field and back, which costs more than the convolutions.
    """

    def forward(self, field: Tensor) -> Tensor:
        if not is_autocast(field):
            return super().forward(field)
        with autocast(field, torch.float32):
            sums = field.sum((2, 3), dtype=torch.float32)
            squares = torch.linalg.vector_norm(field, dim=(2, 3), dtype=torch.float32).square()
            mean, power = (
                k.unflatten(1, (self.num_groups, -1)).mean(2, keepdim=True) / field[0, 0].numel()
                for k in (sums, squares)
            )
            weight, bias = (k.view(self.num_groups, -1) for k in (self.weight, self.bias))
            scale = weight * ((power - mean.square()).clamp(min=0) + self.eps).rsqrt()
            shift, scale = (k.view(len(field), -1, 1, 1) for k in (bias - mean * scale, scale))
            return torch.addcmul(shift, field, scale)


class Layer(nn.Module):
    """``F3 + F2 s N2 F1 s N1``, with F3 the identity when the width does not change."""

    def __init__(self, inputs: int, outputs: int, groups: int) -> None:
        super().__init__()
        self.norm1 = GroupNorm(gcd(groups, inputs), inputs)
        self.conv1 = InterpolatedConv(inputs, outputs)
        self.norm2 = GroupNorm(gcd(groups, outputs), outputs)
        self.conv2 = InterpolatedConv(outputs, outputs)
        self.shortcut = InterpolatedConv(inputs, outputs) if inputs != outputs else None

    def forward(self, field: Tensor, refinement: float) -> Tensor:
        update = self.conv1(functional.silu(self.norm1(field)), refinement)
        update = self.conv2(functional.silu(self.norm2(update)), refinement)
        return update + (self.shortcut(field, refinement) if self.shortcut else field)


class Block(nn.Module):
    """``depth`` layers, of which the last changes the width."""

    def __init__(self, inputs: int, outputs: int, depth: int, groups: int) -> None:
        super().__init__()
        widths = [inputs] * (depth - 1) + [outputs]
        self.layers = nn.ModuleList(Layer(inputs, width, groups) for width in widths)

    def forward(self, field: Tensor, refinement: float) -> Tensor:
        for layer in self.layers:
            field = layer(field, refinement)
        return field


def project_down(field: Tensor) -> Tensor:
    """Project onto the linear splines of every second node, with a lumped mass matrix."""
    hat = 1 - torch.arange(-1, 2, device=field.device, dtype=field.dtype).abs() / 2
    kernel = torch.outer(hat, hat).expand(field.shape[1], 1, 3, 3)
    moments = functional.conv2d(field, kernel, stride=2, padding=1, groups=field.shape[1])
    mass = functional.conv2d(torch.ones_like(field[:1, :1]), kernel[:1], stride=2, padding=1)
    return moments / mass


def project_up(field: Tensor) -> Tensor:
    """The same linear spline on a grid twice as fine."""
    size = [2 * nodes - 1 for nodes in field.shape[-2:]]
    return functional.interpolate(field, size, mode="bilinear", align_corners=True)
