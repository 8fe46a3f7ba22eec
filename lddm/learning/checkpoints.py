"""Checkpoints: the parameters, the optimiser's state and the progress, without a pickle."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.optim import Optimizer

from lddm.core import archive
from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.learning.state import load_state, state_arrays, to_array

_SECONDS_BETWEEN = 30
_SHARE_OF_TIME = 0.015
_FREE_SECONDS = 1.0  # Lets a short run keep every milestone.


class Checkpoints:
    """Saves at milestones and every half minute, as far as 1.5 % of the time allows."""

    def __init__(
        self,
        path: Path,
        model: nn.Module,
        optimiser: Optimizer,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._path, self._model, self._optimiser, self._clock = path, model, optimiser, clock
        self._started = self._saved = clock()
        self._spent = self._cost = 0.0

    def offer(self, milestone: bool, **progress: Any) -> None:
        now = self._clock()
        due = milestone or now - self._saved > _SECONDS_BETWEEN
        budget = _FREE_SECONDS + _SHARE_OF_TIME * (now - self._started)
        if due and self._spent + self._cost <= budget:
            self._save(progress)
            self._saved = self._clock()
            self._cost = self._saved - now
            self._spent += self._cost

    def resume(self) -> dict[str, Any] | None:
        """Restore the model and the optimiser, and return the progress, if there is a file."""
        if not self._path.exists():
            return None
        arrays, header = archive.read(self._path, "checkpoint")
        saved_by, ours = header.get("optimiser", "Adam"), type(self._optimiser).__name__
        if saved_by != ours:
            raise InputError(f"{self._path} holds the state of {saved_by}, not of {ours}")
        load_state(self._model, arrays)
        state = self._optimiser.state_dict()
        if header["version"] == 1:
            for key in (key for key in arrays if key.startswith("adam/")):
                _, index, name = key.split("/")
                state["state"].setdefault(int(index), {})[name] = torch.tensor(arrays[key])
        else:
            entries = _unpack(header["state"], arrays)
            state["state"] = {int(index): entry for index, entry in entries.items()}
            state["param_groups"] = header["groups"]
        self._optimiser.load_state_dict(state)
        # A GPU's fused Adam needs each moment laid out in memory as its weight is.
        for weight, entry in self._optimiser.state.items():
            for name, value in entry.items():
                if isinstance(value, Tensor) and value.ndim > 1 and value.shape == weight.shape:
                    entry[name] = torch.empty_like(weight).copy_(value)
        return header

    def _save(self, progress: dict[str, Any]) -> None:
        arrays, state = state_arrays(self._model), self._optimiser.state_dict()
        archive.write(
            self._path,
            "checkpoint",
            arrays,
            optimiser=type(self._optimiser).__name__,
            state=_pack(state["state"], "optimiser", arrays),
            groups=state["param_groups"],
            **progress,
        )


def _pack(tree: Any, name: str, arrays: dict[str, Array]) -> Any:
    """Move each tensor to ``arrays``, and leave its name in its place."""
    if isinstance(tree, Tensor):
        arrays[name] = to_array(tree)
        return name
    if isinstance(tree, dict):
        return {key: _pack(branch, f"{name}/{key}", arrays) for key, branch in tree.items()}
    if isinstance(tree, list):
        return [_pack(branch, f"{name}/{k}", arrays) for k, branch in enumerate(tree)]
    return tree


def _unpack(tree: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(tree, str):
        return torch.tensor(arrays[tree])
    if isinstance(tree, dict):
        return {key: _unpack(branch, arrays) for key, branch in tree.items()}
    return [_unpack(branch, arrays) for branch in tree] if isinstance(tree, list) else tree
