"""Each stage's receipt, and the record that joins them beside the report."""

import hashlib
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import yaml

from lddm.core import machine, record
from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.study.running.settings import (
    Parameters,
    load_estimate,
    load_parameters,
    load_specimen,
    load_walls,
)

_NOT_SOURCE = (":!reports", ":!dvc.lock")
_SETTINGS_FILES: dict[str, Any] = {
    "estimate.yaml": load_estimate,
    "specimen.yaml": load_specimen,
    "walls.yaml": load_walls,
}


@dataclass(frozen=True)
class Declaration:
    """A stage as dvc.yaml declares it."""

    name: str
    inputs: list[str]
    outputs: list[str]
    parameters: list[str]


def stage_names() -> list[str]:
    stages = yaml.safe_load(Path("dvc.yaml").read_text(encoding="utf-8"))["stages"].items()
    return [f"{k}@{item}" if item else k for k, v in stages for item in v.get("foreach", [None])]


def declaration(stage: str, item: str | None, profile: str) -> Declaration:
    text = Path("dvc.yaml").read_text(encoding="utf-8").replace("${profile}", profile)
    entry = yaml.safe_load(text)["stages"].get(stage)
    if entry is None or item not in (items := entry.get("foreach", [None])):
        raise InputError(f"dvc.yaml has no stage {stage} {item or ''}")
    # Where DVC tracks a whole section for an item, the stage still reads only that item's part.
    value = f"{items[item].removesuffix(f'.{item}')}.{item}" if isinstance(items, dict) else item
    text = json.dumps(entry.get("do", entry))
    entry = json.loads(text.replace("${key}", item or "").replace("${item}", value or ""))
    outputs = [out for kind in ("outs", "metrics", "plots") for out in entry.get(kind, [])]
    return Declaration(
        f"{stage}@{item}" if item else stage,
        entry["deps"],
        [out if isinstance(out, str) else next(iter(out)) for out in outputs],
        [key for key in entry.get("params", []) if isinstance(key, str)],
    )


def begin(stage: Declaration, parameters: Parameters) -> dict[str, Any]:
    used = _used(stage, parameters)
    inputs = record.hash_files(stage.inputs)
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": hashlib.sha256(json.dumps([used, inputs]).encode()).hexdigest()[:16],
        "parameters": used,
        "inputs": inputs,
        "context": {
            "commit": _git("rev-parse", "HEAD"),
            "uncommitted_files": _git("status", "--porcelain", "--", ".", *_NOT_SOURCE),
            "uncommitted_diff": _git("diff", "HEAD", "--", ".", *_NOT_SOURCE),
            "labeller": parameters.profiles[parameters.profile].labeller,
            **machine.context(),
        },
    }


def changed_since(receipt: dict[str, Any], stage: Declaration) -> list[str]:
    """The inputs and settings that are no longer as `begin` found them."""
    before = receipt["inputs"] | receipt["parameters"]
    now = record.hash_files(stage.inputs) | _used(stage, load_parameters())
    return sorted(name for name in before.keys() | now.keys() if before.get(name) != now.get(name))


def _used(stage: Declaration, parameters: Parameters) -> dict[str, Any]:
    values = parameters.model_dump(mode="json")
    used = {key: reduce(getitem, key.split("."), values) for key in stage.parameters}
    for name in _SETTINGS_FILES.keys() & stage.inputs:
        used[name] = _SETTINGS_FILES[name](parameters.profile).model_dump(mode="json")
    return used


def finish(
    stage: Declaration, receipt: dict[str, Any], seconds: float, parameters: Parameters
) -> None:
    from lddm.core.threads import thread_count

    torch = sys.modules.get("torch")
    on_gpu = torch and torch.cuda.is_initialized()
    folder = Path("data", parameters.profile, "receipts")
    receipt |= {
        "seconds": round(seconds, 2),
        "processor_seconds": round(sum(os.times()[:4]), 2),
        "threads": thread_count(),
        "gpu": torch.cuda.get_device_name() if torch and on_gpu else None,
        "undeclared_code": _undeclared_code(receipt["inputs"]),
        "outputs": record.hash_files(out for out in stage.outputs if not out.endswith(record.NAME)),
    }
    if stage.name != "report":
        write_json(folder / f"{stage.name}.json", receipt)
        return
    stages = {path.stem: json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))}
    _write_record(stages | {"report": receipt}, parameters)


def _undeclared_code(inputs: dict[str, str]) -> list[str]:
    """The modules that ran, and that DVC does not know the stage to depend on."""
    ours = (module for name, module in [*sys.modules.items()] if name.startswith("lddm."))
    files = {
        module.__name__.replace(".", "/") + ".py"
        for module in ours
        if not hasattr(module, "__path__")
    }
    return sorted(files - inputs.keys())


def _write_record(stages: dict[str, Any], parameters: Parameters) -> None:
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
