"""Grains' orientations from a table, a dataset, a DREAM.3D file or DAMASK's material file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError, listing
from lddm.io import text
from lddm.io.formats import blaming
from lddm.io.picture import Stack, notice
from lddm.io.readers import hdf5
from lddm.sample.crystals import Orientations

DREAM3D_PHASES, DREAM3D_ANGLES = "Phases", "EulerAngles"
_HEADINGS = (r"grain|label|feature|id\b", r"(phi|φ)_?1", r"(phi|φ)(?!_?[12])", r"(phi|φ)_?2")
_DEGREES = re.compile(r"\bdeg|°", re.IGNORECASE)


def is_dream3d(path: Path) -> bool:
    with _datasets(path) as found:
        return isinstance(found, dict) and any(map(hdf5.is_on_dream3d_cells, found.values()))


def read_orientations(
    name: str | Path, sample: Path, header: Stack, decimal: str | None
) -> Orientations:
    """``name`` is a file, or a dataset of the ``sample``'s. The angles are left in their frame."""
    path = Path(name)
    if not path.is_file():
        with blaming(sample):
            return _from_dataset(sample, str(name).strip("/"), header)
    with blaming(path):
        if path.suffix.lower() in (".yaml", ".yml"):
            return _from_damask(path)
        with _datasets(path) as found:
            is_binary = bool(found)
        return _from_dataset(path, "", header) if is_binary else _from_table(path, decimal)


def on_the_part(angles: Any, header: Stack) -> Array:
    """From those for each cell in the sample's stored order, those that have been read."""
    pages, rows, cols = header.part
    if header.is_turned:
        rows = range(header.shape[1] - rows.stop, header.shape[1] - rows.start)
    runs = (pages, rows, cols)[4 - len(angles.shape) :]
    part = np.array(angles[tuple(slice(run.start, run.stop) for run in runs)])
    return np.flip(part, -3) if header.is_turned else part


@contextmanager
def _datasets(path: Path) -> Iterator[Any]:
    """By name; none unless the file is NumPy's or HDF5."""
    import h5py

    if path.suffix.lower() == ".npy" and path.is_file():
        yield {"": np.load(path, mmap_mode="r", allow_pickle=False)}
    elif path.suffix.lower() == ".npz" and path.is_file():
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            yield arrays
    elif path.is_file() and h5py.is_hdf5(path):
        with h5py.File(path) as file:
            yield {k: v for k, v in hdf5.contents(file)[0].items() if isinstance(v, h5py.Dataset)}
    else:
        yield {}


def _from_dataset(path: Path, name: str, header: Stack) -> Orientations:
    with _datasets(path) as found:
        triples = [key for key in found if found[key].shape and found[key].shape[-1] == 3]
        named = [key for key in triples if not name or f"/{key}".endswith(f"/{name}")]
        named = [key for key in named if hdf5.is_on_dream3d_cells(found[key])] or named
        if len(named) != 1:
            held = f"; it holds {listing(triples)}" if triples else ""
            what = (
                f"`orientations` is {name!r}, which is no file, and not" if name else "it has not"
            )
            raise InputError(f"{what} exactly one dataset of three angles a grain or a cell{held}")
        stored, whole = found[named[0]], header.shape
        if len(stored.shape) <= 2:  # DREAM.3D's rows start with one for the unused label 0.
            return dict(enumerate(stored[:])) if is_dream3d(path) else np.array(stored)
        if ((1,) * (4 - len(stored.shape)) + stored.shape)[:3] != whole:
            raise InputError(f"its {named[0]} has shape {stored.shape}, and the sample {whole}")
        return on_the_part(stored, header)


def _from_table(path: Path, decimal: str | None) -> dict[float, Array]:
    """A grain's label and its three angles in each row."""
    rows, headings = text.read_rows(path), []
    while len(rows) > 1 and sum(map(text.is_number, rows[0].cells())) < 3:
        headings.append(rows.pop(0).cells())
    is_degrees = any(_DEGREES.search(cell) for heading in headings for cell in heading)
    named = next(filter(None, map(_named_columns, headings)), None)
    mark, table = decimal or text.decimal_mark(rows, 0), {}
    for row in rows:
        cells, columns = row.cells(), named or [0, 1, 2, 3]
        if len(cells) <= max(columns) or (len(cells) > 4 and not named):
            raise InputError(
                f"line {row.line} must hold a grain's label and its three angles; to choose among "
                "more columns, head them grain, phi1, Phi and phi2"
            )
        if bad := [k for k in columns if not text.is_number(cells[k])]:
            raise InputError(row.not_a_number(bad[0]))
        label, *angles = (text.parse_number(cells[k], mark) for k in columns)
        if label in table:
            raise InputError(f"line {row.line} gives grain {label:g} a second orientation")
        table[label] = np.radians(angles) if is_degrees else np.array(angles)
    if is_degrees:
        notice(f"{path}: its heading says degrees, so the angles are taken as that")
    return table


def _named_columns(heading: list[str]) -> list[int] | None:
    found = [
        [k for k, cell in enumerate(heading) if re.match(name, cell, re.I)] for name in _HEADINGS
    ]
    return [each[0] for each in found] if all(len(each) == 1 for each in found) else None


def _from_damask(path: Path) -> dict[float, Array]:
    import yaml
    from scipy.spatial.transform import Rotation

    content = yaml.safe_load(path.read_text(encoding="utf-8-sig"))
    if not isinstance(content, dict) or "material" not in content:
        raise InputError("it has no `material` list, as DAMASK's material files do")
    angles = {}
    for label, material in enumerate(content["material"]):
        if len(parts := material["constituents"]) != 1 or "O" not in parts[0]:
            raise InputError(f"material {label} must have one constituent, with its orientation O")
        w, *vector = map(float, parts[0]["O"])
        # DAMASK's quaternions have P = -1, so each is also the turn from the sample to the crystal.
        turn = Rotation.from_quat([*vector, w])
        with catch_warnings(action="ignore"):  # At a pole the angles are not unique, and any do.
            angles[float(label)] = turn.as_euler("ZXZ")
    return angles
