"""Each stage's receipt, and the record that joins them beside the report."""

import hashlib
import json
import os
import subprocess
import sys
from datetime import UTC, datetime
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from lddm.core import machine, record
from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.running.declarations import Declaration, declarations
from lddm.running.settings import Parameters

_SOURCE = (":/", ":(top,glob,exclude)**/reports/**", ":(top,glob,exclude)**/dvc.lock")
_REPORT = "report"


def locate(profile: str, stage: str) -> Path:
    return Path("data", profile, "receipts", f"{stage}.json")


def read_all(parameters: Parameters[Any]) -> dict[str, Any]:
    """Of every stage before the report. Those of stages that no longer exist are left out."""
    names = sorted(declarations(parameters).keys() - {_REPORT})
    paths = {name: locate(parameters.profile, name) for name in names}
    if missing := [name for name, path in paths.items() if not path.exists()]:
        raise InputError(f"{missing[0]} has left no receipt; run it first")
    return {name: json.loads(path.read_bytes()) for name, path in paths.items()}


def is_current(stage: Declaration, parameters: Parameters[Any]) -> bool:
    """Whether it has run on today's inputs and settings, and its outputs are as it left them."""
    if not (path := locate(parameters.profile, stage.name)).exists():
        return False
    receipt = json.loads(path.read_bytes())
    is_whole = record.hash_files(receipt["outputs"]) == receipt["outputs"]
    return is_whole and not changed_since(receipt.get("reused", receipt), stage, parameters)


def begin(stage: Declaration, parameters: Parameters[Any]) -> dict[str, Any]:
    used = settings_used(stage, parameters)
    inputs = record.hash_files(stage.inputs)
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": hashlib.sha256(json.dumps([used, inputs]).encode()).hexdigest()[:16],
        "parameters": used,
        "inputs": inputs,
        "context": {
            "commit": _git("rev-parse", "HEAD"),
            "uncommitted_files": _git("status", "--porcelain", "--", *_SOURCE),
            "uncommitted_diff": _git("diff", "HEAD", "--", *_SOURCE),
            "labeller": parameters.profiles[parameters.profile].labeller,
            **machine.context(),
        },
    }


def changed_since(
    receipt: dict[str, Any], stage: Declaration, parameters: Parameters[Any]
) -> list[str]:
    """The inputs and settings that are no longer as `begin` found them."""
    before = receipt["inputs"] | receipt["parameters"]
    now = record.hash_files(stage.inputs) | settings_used(stage, parameters)
    return sorted(name for name in before.keys() | now.keys() if before.get(name) != now.get(name))


def settings_used(stage: Declaration, parameters: Parameters[Any]) -> dict[str, Any]:
    values = parameters.model_dump(mode="json")
    return {key: reduce(getitem, key.split("."), values) for key in stage.parameters}


def finish(
    stage: Declaration, receipt: dict[str, Any], seconds: float, parameters: Parameters[Any]
) -> None:
    from lddm.core.threads import thread_count

    torch = sys.modules.get("torch")
    on_gpu = torch and torch.cuda.is_initialized()
    receipt |= {
        "seconds": round(seconds, 2),
        "processor_seconds": round(sum(os.times()[:4]), 2),
        "threads": thread_count(),
        "gpu": torch.cuda.get_device_name() if torch and on_gpu else None,
        "undeclared_code": _undeclared_code(receipt["inputs"]),
        "outputs": record.hash_files(out for out in stage.outputs if not out.endswith(record.NAME)),
    }
    if stage.name == _REPORT:
        _write_record(read_all(parameters) | {_REPORT: receipt}, parameters)
    else:
        write_json(locate(parameters.profile, stage.name), receipt)


def _undeclared_code(inputs: dict[str, str]) -> list[str]:
    """The modules that ran, and that DVC does not know the stage to depend on."""
    ours = (module for name, module in [*sys.modules.items()] if name.startswith("lddm."))
    files = {
        module.__name__.replace(".", "/") + ".py"
        for module in ours
        if not hasattr(module, "__path__")
    }
    return sorted(files - inputs.keys())


def _write_record(stages: dict[str, Any], parameters: Parameters[Any]) -> None:
    contexts: list[Any] = []  # Stages mostly share one; after a partial rerun they do not.
    for receipt in stages.values():
        if receipt["context"] not in contexts:
            contexts.append(receipt["context"])
        receipt["context"] = contexts.index(receipt["context"])
    folder = Path("reports", parameters.profile)
    settings = parameters.profiles[parameters.profile].model_dump(mode="json")
    content = {
        "format": "record",
        "version": record.VERSION,
        "profile": parameters.profile,
        "parameters": settings,
        "seeds": {k: v for k, v in record.flatten(settings).items() if k.endswith(".seed")},
        "metrics": json.loads((folder / "metrics.json").read_text()),
        "contexts": contexts,
        "stages": stages,
    }
    write_json(folder / record.NAME, content)


def _git(*arguments: str) -> str | None:
    try:
        done = subprocess.run(["git", *arguments], capture_output=True, text=True, errors="replace")
    except OSError:
        return None
    return None if done.returncode else done.stdout.rstrip("\n")
