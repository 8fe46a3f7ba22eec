"""The training loop of every network: seeded by step, so that a run resumed on a CPU repeats."""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, pi
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from torch import Tensor, nn

from lddm.core.progress import progress_bar
from lddm.learning.checkpoints import Checkpoints
from lddm.learning.optimisers import build_optimiser
from lddm.learning.precision import without_tf32
from lddm.learning.state import describe

Loss = Callable[[np.random.Generator, float], Tensor]
"""The loss of one batch, given that step's generator and the fraction of training done."""

_CURVE_POINTS = 20
_STEPS_AHEAD = 25
"""Reading a loss waits for the device, so this many are read at once."""


@dataclass(frozen=True)
class Schedule:
    """An optimiser with cosine annealing."""

    steps: int
    learning_rate: float
    warmup: float = 0.0
    """The fraction of the steps over which the rate first rises."""
    clip: float | None = None
    optimiser: str = "adam"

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
    with progress_bar("training", schedule.steps) as show:
        for step in range(first, schedule.steps):
            optimiser.param_groups[0]["lr"] = schedule.rate(step)
            value = loss(np.random.default_rng([seed, step]), step / schedule.steps)
            take_step(model, optimiser, value, schedule.clip)
            unread.append(value.detach())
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
    error = validate()
    model.train()
    return error


def take_step(
    model: nn.Module, optimiser: torch.optim.Optimizer, loss: Tensor, clip: float | None
) -> None:
    """Reads nothing back, so a GPU is never waited for."""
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
