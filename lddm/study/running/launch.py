"""Running one stage of dvc.yaml, and leaving its receipt."""

import os
import re
import shutil
import time
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from lddm.core.atomic import write_json, write_text
from lddm.core.errors import InputError
from lddm.study.running import receipts
from lddm.study.running.settings import PARAMS, Parameters, load_parameters


def run_stage(stage: str, item: str | None = None) -> None:
    if os.environ.get("LDDM_REUSE") == "1" and not load_parameters().reuse:
        _choose_reuse()
    parameters = load_parameters()
    settings = parameters.profiles[parameters.profile]
    # Set before NumPy and PyTorch load. Idle OpenBLAS threads spin, and would starve PyTorch's.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if settings.threads != "auto":
        os.environ["OMP_NUM_THREADS"] = str(settings.threads)
    from lddm.study.running.run import Run

    declared = receipts.declaration(stage, item, parameters.profile)
    module, items = import_module(f"lddm.study.stages.{stage}"), [item] if item else []
    if is_training := hasattr(module, "validate"):
        from lddm.study.running import reuse

        offered = reuse.offer(parameters.profile, declared.name, parameters.reuse)
    receipt = _begin(declared, parameters)
    receipt_file = Path("data", parameters.profile, "receipts", f"{declared.name}.json")
    receipt_file.unlink(missing_ok=True)
    scratch = Path("data", parameters.profile, "scratch", declared.name)
    run = Run(parameters.profile, settings, parameters.device, scratch / receipt["fingerprint"])
    if is_training and (
        earlier := reuse.adopt(offered, receipt, partial(module.validate, run, *items))
    ):
        print(f"reusing the run of {earlier['started']}, at {earlier['context']['commit']}")
        write_json(receipt_file, earlier)
        return
    for stale in set(scratch.glob("*")) - {run.scratch}:
        shutil.rmtree(stale)
    started = time.perf_counter()
    module.main(run, *items)
    seconds = time.perf_counter() - started
    changed = receipts.changed_since(receipt, declared)
    if not changed:
        receipts.finish(declared, receipt, seconds, parameters)
    shutil.rmtree(scratch, ignore_errors=True)
    if changed:
        raise InputError(
            f"{', '.join(changed)} changed while {declared.name} ran, so its result cannot be "
            "traced to one version; run the stage again"
        )


def _choose_reuse() -> None:
    """In params.yaml, where DVC sees it."""
    text, count = re.subn(r"(?m)^reuse:[^#\n]*?(?= *#|$)", "reuse: true", PARAMS.read_text("utf-8"))
    write_text(PARAMS, text if count else f"{text.rstrip()}\n\nreuse: true\n")
    print(f"LDDM_REUSE has set reuse: true in {PARAMS}")


def _begin(declared: receipts.Declaration, parameters: Parameters) -> dict[str, Any]:
    settings, receipt = (
        parameters.profiles[parameters.profile],
        receipts.begin(declared, parameters),
    )
    if settings.labeller == "dolfinx" and any(k.endswith(".labeller") for k in declared.parameters):
        from lddm.conduction.elements.dolfinx import find_dolfinx

        receipt["context"]["labeller"] += f" {find_dolfinx().version}"
    if settings.training.fine_tune and declared.name.startswith("train@ppno"):
        from lddm.core.record import hash_file
        from lddm.learning.weights import SHIPPED

        shipped = sorted(SHIPPED.glob("ppno_*"))  # DVC does not watch them, but the record must.
        receipt["context"]["started_from"] = {path.name: hash_file(path) for path in shipped}
    return receipt
