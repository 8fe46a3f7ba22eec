"""``python -m lddm.study STAGE [ITEM]`` runs one stage of dvc.yaml and leaves its receipt."""

import gc
import os
import shutil
import sys
import time
from importlib import import_module
from pathlib import Path

from lddm.errors import InputError
from lddm.study import receipts
from lddm.study.settings import load_parameters


def run_stage(stage: str, item: str | None = None) -> None:
    parameters = load_parameters()
    settings = parameters.profiles[parameters.profile]
    # Set before NumPy and PyTorch load. Idle OpenBLAS threads spin, and would starve PyTorch's.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if settings.threads != "auto":
        os.environ["OMP_NUM_THREADS"] = str(settings.threads)
    from lddm.fem.dolfinx import find_dolfinx
    from lddm.study.run import Run

    declared = receipts.declaration(stage, item, parameters.profile)
    labeller = f"dolfinx {find_dolfinx().version}" if settings.labeller == "dolfinx" else "scipy"
    receipt = receipts.begin(declared, parameters, labeller)
    scratch = Path("data", parameters.profile, "scratch", declared.name)
    for stale in set(scratch.glob("*")) - {scratch / receipt["fingerprint"]}:
        shutil.rmtree(stale)
    run = Run(parameters.profile, settings, parameters.device, scratch / receipt["fingerprint"])
    Path("data", parameters.profile, "receipts", f"{declared.name}.json").unlink(missing_ok=True)
    started = time.perf_counter()
    import_module(f"lddm.study.{stage}").main(run, *([item] if item else []))
    receipts.finish(declared, receipt, time.perf_counter() - started, parameters)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    # Collecting among PyTorch's modules, at import and at exit, takes longer than a small stage.
    gc.set_threshold(200_000)
    try:
        run_stage(*sys.argv[1:])
    except (InputError, FloatingPointError) as error:
        sys.exit(f"error: {error}")
    gc.freeze()
