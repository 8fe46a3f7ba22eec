"""Cached trainings, which are kept in git, so that another machine need not repeat them.

Each is a folder with the stage's outputs and its receipt. Weights that the package ships are kept
there alone. `lddm.running.reuse` takes them in place of a training.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lddm.core import record
from lddm.core.archive import check_version
from lddm.core.atomic import replacing, write_json
from lddm.core.errors import InputError
from lddm.learning.weights import SHIPPED
from lddm.running.fingerprints import fingerprint

FOLDER = Path("data", "kept-runs")
NAME, VERSION = "kept.json", 2
"""Version 1 has the sum of each shard in place of its fingerprint."""
OFFERS = "kept"
"""The folder of a profile's data from which its trainings may take them."""


def keep(profile: str, stage: str, source: Path = Path()) -> None:
    """``source`` is the checkout in which the stage ran."""
    receipt = json.loads((source / "data" / profile / "receipts" / f"{stage}.json").read_text())
    data = data_of(receipt)
    for name, digest in (data | receipt["outputs"]).items():
        if not (source / name).is_file() or record.hash_file(source / name) != digest:
            raise InputError(f"{name} is no longer as {stage} recorded it")
    folder, prints = FOLDER / profile / stage, {name: fingerprint(source / name) for name in data}
    content = {"format": "kept", "version": VERSION, "fingerprints": prints}
    with one_copy_of_each():
        shutil.rmtree(folder, ignore_errors=True)
        for name in receipt["outputs"]:
            copy(source / name, folder / Path(name).name)
        write_json(folder / NAME, content | {"receipt": receipt})


def read(folder: Path) -> dict[str, Any]:
    """Having checked the files that it names."""
    content = json.loads((folder / NAME).read_text(encoding="utf-8"))
    check_version(folder / NAME, content, "kept", VERSION)
    for name, digest in content["receipt"]["outputs"].items():
        if not _holds(locate(folder, name), digest):
            raise InputError(f"{folder / Path(name).name} is not the file that its receipt names")
    return content


def locate(folder: Path, output: str) -> Path:
    own = folder / Path(output).name
    return own if own.exists() else SHIPPED / own.name


@contextmanager
def one_copy_of_each() -> Iterator[None]:
    """Around a change to the kept or the shipped weights, so that none is lost or doubled."""
    for file, digest in _kept_files():
        if not file.exists() and _holds(SHIPPED / file.name, digest):
            copy(SHIPPED / file.name, file)
    yield
    for file, digest in _kept_files():
        if _holds(SHIPPED / file.name, digest):
            file.unlink(missing_ok=True)


def _kept_files() -> Iterator[tuple[Path, str]]:
    for path in sorted(FOLDER.glob(f"*/*/{NAME}")):
        outputs = json.loads(path.read_text(encoding="utf-8"))["receipt"]["outputs"]
        yield from ((path.with_name(Path(name).name), digest) for name, digest in outputs.items())


def _holds(file: Path, digest: str) -> bool:
    return file.is_file() and record.hash_file(file) == digest


def data_of(receipt: dict[str, Any]) -> dict[str, str]:
    """The hashes of the datasets that a training read."""
    inputs = receipt["inputs"].items()
    return {k: v for k, v in inputs if k.startswith("data/") and Path(k).parts[2] != OFFERS}


def copy(source: Path, destination: Path) -> None:
    with replacing(destination) as temporary:
        shutil.copyfile(source, temporary)
