"""Short trainings of one tile model, to choose its settings on the validation tiles.

Usage: python -m benchmarks.tune MODEL CHANGES..., after `dvc repro label`. Each of CHANGES is YAML
that overrides the model's line in params.yaml, such as "{steps: 1000, learning_rate: 0.003}". It
may also set the training's `precision` and `optimiser`.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import torch
import yaml
from torch.overrides import TorchFunctionMode

from lddm.core.memory import keep_freed_memory
from lddm.learning.state import choose_device, parameter_count
from lddm.study.shared.inputs import tile_models
from lddm.study.shared.inputs.datasets import read_split
from lddm.study.shared.inputs.settings import Parameters, Run


class _EmulatedBfloat16(TorchFunctionMode):
    """Most CPUs convolve very slowly in bfloat16. This rounds as a GPU does, in float32."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func is not torch.conv2d or not torch.is_autocast_enabled("cpu"):
            return func(*args, **kwargs or {})
        rounded: list[Any] = [k.bfloat16().float() if torch.is_tensor(k) else k for k in args]
        with torch.autocast("cpu", enabled=False):
            return func(*rounded, **kwargs or {}).bfloat16()


def main(name: str, *changes: str) -> None:
    keep_freed_memory()
    for change in changes:
        content = Parameters.load().model_dump()
        profile, own = content["profiles"][content["profile"]], yaml.safe_load(change)
        profile["training"] |= {
            key: own.pop(key) for key in ("precision", "optimiser") if key in own
        }
        profile["models"][name] |= own
        with TemporaryDirectory() as scratch, _EmulatedBfloat16():
            print(change, _trial(Run(Parameters.model_validate(content), Path(scratch)), name))


def _trial(run: Run, name: str) -> str:
    data, own = run.settings.data, tile_models.settings_of(run, name)
    tiles, validation = (read_split(run.data, k, getattr(data, k)) for k in ("train", "validation"))
    model = tile_models.untrained(run, name).to(choose_device(run.device))
    started, checkpoint = time.process_time(), run.scratch / "checkpoint.safetensors"
    curve = tile_models.train(model, run.settings.training, own, tiles, validation, checkpoint)
    return (
        f"has {parameter_count(model):,} parameters, and errs by {curve[-1]['validation']:.3%} "
        f"after {time.process_time() - started:.0f} processor seconds"
    )


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 2 else sys.exit(__doc__)
