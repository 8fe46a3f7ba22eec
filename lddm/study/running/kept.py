"""Finished trainings that are kept in git, so that another machine need not repeat them.

Each is a folder with the stage's outputs and its receipt. With LDDM_REUSE=1 a stage takes them in
place of running, if its settings and its data are the same. The code may have changed: the receipt
still names the commit that ran, and the audit lists what was edited since. Weights that the package
ships are kept there alone.
"""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import isclose
from pathlib import Path
from typing import Any

from lddm.core import record
from lddm.core.atomic import replacing, write_json
from lddm.core.errors import InputError

FOLDER = Path("data", "kept-runs")
NAME, VERSION = "kept.json", 1
SHIPPED = Path(__file__).parents[2] / "learning" / "shipped"  # Importing that would load NumPy.


def keep(profile: str, stage: str, source: Path = Path()) -> None:
    """``source`` is the checkout in which the stage ran."""
    receipt = json.loads((source / "data" / profile / "receipts" / f"{stage}.json").read_text())
    data = {name: digest for name, digest in receipt["inputs"].items() if name.startswith("data/")}
    for name, digest in (data | receipt["outputs"]).items():
        if not (source / name).is_file() or record.hash_file(source / name) != digest:
            raise InputError(f"{name} is no longer as {stage} recorded it")
    folder = FOLDER / profile / stage
    content = {"format": "kept", "version": VERSION, "data_sums": _sums(data, source)}
    with one_copy_of_each():
        for name in receipt["outputs"]:
            copy(source / name, folder / Path(name).name)
        write_json(folder / NAME, content | {"receipt": receipt})


def read(folder: Path) -> dict[str, Any]:
    """Having checked the files that it names."""
    from lddm.core.archive import check_version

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


def reuse(profile: str, stage: str, now: dict[str, Any]) -> dict[str, Any] | None:
    """Put a kept run's outputs in place and return its receipt, if it fits the one just begun."""
    folder = FOLDER / profile / stage
    if not (folder / NAME).exists():
        return None
    content = read(folder)
    then, sums = (
        content["receipt"],
        _sums(name for name in now["inputs"] if name.startswith("data/")),
    )
    if _settings(then) != _settings(now) or sums.keys() != content["data_sums"].keys():
        return None
    # Another processor may round a few labels differently, so hashes would be too strict.
    if not all(
        isclose(total, content["data_sums"][name], rel_tol=1e-9) for name, total in sums.items()
    ):
        return None
    for name in then["outputs"]:
        copy(locate(folder, name), Path(name))
    inputs = then["inputs"] | {name: now["inputs"][name] for name in sums}
    return then | {"inputs": inputs, "reused": {"from": folder.as_posix(), "at": now["started"]}}


def copy(source: Path, destination: Path) -> None:
    with replacing(destination) as temporary:
        shutil.copyfile(source, temporary)


def _settings(receipt: dict[str, Any]) -> list[Any]:
    files = {name: digest for name, digest in receipt["inputs"].items() if name.endswith(".yaml")}
    # A key that was added since the run has no effect while it is unset.
    values = {
        k: v for k, v in record.flatten(receipt["parameters"]).items() if v not in (None, False)
    }
    return [values, files, receipt["context"]["labeller"].split()[0]]


def _sums(names: Iterable[str], root: Path = Path()) -> dict[str, float]:
    from safetensors.numpy import load_file

    arrays = ((name, load_file(root / name).values()) for name in names)
    return {name: float(sum(abs(v).sum(dtype=float) for v in values)) for name, values in arrays}
