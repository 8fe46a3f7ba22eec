"""A scan's receipt: what was solved, from which files and by which lddm."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lddm
from lddm.core import record
from lddm.survey.settings import RECEIPT, RESULTS, Damaged, load

Receipt = Mapping[str, Any]
ROW = "row.csv"
_KEYS = (
    "name",
    "parameters",
    "scan",
    "given",
    "lddm",
    "command",
    "outputs",
    "error",
    "started",
    "context",
)
DRAFT, REPLACED = ".partial-new-", ".partial-old-"
"""Begin the names of a result that is being written, and of the one that it replaces."""
SPARED = ".last-good-"
"""Begins that of a result that only an error has followed, as from a slip in the options."""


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
    receipt = load(path := Path(RESULTS, key, RECEIPT), "scan")
    if missing := [name for name in _KEYS if name not in receipt]:
        raise Damaged(f"{path} lacks its {missing[0]}; run `lddm update`")
    return receipt


def is_whole(receipt: Receipt, hash_of: Callable[[Path], str], numbers_alone: bool = False) -> bool:
    """Whether each command left its files, and all are as they were written."""
    folder = Path(RESULTS, key_of(receipt["name"]))
    places = [] if receipt["error"] else [folder_of(line[1]) for line in commands_of(receipt)]
    needed = {(folder / k / name).as_posix() for k in places for name in ("summary.json", ROW)}
    names = needed if numbers_alone else needed | {*receipt["outputs"]}
    try:
        return all(hash_of(Path(name)) == receipt["outputs"].get(name) for name in names)
    except OSError:
        return False


def restore(name: str, holds: Callable[[Receipt], bool]) -> Receipt | None:
    """Put a spared result back, if it ``holds`` again."""
    own, spared = (Path(RESULTS, prefix + key_of(name)) for prefix in ("", SPARED))
    with suppress(Damaged):
        if holds(receipt := read_receipt(spared.name)):
            shutil.rmtree(own, ignore_errors=True)
            spared.rename(own)
            return receipt
    return None


def clear_leftovers() -> None:
    """Of a kill. One that came between two renames has left the last result under another name."""
    for old in Path(RESULTS).glob(f"{REPLACED}*"):
        if not (own := old.with_name(old.name.removeprefix(REPLACED))).exists():
            old.rename(own)
    for path in (k for folder in (".", RESULTS, "report") for k in Path(folder).glob(".partial-*")):
        shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink(missing_ok=True)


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
