"""A scan's receipt: what was solved, from which files and by which lddm."""

import hashlib
import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import lddm
from lddm.core import record
from lddm.survey.settings import RECEIPT, RESULTS, load

Receipt = Mapping[str, Any]
ROW = "row.csv"


def key_of(name: str) -> str:
    """Its result's folder: letters and digits that no shell and no template can misread."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower().rpartition(".")[0] or name.lower())[-40:]
    return f"{plain}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}".lstrip("-")


def folder_of(command: str) -> Path:
    """Within a scan's result."""
    return Path() if command == "conductivity" else Path(command)


def commands_of(receipt: Receipt) -> list[list[str]]:
    return list(receipt.get("commands", [receipt["command"]]))


def read_receipt(key: str) -> dict[str, Any]:
    return load(Path(RESULTS, key, RECEIPT), "scan")


def folder_then(receipt: Receipt) -> Path:
    """Where the scans lay when it was solved."""
    return Path(receipt["command"][2].removesuffix(receipt["name"]))


def hashes_of(receipt: Receipt) -> dict[str, str]:
    """Of the scan's files, by their names in the folder of scans."""
    if receipt["version"] > 1:
        return dict(receipt["scan"])
    return {name_in(folder_then(receipt), Path(k)): v for k, v in receipt["scan"].items()}


def name_in(folder: Path, file: Path) -> str:
    return Path(os.path.relpath(file, folder)).as_posix()


@cache
def identity() -> dict[str, str]:
    """The version, and a hash of the package's files, which tells apart builds of one version."""
    package = Path(lddm.__file__).parent
    files = sorted(f for f in package.rglob("*") if f.suffix in (".py", ".safetensors"))
    digest = hashlib.sha256("".join(map(record.hash_file, files)).encode())
    return {"version": lddm.__version__, "sha256": digest.hexdigest()}
