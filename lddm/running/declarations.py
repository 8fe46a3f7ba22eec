"""The stages as dvc.yaml declares them, read without DVC."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from lddm.core.errors import InputError
from lddm.running.settings import Parameters


@dataclass(frozen=True)
class Declaration:
    stage: str
    item: str | None
    inputs: list[str]
    outputs: list[str]
    parameters: list[str]

    @property
    def name(self) -> str:
        return f"{self.stage}@{self.item}" if self.item else self.stage


def declarations(parameters: Parameters[Any]) -> dict[str, Declaration]:
    """By name and in the file's order, in which each stage follows those that it needs."""
    text = Path("dvc.yaml").read_text(encoding="utf-8").replace("${profile}", parameters.profile)
    found = []
    for stage, entry in yaml.safe_load(text)["stages"].items():
        if isinstance(items := entry.get("foreach", [None]), str):
            items = getattr(parameters, items.strip("${}"))
        found += [_declaration(stage, item, entry.get("do", entry)) for item in items]
    return {each.name: each for each in found}


def declaration(parameters: Parameters[Any], stage: str, item: str | None) -> Declaration:
    known, name = declarations(parameters), f"{stage}@{item}" if item else stage
    if name not in known:
        raise InputError(f"dvc.yaml has no stage {name}; choose from {', '.join(known)}")
    return known[name]


def _declaration(stage: str, item: str | None, entry: dict[str, Any]) -> Declaration:
    entry = json.loads(
        json.dumps(entry).replace("${key}", item or "").replace("${item}", item or "")
    )
    outputs = [out for kind in ("outs", "metrics", "plots") for out in entry.get(kind, [])]
    return Declaration(
        stage,
        item,
        entry["deps"],
        [out if isinstance(out, str) else next(iter(out)) for out in outputs],
        [key for key in entry.get("params", []) if isinstance(key, str)],
    )
