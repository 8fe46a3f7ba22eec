"""Stage: train the corrector, on problems that it draws as it goes."""

import numpy as np
import torch

from lddm.conduction.corrector.network import Corrector
from lddm.conduction.corrector.training import CorrectorLoss
from lddm.learning import weights
from lddm.learning.state import choose_device
from lddm.learning.training import Schedule, fit
from lddm.study.running.run import Run, stream

_VALIDATION_PROBLEMS = 16


def main(run: Run) -> None:
    settings = run.settings.corrector
    torch.manual_seed(settings.seed)
    model = Corrector(settings.widths).to(choose_device(run.device))
    depth = (settings.nodes // 4).bit_length() - 1
    held_out = CorrectorLoss(model, settings.nodes, depth, _VALIDATION_PROBLEMS)
    seed = stream(settings.seed, "corrector validation")
    curve = fit(
        model,
        CorrectorLoss(model, settings.nodes, depth, settings.batch),
        lambda: held_out(np.random.default_rng(seed)).exp().item(),
        Schedule(settings.steps, settings.learning_rate, warmup=0.05, clip=1.0),
        settings.seed,
        run.scratch / "checkpoint.safetensors",
    )
    model.save(weights.locate("corrector", run.models))
    run.write_table("curves/corrector", curve)
