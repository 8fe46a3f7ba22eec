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
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.core.memory import keep_freed_memory
from lddm.core.record import is_training
from lddm.running import receipts
from lddm.running.declarations import Declaration, declaration, declarations
from lddm.running.run import Run
from lddm.running.settings import Parameters

_USAGE = """\
python -m {0} STAGE [ITEM]     runs one stage of dvc.yaml, and leaves its receipt
python -m {0} all [--jobs N]   runs, without DVC, each stage whose receipt is out of date,
                               and N of the trainings at once"""


def main(package: str, schema: type[Parameters[Any]]) -> None:
    """``package`` has a module for each stage in its folder ``stages``."""
    match sys.argv[1:]:
        case ["all"]:
            work = partial(run_all, package, schema)
        case ["all", "--jobs", jobs]:
            if not (jobs.isdecimal() and int(jobs)):
                sys.exit(f"error: --jobs is {jobs!r}; give a whole number of at least 1")
            work = partial(run_all, package, schema, int(jobs))
        case [stage, *item] if len(item) < 2 and stage != "all" and not stage.startswith("-"):
            work = partial(run_stage, package, schema, stage, *item)
        case _:
            sys.exit(_USAGE.format(package))
    # Collecting among PyTorch's modules, at import and at exit, takes longer than a small stage.
    gc.set_threshold(200_000)
    keep_freed_memory()
    try:
        work()
    except (InputError, FloatingPointError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        print(f"{sys.argv[1]} was interrupted; the same command resumes it", file=sys.stderr)
        sys.exit(130)
    gc.freeze()


def run_all(package: str, schema: type[Parameters[Any]], jobs: int = 1) -> None:
    """Each in a process of its own, so that it gives its memory back.

    Only trainings run together. One keeps a GPU busy while another loads or compiles, and unlike
    the other stages they time nothing for the report. None reads what another writes.
    """
    parameters, failed = schema.load(), list[str]()

    def run(declared: Declaration) -> None:
        if not failed and not receipts.is_current(declared, parameters):
            print(f"running {declared.name}\n", end="", flush=True)  # One write, so one line.
            if subprocess.run([sys.executable, "-m", package, declared.name]).returncode:
                failed.append(declared.name)

    stages = declarations(parameters).values()
    for are_trainings, group in groupby(stages, lambda stage: is_training(stage.name)):
        with ThreadPoolExecutor(jobs if are_trainings else 1) as pool:
            list(pool.map(run, group))
    if failed:
        raise InputError(f"the stage {failed[0]} failed")


def run_stage(
    package: str, schema: type[Parameters[Any]], stage: str, item: str | None = None
) -> None:
    parameters = schema.load()
    declared = declaration(parameters, stage, item)
    # Idle OpenBLAS threads spin, and would starve the rest. NumPy's has loaded, and SciPy's not.
    threadpool_limits(1, "blas")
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
