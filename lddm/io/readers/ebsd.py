"""EBSD maps on a square grid: EDAX's .ang, and Oxford's .ctf and .h5oina.

The libraries that read them each bring a dozen packages, and these are plain tables.
"""

import re
from contextlib import ExitStack
from dataclasses import replace
from math import hypot, nan, prod
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError, listing
from lddm.io import text
from lddm.io.grids import stack_of
from lddm.io.picture import ROWS_ARE_Y, Selection, Stack

_HEXAGONAL = "its grid is hexagonal; resample it to a square grid in the software that wrote it"
_FULL_TURN, _OFF_GRID = 2 * np.pi + 0.01, 0.2
_EDAX, _OXFORD = "1,-1,0:180", "1,0,0:180"
"""From each vendor's usual frame for the angles to the map's, as MTEX has them."""


def read_ang(path: Path, selection: Selection, files: ExitStack) -> Stack:
    lines = text.decoded(path.read_bytes()).splitlines()
    header = "\n".join(line for line in lines[:2000] if line.lstrip().startswith("#"))
    if re.search(r"GRID:?\s*Hex", header, re.IGNORECASE):
        raise InputError(_HEXAGONAL)
    table = _table([line for line in lines if not line.lstrip().startswith("#")], 8)
    angles, quality, phases = table[:, :3], table[:, 6], table[:, 7]
    phases = phases if phases.max() > 0 else phases + 1  # A lone phase is numbered 0.
    is_indexed = (quality >= 0) & (abs(angles) <= _FULL_TURN).all(axis=1) & (phases > 0)
    declared = [_declared(header, key) for key in ("NROWS", "NCOLS_ODD", "YSTEP", "XSTEP")]
    stack = _from_points(phases * is_indexed, angles, table[:, [4, 3]], declared, selection)
    is_astar = re.search(r"created from ACOM|#\s*TEM data", header, re.IGNORECASE)
    return _in_the_maps_frame(replace(stack, unit="nm" if is_astar else "um"), selection, _EDAX)


def read_ctf(path: Path, selection: Selection, files: ExitStack) -> Stack:
    lines = text.decoded(path.read_bytes()).splitlines()
    first = next((k for k, line in enumerate(lines) if re.match(r"Phase\s+X\s+Y\b", line)), None)
    if first is None:
        raise InputError("it has no heading Phase, X, Y, as a Channel Text File does")
    header, names = "\n".join(lines[:first]), lines[first].split()
    wanted = ["Phase", "Euler1", "Euler2", "Euler3", *["Z"] * ("Z" in names), "Y", "X"]
    if missing := [name for name in wanted if name not in names]:
        raise InputError(f"it has no column {listing(missing)}")
    table = _table(lines[first + 1 :], len(names))[:, [*map(names.index, wanted)]]
    declared = [_declared(header, f"{axis}{k}") for k in ("Cells", "Step") for axis in wanted[4:]]
    found = table[:, 0], np.radians(table[:, 1:4]), table[:, 4:]
    return _in_the_maps_frame(_from_points(*found, declared, selection), selection, _OXFORD)


def maps_in(items: dict[str, Any]) -> list[str]:
    """The groups of an HDF5 file that are maps of Oxford's."""
    return [name.removesuffix("/Data/Euler") for name in items if name.endswith("EBSD/Data/Euler")]


def read_h5oina(items: dict[str, Any], selection: Selection) -> Stack:
    maps, wanted = maps_in(items), (selection.variable or "").strip("/")
    if (
        len(chosen := [name for name in maps if f"{name}/Data/".startswith(f"{wanted}/")] or maps)
        > 1
    ):
        raise InputError(f"it holds the EBSD maps {listing(maps)}; choose one with `variable`")

    def field(name: str, default: float | None = None) -> Array:
        if (key := f"{chosen[0]}/{name}") not in items and default is None:
            raise InputError(f"its EBSD map has no {name}")
        return np.asarray(items.get(key, default))

    shape = tuple(int(field(f"Header/{axis} Cells").item()) for axis in "YX")
    phases, angles = field("Data/Phase"), field("Data/Euler")
    cleaned = chosen[0].removesuffix("EBSD") + "Data Processing/Data"
    if is_cleaned := f"{cleaned}/Euler" in items and not wanted.endswith("EBSD/Data"):
        phases, angles = (
            np.asarray(items.get(f"{cleaned}/Phase", phases)),
            items[f"{cleaned}/Euler"],
        )
    phases, angles = phases.ravel(), np.reshape(angles, (-1, 3))
    if not len(phases) == len(angles) == np.prod(shape):
        raise InputError(
            f"its header says {shape[0]} x {shape[1]} points, but it has {len(phases)}"
        )
    steps = [float(f"{field(f'Header/{axis} Step', nan).item():.7g}") for axis in "YX"]
    stack = _in_the_maps_frame(
        _stack(phases.reshape(shape), angles, steps, selection), selection, _OXFORD
    )
    said = f"reading its cleaned map; `variable='{chosen[0]}/Data'` gives the raw one"
    return stack.noting(*[said] * is_cleaned)


def _in_the_maps_frame(stack: Stack, selection: Selection, usual: str) -> Stack:
    """That has x along the columns and y down the rows."""
    from scipy.spatial.transform import Rotation

    if (spelt := usual if selection.ebsd_frame is None else selection.ebsd_frame) == "map":
        return stack
    try:
        *axis, degrees = map(float, re.fullmatch("(.+),(.+),(.+):(.+)", spelt).groups())  # type: ignore[union-attr]
        vector = np.asarray_chkfinite([degrees * k / hypot(*axis) for k in axis])
        turn = Rotation.from_rotvec(vector, degrees=True)
    except (AttributeError, TypeError, ValueError, ZeroDivisionError):
        raise InputError(
            f"`ebsd_frame` is {spelt!r}; give map, or an axis and degrees, as in {_EDAX}"
        ) from None
    angles = np.array(stack.angles, float)
    is_known = np.isfinite(angles).all(axis=-1)
    with catch_warnings(action="ignore"):  # At a pole the angles are not unique, and any do.
        angles[is_known] = (turn * Rotation.from_euler("ZXZ", angles[is_known])).as_euler("ZXZ")
    said = (
        f"its Euler angles are turned into the map's frame as its maker's usual setting needs, by "
        f"`ebsd_frame='{usual}'`; give another, or `ebsd_frame='map'` if they are in it already"
    )
    return replace(stack, angles=angles % (2 * np.pi)).noting(*[said] * (not selection.ebsd_frame))


def _declared(header: str, key: str) -> float | None:
    found = re.search(rf"\b{key}:?\s+(\d+([.,]\d+)?(e[-+]?\d+)?)", header, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _table(lines: list[str], columns: int) -> Array:
    """The first ``columns`` numbers of each line."""
    rows = [line.replace(",", ".") for line in lines if line.strip()]
    if not rows:
        raise InputError("it lists no points")
    try:
        return np.loadtxt(rows, usecols=range(columns), ndmin=2)
    except ValueError as error:
        raise InputError(f"its table of points is truncated or damaged: {error}") from None


def _from_points(
    phases: Array, angles: Array, places: Array, declared: list[float | None], selection: Selection
) -> Stack:
    """``places`` has each point's coordinates, with x last. ``declared`` has counts, then steps."""
    indices, steps, ndim = [], [], places.shape[1]
    for line, given in zip((places - places.min(axis=0)).T, declared[ndim:], strict=True):
        gaps = np.diff(np.unique(line))  # They vary, since coordinates have few digits.
        count = int(np.rint(gaps / np.median(gaps)).sum()) if len(gaps) else 0
        step = line.max() / count if count else nan
        steps.append(given if given and abs(given - step) * count < _OFF_GRID * step else step)
        indices.append(np.rint(line / steps[-1]).astype(int) if count else 0 * line.astype(int))
        if count and abs(line / steps[-1] - indices[-1]).max() > _OFF_GRID:
            raise InputError("its points do not lie on a regular grid")
    if len(phases) > 4 and np.ptp(indices[-2]) and not np.ptp((indices[-1] + indices[-2]) % 2):
        raise InputError(_HEXAGONAL)
    shape = tuple(int(index.max()) + 1 for index in indices)
    whole = prod(int(given or side) for given, side in zip(declared[:ndim], shape, strict=True))
    cells = np.ravel_multi_index(indices, shape)
    if not len(np.unique(cells)) == len(cells) == whole == np.prod(shape):
        raise InputError(f"it has {len(cells):,} points for a grid of {whole:,}; is it cut short?")
    order = np.argsort(cells)
    return _stack(phases[order].reshape(shape), angles[order], steps, selection)


def _stack(phases: Array, angles: Array, steps: list[float], selection: Selection) -> Stack:
    letters, phases = "ZYX"[-phases.ndim :], phases.astype(np.uint8)
    sides = {letter: (step, "um") for letter, step in zip(letters, steps, strict=True)}
    stack = stack_of(phases.shape, phases.dtype, selection, phases.__getitem__, letters, sides)
    return replace(stack, angles=angles.reshape(*stack.shape, 3), frame=ROWS_ARE_Y)
