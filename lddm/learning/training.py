"""The training loop of every network: seeded by step, so that a run resumed on a CPU repeats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import cos, pi
from pathlib import Path
from statistics import fmean
from typing import Protocol, runtime_checkable

import numpy as np
import torch
from torch import Tensor, nn

from lddm.core.progress import progress_bar
from lddm.learning.capture import Captured
from lddm.learning.checkpoints import Checkpoints
from lddm.learning.optimisers import build_optimiser
from lddm.learning.precision import cudnn_with, without_tf32
from lddm.learning.state import describe

Loss = Callable[[np.random.Generator, float], Tensor]
"""The loss of one batch, given that step's generator and the fraction of training done."""

_CURVE_POINTS = 20
_STEPS_AHEAD = 25
"""Reading a loss waits for the device, so this many are read at once."""


@runtime_checkable
class DrawnLoss(Protocol):
    """A loss in two parts, of which the second is the same at each step and so can be captured."""

    def draw(self, rng: np.random.Generator) -> Sequence[Tensor]: ...

    def of(self, *drawn: Tensor) -> Tensor: ...


@dataclass(frozen=True)
class Schedule:
    """An optimiser with cosine annealing."""

    steps: int
    learning_rate: float
    warmup: float = 0.0
    """The fraction of the steps over which the rate first rises."""
    clip: float | None = None
    optimiser: str = "adam"
    capture: bool = False
    """Replay each step as one graph on a GPU. It needs a `DrawnLoss`, and Adam or Muon."""

    def rate(self, step: int) -> float:
        rise = min(1.0, (step + 1) / max(1.0, self.warmup * self.steps))
        return self.learning_rate * rise * (1 + cos(pi * step / self.steps)) / 2


@without_tf32()
def fit(
    model: nn.Module,
    loss: Loss,
    validate: Callable[[], float],
    schedule: Schedule,
    seed: int,
    checkpoint: Path,
) -> list[dict[str, float]]:
    """Train ``model`` in place, from ``checkpoint`` if it exists, and return the curve."""
    optimiser = build_optimiser(schedule.optimiser, model)
    checkpoints = Checkpoints(checkpoint, model, optimiser)
    progress = checkpoints.resume() or {"step": 0, "curve": [], "losses": []}
    first, curve, losses = progress["step"], progress["curve"], progress["losses"]
    print(f"training on {describe(next(model.parameters()).device)}", flush=True)
    if first:
        print(f"resuming from step {first}", flush=True)
    interval, unread = max(1, schedule.steps // _CURVE_POINTS), []
    advance = stepper(model, optimiser, loss, schedule, seed)
    with progress_bar("training", schedule.steps) as show:
        for step in range(first, schedule.steps):
            unread.append(advance(step))
            done = step + 1
            milestone = done % interval == 0 or done == schedule.steps
            if not milestone and len(unread) < _STEPS_AHEAD:
                continue
            losses, unread = losses + torch.stack(unread).tolist(), []
            if not np.isfinite(losses).all():
                raise FloatingPointError(f"the loss diverged by step {done}; lower learning_rate")
            if milestone:
                error = _validated(model, validate)
                curve.append({"step": done, "loss": fmean(losses), "validation": error})
                losses = []
            checkpoints.offer(milestone, step=done, curve=curve, losses=losses)
            show(done, f"validation {curve[-1]['validation']:.4g}" if curve else "")
    return curve


@torch.no_grad()
def _validated(model: nn.Module, validate: Callable[[], float]) -> float:
    model.eval()
    # In float32, cuDNN takes most of a GPU's memory as workspace, which other trainings may need.
    with cudnn_with(enabled=False):
        error = validate()
    model.train()
    return error


def stepper(
    model: nn.Module, optimiser: torch.optim.Optimizer, loss: Loss, schedule: Schedule, seed: int
) -> Callable[[int], Tensor]:
    """A function that takes the step of a given number, and returns its loss."""
    (group,) = optimiser.param_groups

    def plain(step: int) -> Tensor:
        group["lr"] = schedule.rate(step)
        value = loss(np.random.default_rng([seed, step]), step / schedule.steps)
        return take_step(model, optimiser, value, schedule.clip)

    if not schedule.capture:
        return plain
    assert isinstance(loss, DrawnLoss)
    rate = torch.zeros((), device=group["params"][0].device)  # A graph would freeze a number.

    @Captured
    def whole(*drawn: Tensor) -> Tensor:
        group.update(lr=rate, capturable=rate.is_cuda)
        value = take_step(model, optimiser, loss.of(*drawn), schedule.clip)
        group["lr"] = schedule.learning_rate  # A checkpoint's header holds no tensor.
        return value

    def captured(step: int) -> Tensor:
        rate.fill_(schedule.rate(step))
        return whole(*loss.draw(np.random.default_rng([seed, step])))

    return captured


def take_step(
    model: nn.Module, optimiser: torch.optim.Optimizer, loss: Tensor, clip: float | None
) -> Tensor:
    """It returns the loss, detached. It reads nothing back, so a GPU is never waited for."""
    model.zero_grad()
    loss.backward()
    if clip:
        nn.utils.clip_grad_norm_(model.parameters(), clip)
        # One overflowing batch should cost a step, not the run.
        for gradient in (each.grad for each in model.parameters() if each.grad is not None):
            (torch.view_as_real(gradient) if gradient.is_complex() else gradient).nan_to_num_(
                0, 0, 0
            )
    optimiser.step()
    return loss.detach()
