"""The record of a run of the study or of a survey: the hashes of what went in and came out."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lddm.core.archive import check_version
from lddm.core.errors import InputError

NAME = "record.json"
VERSION = 2
"""In version 1, a reused training held the hashes of the data of the run that reused it."""
OF_A_SURVEY = "survey record"
RESCORED_WITHIN = 0.03
"""How closely reused weights must repeat the validation error of their training."""
BY_SUM = "labels of identical tiles, with the same sum"
"""All that can be shown of the labels of a kept training of version 1, on another processor."""
_LABELS = ("label", "scaling")
"""The stage of the study, and that of the models, whose labeller a report names."""
USER_IMAGES = Path("data", "user-images")
"""Inputs that no stage makes."""


def is_training(stage: str) -> bool:
    return stage.startswith(("train", "retrain"))


def receipts_of(content: Mapping[str, Any]) -> dict[str, Any]:
    """A record's, each with its own context in place of that context's number."""
    contexts = content["contexts"]
    return {name: k | {"context": contexts[k["context"]]} for name, k in content["stages"].items()}


def header(profile: str, receipts: Mapping[str, Any]) -> dict[str, Any]:
    """What a report says of itself, from what its stages recorded. The audit checks it."""
    trainings = [each for name, each in receipts.items() if is_training(name)]
    labellers = {each["context"]["labeller"] for name, each in receipts.items() if name in _LABELS}
    committed = receipts.get("select", {}).get("parameters", {}).get("score_committed", {})
    return {
        "profile": profile,
        "labeller": "DOLFINx" if all(k.startswith("dolfinx") for k in labellers) else "SciPy",
        "trainings": len(trainings),
        "reused": sum("reused" in each for each in trainings),
        "committed": committed.get(profile),
    }


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_files(paths: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of each file at or under ``paths``."""
    files = sorted(file for path in map(Path, paths) for file in (path, *path.rglob("*")))
    kept = (file for file in files if file.is_file() and not _is_ignored(file))
    return {file.as_posix(): hash_file(file) for file in kept}


def joint_hash(hashes: dict[str, str]) -> str:
    """A file's own; or for several, that of their hashes in order."""
    joined = "".join(hashes.values())
    return joined if len(hashes) == 1 else hashlib.sha256(joined.encode()).hexdigest()


def _is_ignored(file: Path) -> bool:
    return "__pycache__" in file.parts or file.name.startswith(".partial-")


def flatten(tree: Any, prefix: str = "") -> dict[str, Any]:
    """The leaves of nested mappings, by dotted name."""
    if not isinstance(tree, dict):
        return {prefix: tree}
    return {
        name: leaf
        for key, branch in tree.items()
        for name, leaf in flatten(branch, f"{prefix}.{key}" if prefix else key).items()
    }


def read_record(report: Path) -> dict[str, Any]:
    if not (path := report / NAME).is_file():
        inside = [
            k.parent for form in ("report", "reports/*", "*") for k in report.glob(f"{form}/{NAME}")
        ]
        advice = (
            f"did you mean {inside[0]}?"
            if inside
            else "make one with `lddm update`, or `make report`"
        )
        raise InputError(f"{report} is no report's folder, since it holds no {NAME}; {advice}")
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the record {path}: {error}") from error
    is_survey = isinstance(content, dict) and content.get("format") == OF_A_SURVEY
    check_version(path, content, OF_A_SURVEY if is_survey else "record", VERSION)
    return content
