"""Moving a module's tensors to and from plain arrays, and choosing where they live."""

from collections.abc import Iterator, Mapping

import numpy as np
import torch
from torch import Tensor, nn

from lddm.core.arrays import Array
from lddm.core.errors import InputError


def choose_device(name: str) -> torch.device:
    """``auto`` is CUDA when present."""
    if name not in ("auto", "cpu", "cuda"):
        raise InputError(f"device is {name!r}; choose from auto, cpu, cuda")
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if name == "cuda" and not torch.cuda.is_available():
        raise InputError("device is cuda, but PyTorch finds no CUDA device")
    return torch.device(name)


def describe(device: torch.device) -> str:
    if device.type == "cuda":
        return f"cuda ({torch.cuda.get_device_name(device)})"
    return f"{device.type}, {torch.get_num_threads()} thread(s)"


def to_array(tensor: Tensor) -> Array:
    return tensor.detach().cpu().numpy()


def to_tensor(values: Array, device: torch.device) -> Tensor:
    """A copy in float64. The device is not waited for."""
    return torch.from_numpy(np.array(values, np.float64, order="C")).to(device, non_blocking=True)


def state_arrays(module: nn.Module) -> dict[str, Array]:
    return {name: to_array(value) for name, value in _state(module)}


@torch.no_grad()
def load_state(module: nn.Module, arrays: Mapping[str, Array]) -> None:
    for name, value in _state(module):
        value.copy_(torch.from_numpy(arrays[name]).reshape(value.shape))


def _state(module: nn.Module) -> Iterator[tuple[str, Tensor]]:
    """The buffers hold such things as the running means of a batch normalisation."""
    yield from module.named_parameters()
    yield from module.named_buffers()


def parameter_count(module: nn.Module) -> int:
    """Real numbers: a complex weight counts twice."""
    return sum(value.numel() * (1 + value.is_complex()) for value in module.parameters())
