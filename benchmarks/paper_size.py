"""The time of a training step of the paper's network at its full size, in each GPU profile.

Usage: python -m benchmarks.paper_size [STEPS]. Without a GPU, it times only the `paper` profile,
on one tile a step where the profile has ten.
"""

import json
import sys
import time

import torch

from benchmarks.processes import resident
from lddm.core.memory import keep_freed_memory
from lddm.learning.optimisers import build_optimiser
from lddm.learning.precision import without_tf32
from lddm.learning.state import choose_device, describe, parameter_count
from lddm.learning.training import stepper
from lddm.ppno.networks.tile_model import TileModel
from lddm.ppno.networks.training import LabelledTiles
from lddm.study.shared.inputs.datasets import fresh_tiles
from lddm.study.shared.inputs.settings import Parameters, Profile
from lddm.study.shared.inputs.tile_models import model_config, schedule, tile_loss

_TILES = 10
_FIRST_STEPS = 5  # Untimed, and enough to compile, rehearse and capture a step.


def main(steps: int = 20) -> None:
    keep_freed_memory()
    profiles, device = Parameters.load().profiles, choose_device("auto")
    names = ("paper", "gpu") if device.type == "cuda" else ("paper",)
    found = {name: _measure(profiles[name], device, steps) for name in names}
    whole = {"device": describe(device), "peak_gib": resident("VmHWM") / 2**30}
    print(json.dumps(whole | found, indent=1))


@without_tf32()
def _measure(settings: Profile, device: torch.device, steps: int) -> dict[str, float]:
    data, own = settings.data, settings.models.printed_u
    own = own if device.type == "cuda" else own.model_copy(update={"batch": 1})
    settings = settings.model_copy(update={"labeller": "scipy"})
    tiles = fresh_tiles(settings, "paper size", _TILES, data.nodes, data.grains, data.loads)
    model = TileModel(model_config(settings, "printed_u")).to(device)
    loss = tile_loss(model, settings.training, own, LabelledTiles(*tiles, device))
    optimiser = build_optimiser(settings.training.optimiser, model)
    advance = stepper(model, optimiser, loss, schedule(settings.training, own), 0)

    def seconds(count: int) -> float:
        started = time.perf_counter()
        for step in range(count):
            advance(step)
        float(next(model.parameters()).detach().sum())  # Waits for the device.
        return time.perf_counter() - started

    first = {"parameters": parameter_count(model), "seconds_to_start": seconds(_FIRST_STEPS)}
    return first | {"seconds_a_step": seconds(steps) / steps}


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
