"""Running one stage of dvc.yaml, and leaving its receipt."""

import os
import shutil
import time
from importlib import import_module
from pathlib import Path

from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.core.record import hash_file
from lddm.study.running import kept, receipts
from lddm.study.running.settings import load_parameters


def run_stage(stage: str, item: str | None = None) -> None:
    parameters = load_parameters()
    settings = parameters.profiles[parameters.profile]
    # Set before NumPy and PyTorch load. Idle OpenBLAS threads spin, and would starve PyTorch's.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if settings.threads != "auto":
        os.environ["OMP_NUM_THREADS"] = str(settings.threads)
    from lddm.conduction.elements.dolfinx import find_dolfinx
    from lddm.study.running.run import Run

    declared = receipts.declaration(stage, item, parameters.profile)
    labeller = f"dolfinx {find_dolfinx().version}" if settings.labeller == "dolfinx" else "scipy"
    receipt = receipts.begin(declared, parameters, labeller)
    if settings.training.fine_tune:  # DVC ignores the package's weights, but the record must not.
        shipped = sorted(kept.SHIPPED.glob("ppno_*"))
        receipt["context"]["started_from"] = {path.name: hash_file(path) for path in shipped}
    receipt_file = Path("data", parameters.profile, "receipts", f"{declared.name}.json")
    may_reuse = os.environ.get("LDDM_REUSE") == "1"
    if may_reuse and (earlier := kept.reuse(parameters.profile, declared.name, receipt)):
        print(f"reusing the run of {earlier['started']}, at {earlier['context']['commit']}")
        write_json(receipt_file, earlier)
        return
    scratch = Path("data", parameters.profile, "scratch", declared.name)
    for stale in set(scratch.glob("*")) - {scratch / receipt["fingerprint"]}:
        shutil.rmtree(stale)
    run = Run(parameters.profile, settings, parameters.device, scratch / receipt["fingerprint"])
    receipt_file.unlink(missing_ok=True)
    started = time.perf_counter()
    import_module(f"lddm.study.stages.{stage}").main(run, *([item] if item else []))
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
