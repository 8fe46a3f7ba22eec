"""The precision in which a network computes, whatever the caller has set."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

import torch
from torch import Tensor
from torch.backends import cuda, cudnn


@contextmanager
def without_tf32() -> Iterator[None]:
    """TF32 rounds to 5e-4, which is near the errors that we measure. The settings are put back.

    PyTorch has an older and a newer way to set it, and the older raises once the newer is in use.
    """
    with ExitStack() as restore:

        def change(owner: Any, name: str, value: Any) -> None:
            if (before := getattr(owner, name)) != value:
                restore.callback(setattr, owner, name, before)
                setattr(owner, name, value)

        try:
            change(cudnn, "allow_tf32", False)
        except RuntimeError:
            change(cudnn.conv, "fp32_precision", "ieee")  # type: ignore[attr-defined]
        try:
            if (before := torch.get_float32_matmul_precision()) != "highest":
                restore.callback(torch.set_float32_matmul_precision, before)
                torch.set_float32_matmul_precision("highest")
        except RuntimeError:
            change(cuda.matmul, "fp32_precision", "ieee")
        yield


@contextmanager
def cudnn_with(**settings: bool) -> Iterator[None]:
    """Unlike `cudnn.flags`, it leaves the settings that are not named as they are."""
    with ExitStack() as restore:
        for name, value in settings.items():
            restore.callback(setattr, cudnn, name, getattr(cudnn, name))
            setattr(cudnn, name, value)
        yield


def autocast(like: Tensor, dtype: torch.dtype) -> AbstractContextManager:
    """Convolutions and products on the device of ``like`` take ``dtype``, which may be float32."""
    is_reduced = dtype != torch.float32
    return torch.autocast(_kind(like), dtype if is_reduced else None, enabled=is_reduced)


def is_autocast(like: Tensor) -> bool:
    return torch.is_autocast_enabled(_kind(like))


def _kind(like: Tensor) -> str:
    return "cuda" if like.is_cuda else "cpu"


def in_float32(layer: Any, field: Tensor, *arguments: Any) -> Tensor:
    """For a network's last layer, whose rounding would go straight into the answer."""
    with autocast(field, torch.float32):
        return layer(field.float(), *arguments)
