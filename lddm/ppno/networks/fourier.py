"""The neuraloperator package's Fourier neural operator, which the FNO baseline wraps."""

import sys
from importlib import import_module
from types import MethodType, ModuleType
from typing import Any

import torch
from torch import Tensor, nn


def neuraloperator() -> ModuleType:
    """Import it without its optional logger, Weights & Biases, which carries telemetry."""
    if "wandb" in sys.modules:
        return import_module("neuralop.models")
    sys.modules["wandb"] = None  # type: ignore[assignment]
    try:
        return import_module("neuralop.models")
    finally:
        del sys.modules["wandb"]


def fourier_operator(inputs: int, outputs: int, width: int, modes: int, side: int) -> nn.Module:
    """For a grid of ``side`` nodes. Where few modes are kept, only those are computed."""
    operator = neuraloperator().FNO((modes, modes), inputs, outputs, width)
    # On an odd grid the package shifts the spectrum by a mode, and stored weights have learned it.
    if modes < side // 4 and side % 2 == 0:
        for layer in operator.fno_blocks.convs:
            layer.forward = MethodType(_convolve, layer)
    return operator


def _convolve(layer: Any, field: Tensor, output_shape: None = None) -> Tensor:
    """The package's spectral convolution by products of matrices, in place of whole transforms."""
    weight, side = layer.weight.tensor, field.shape[-1]
    steps = torch.arange(side, device=field.device)
    rows, columns = weight.shape[2:]
    down = torch.exp(-2j * torch.pi / side * steps.outer(steps[:rows] - rows // 2))
    across = torch.exp(-2j * torch.pi / side * steps.outer(steps[:columns]))
    across = torch.view_as_real(across).flatten(1)
    spectrum = torch.view_as_complex((field @ across).unflatten(-1, (columns, 2)))
    spectrum = torch.einsum("biry,iory->bory", down.T @ spectrum, weight)
    twins = (1 + steps[:columns].sign()) / side**2  # A column stands for its conjugate too.
    return torch.view_as_real(down.conj() @ (spectrum * twins)).flatten(-2) @ across.T + layer.bias
