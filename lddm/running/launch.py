"""Running the stages of a project's dvc.yaml, each of which leaves a receipt.

A stage is a module with ``main(run[, item])``. A training also has ``validate``, which scores its
weights again, and any stage may have ``context``, which adds facts to its receipt.
"""

import gc
import os
import shutil
import subprocess
import sys
import time
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.core.memory import keep_freed_memory
from lddm.running import receipts
from lddm.running.declarations import Declaration, declaration, declarations
from lddm.running.run import Run
from lddm.running.settings import Parameters

_USAGE = """\
python -m {0} STAGE [ITEM]   runs one stage of dvc.yaml, and leaves its receipt
python -m {0} all            runs, without DVC, each stage whose receipt is out of date"""


def main(package: str, schema: type[Parameters[Any]]) -> None:
    """``package`` has a module for each stage in its folder ``stages``."""
    arguments = sys.argv[1:]
    if len(arguments) not in (1, 2) or arguments[0].startswith("-"):
        sys.exit(_USAGE.format(package))
    # Collecting among PyTorch's modules, at import and at exit, takes longer than a small stage.
    gc.set_threshold(200_000)
    keep_freed_memory()
    try:
        if arguments == ["all"]:
            run_all(package, schema)
        else:
            run_stage(package, schema, *arguments)
    except (InputError, FloatingPointError, OSError) as error:
        sys.exit(f"error: {error}")
    gc.freeze()


def run_all(package: str, schema: type[Parameters[Any]]) -> None:
    """Each in a process of its own, so that it gives its memory back."""
    parameters = schema.load()
    for name, declared in declarations(parameters).items():
        if receipts.is_current(declared, parameters):
            continue
        print(f"running {name}", flush=True)
        if subprocess.run([sys.executable, "-m", package, name]).returncode:
            raise InputError(f"the stage {name} failed")


def run_stage(
    package: str, schema: type[Parameters[Any]], stage: str, item: str | None = None
) -> None:
    parameters = schema.load()
    declared = declaration(parameters, stage, item)
    # Set before NumPy and PyTorch load. Idle OpenBLAS threads spin, and would starve PyTorch's.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if (threads := parameters.profiles[parameters.profile].threads) != "auto":
        os.environ["OMP_NUM_THREADS"] = str(threads)
    if missing := [name for name in declared.inputs if not Path(name).exists()]:
        raise InputError(f"{declared.name} needs {missing[0]}; run the stages before it first")
    module = import_module(f"{package}.stages.{declared.stage}")
    items, receipt = [declared.item] if declared.item else [], _begin(declared, parameters)
    scratch = Path("data", parameters.profile, "scratch", declared.name)
    run = Run[Any](parameters, scratch / receipt["fingerprint"])
    if hasattr(module, "context"):
        receipt["context"] |= module.context(run, *items)
    _clear(declared)
    if hasattr(module, "validate"):
        from lddm.running import reuse

        validate = partial(module.validate, run, *items)
        if earlier := reuse.adopt(parameters.profile, declared.name, receipt, validate):
            print(f"reusing the run of {earlier['started']}, at {earlier['context']['commit']}")
            write_json(receipts.locate(parameters.profile, declared.name), earlier)
            return
    for stale in set(scratch.glob("*")) - {run.scratch}:
        shutil.rmtree(stale)
    started = time.perf_counter()
    module.main(run, *items)
    seconds = time.perf_counter() - started
    changed = receipts.changed_since(receipt, declared, schema.load())
    if not changed:
        receipts.finish(declared, receipt, seconds, parameters)
    shutil.rmtree(scratch, ignore_errors=True)
    if changed:
        raise InputError(
            f"{', '.join(changed)} changed while {declared.name} ran, so its result cannot be "
            "traced to one version; run the stage again"
        )


def _clear(declared: Declaration) -> None:
    """As DVC does, so that nothing of an earlier run passes for this one's. A report persists."""
    for path in (Path(name) for name in declared.outputs if not name.startswith("reports/")):
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)


def _begin(declared: Declaration, parameters: Parameters[Any]) -> dict[str, Any]:
    receipt = receipts.begin(declared, parameters)
    labels = any(key.endswith(".labeller") for key in declared.parameters)
    if labels and receipt["context"]["labeller"] == "dolfinx":
        from lddm.tiles.dolfinx import find_dolfinx

        receipt["context"]["labeller"] += f" {find_dolfinx().version}"
    return receipt
