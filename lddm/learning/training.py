"""The training loop of every network: seeded by step, so that a resumed run repeats exactly."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import cos, pi
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from torch import Tensor, nn

from lddm.core import archive
from lddm.core.progress import progress_bar
from lddm.learning.state import load_state, state_arrays, to_array

Loss = Callable[[np.random.Generator, float], Tensor]
"""The loss of one batch, given that step's generator and the fraction of training done."""

_CURVE_POINTS = 20
_CHECKPOINT_SECONDS = 30


@dataclass(frozen=True)
class Schedule:
    """Adam with cosine annealing."""

    steps: int
    learning_rate: float
    warmup: float = 0.0
    """The fraction of the steps over which the rate first rises."""
    clip: float | None = None

    def rate(self, step: int) -> float:
        rise = min(1.0, (step + 1) / max(1.0, self.warmup * self.steps))
        return self.learning_rate * rise * (1 + cos(pi * step / self.steps)) / 2


def fit(
    model: nn.Module,
    loss: Loss,
    validate: Callable[[], float],
    schedule: Schedule,
    seed: int,
    checkpoint: Path,
) -> list[dict[str, float]]:
    """Train ``model`` in place, from ``checkpoint`` if it exists, and return the curve."""
    optimiser = torch.optim.Adam(model.parameters())
    first, curve, losses = _resume(checkpoint, model, optimiser)
    interval, saved = max(1, schedule.steps // _CURVE_POINTS), time.monotonic()
    with progress_bar("training", schedule.steps) as show:
        for step in range(first, schedule.steps):
            optimiser.param_groups[0]["lr"] = schedule.rate(step)
            value = loss(np.random.default_rng([seed, step]), step / schedule.steps)
            take_step(model, optimiser, value, schedule.clip)
            losses.append(value.item())
            if not np.isfinite(losses[-1]):
                raise FloatingPointError(f"the loss diverged at step {step}; lower learning_rate")
            done = step + 1
            milestone = done % interval == 0 or done == schedule.steps
            if milestone:
                with torch.no_grad():
                    curve.append({"step": done, "loss": fmean(losses), "validation": validate()})
                losses = []
            if milestone or time.monotonic() - saved > _CHECKPOINT_SECONDS:
                _save(checkpoint, model, optimiser, step=done, curve=curve, losses=losses)
                saved = time.monotonic()
            show(done, f"validation {curve[-1]['validation']:.4g}" if curve else "")
    return curve


def take_step(
    model: nn.Module, optimiser: torch.optim.Optimizer, loss: Tensor, clip: float | None
) -> None:
    optimiser.zero_grad()
    loss.backward()
    # One overflowing batch should cost a step, not the run.
    if not clip or nn.utils.clip_grad_norm_(model.parameters(), clip).isfinite():
        optimiser.step()


def _save(path: Path, model: nn.Module, optimiser: torch.optim.Optimizer, **header: object) -> None:
    moments = {
        f"adam/{index}/{name}": to_array(value)
        for index, state in optimiser.state_dict()["state"].items()
        for name, value in state.items()
    }
    archive.write(path, "checkpoint", state_arrays(model) | moments, **header)


def _resume(
    path: Path, model: nn.Module, optimiser: torch.optim.Optimizer
) -> tuple[int, list[dict[str, float]], list[float]]:
    if not path.exists():
        return 0, [], []
    arrays, header = archive.read(path, "checkpoint")
    load_state(model, arrays)
    state = optimiser.state_dict()
    for key, array in arrays.items():
        if key.startswith("adam/"):
            _, index, name = key.split("/")
            state["state"].setdefault(int(index), {})[name] = torch.tensor(array)
    optimiser.load_state_dict(state)
    print(f"resuming from step {header['step']}", flush=True)
    return header["step"], header["curve"], header["losses"]
