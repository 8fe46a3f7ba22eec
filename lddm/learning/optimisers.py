"""Adam, Muon, and SOAP (Vyas et al., arXiv 2409.11321) from the pytorch-optimizer package."""

import torch
from torch import Tensor, nn

from lddm.core.errors import InputError
from lddm.learning.muon import Muon

_LONGEST_AXIS = 600  # Beyond this, rotating a layer costs more than its gradient.


def build_optimiser(name: str, model: nn.Module) -> torch.optim.Optimizer:
    if kind := {"adam": torch.optim.Adam, "muon": Muon}.get(name):
        return kind(model.parameters(), fused=_can_fuse(model) or None)
    if name != "soap":
        raise InputError(f"optimiser is {name!r}; choose from adam, muon, soap")
    from pytorch_optimizer import SOAP

    parameters = list(model.parameters())
    views = [_as_preconditioned(parameter.detach(), parameter) for parameter in parameters]
    optimiser = SOAP(
        views,
        betas=(0.95, 0.99),
        weight_decay=0.0,
        precondition_frequency=20,
        max_precondition_dim=_LONGEST_AXIS,
    )

    def hand_over_gradients(*_: object) -> None:
        for view, parameter in zip(views, parameters, strict=True):
            if parameter.grad is not None:
                view.grad = _as_preconditioned(parameter.grad, parameter)

    optimiser.register_step_pre_hook(hand_over_gradients)
    return optimiser


def _can_fuse(model: nn.Module) -> bool:
    return all(each.is_cuda and not each.is_complex() for each in model.parameters())


def _as_preconditioned(values: Tensor, parameter: Tensor) -> Tensor:
    """A view that is real, as SOAP needs, and in which a small convolution is one matrix."""
    if parameter.is_complex():
        return torch.view_as_real(values)
    if parameter.ndim != 4:
        return values
    if parameter[0].numel() > _LONGEST_AXIS:
        return values.flatten(2)
    return (values if parameter.is_contiguous() else values.permute(0, 2, 3, 1)).flatten(1)
