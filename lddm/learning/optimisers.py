"""Adam, and SOAP (Vyas et al., arXiv 2409.11321) from the pytorch-optimizer package."""

import torch
from torch import Tensor, nn

from lddm.core.errors import InputError


def build_optimiser(name: str, model: nn.Module) -> torch.optim.Optimizer:
    if name == "adam":
        return torch.optim.Adam(model.parameters())
    if name != "soap":
        raise InputError(f"optimiser is {name!r}; choose from adam, soap")
    from pytorch_optimizer import SOAP

    parameters = list(model.parameters())
    views = [_as_preconditioned(parameter.detach(), parameter) for parameter in parameters]
    optimiser = SOAP(
        views,
        betas=(0.95, 0.99),
        weight_decay=0.0,
        precondition_frequency=20,
        max_precondition_dim=600,  # Beyond this, rotating a layer costs more than its gradient.
    )

    def hand_over_gradients(*_: object) -> None:
        for view, parameter in zip(views, parameters, strict=True):
            if parameter.grad is not None:
                view.grad = _as_preconditioned(parameter.grad, parameter)

    optimiser.register_step_pre_hook(hand_over_gradients)
    return optimiser


def _as_preconditioned(values: Tensor, parameter: Tensor) -> Tensor:
    """A view that is real, as SOAP needs, and has a convolution's taps along one axis."""
    if parameter.is_complex():
        return torch.view_as_real(values)
    if parameter.ndim == 4:
        return values.flatten(2).squeeze(2)
    return values
