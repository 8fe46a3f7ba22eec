"""From an array on disk to a stack of pages: what its axes mean, and which part to load."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core import memory
from lddm.core.arrays import Array
from lddm.core.errors import InputError, listing
from lddm.core.units import Side, in_one_unit
from lddm.io import axes
from lddm.io.colours import from_channels
from lddm.io.picture import Picture, Selection, Stack, notice

Shape = tuple[int, ...]
Load = Callable[[tuple[Any, ...]], Array]
"""Indexes the array on disk, with an integer or a slice for each axis."""


def stack_of(
    shape: Shape,
    dtype: np.dtype[Any],
    selection: Selection,
    load: Load,
    letters: str = "",
    sides: Mapping[str, Side] | None = None,
) -> Stack:
    """``letters`` names each axis where the file does, and ``sides`` goes by X, Y and Z."""
    if dtype.kind not in "biuf":
        raise InputError(f"it holds {dtype} values, not real numbers")
    spatial = "".join(letter for letter in letters if letter in "XYZ")
    letters = letters or guess_axes(shape, dtype, selection)
    outer = [axis for axis, letter in enumerate(letters) if letter not in "YXSM"]
    is_colour = "S" in letters
    chosen = axes.select(
        "".join(letters[axis] for axis in outer),
        [shape[axis] for axis in outer],
        replace(selection, channel=None) if is_colour else selection,
    )
    fixed = {axis: k for axis, k in zip(outer, chosen, strict=True) if k is not None}
    depth = next((axis for axis in outer if axis not in fixed), None)
    kept = [axis for axis in range(len(shape)) if axis not in fixed]
    order = sorted(kept, key=lambda axis: "YXSM".find(letters[axis]))

    def read(*part: range) -> Picture:
        places = (depth, letters.index("Y"), letters.find("X"))
        runs = {axis: slice(run.start, run.stop) for axis, run in zip(places, part, strict=True)}
        values = load(tuple((fixed | runs).get(axis, slice(None)) for axis in range(len(shape))))
        values = values.transpose([kept.index(axis) for axis in order])
        values = np.array(
            values, np.uint8 if dtype.kind == "b" else dtype.newbyteorder("="), order="C"
        )
        values = values[None] if depth is None else values
        values = values if "X" in letters else values[..., None]
        return from_channels(values, selection.channel) if is_colour else Picture(values)

    cols = shape[letters.index("X")] if "X" in letters else 1
    size = (1 if depth is None else shape[depth], shape[letters.index("Y")], cols)
    spacing, unit = in_one_unit(sides or {})
    stack = Stack(size, read, spacing, unit=unit, axes=letters)
    if spatial not in ("", "YX", "ZYX", "YXZ"):
        return stack.noting(
            f"its axes are stored as {', '.join(spatial.lower())}, and are turned to z, y, x"
        )
    return stack


def guess_axes(
    shape: Shape, dtype: np.dtype[Any], selection: Selection, volume: str = "ZYX"
) -> str:
    """S is colour and M a matrix's axis. Axes of length one are passed over."""
    if len(shape) == 1 and selection.skip_rows is None:
        raise InputError(f"it holds a list of {shape[0]} numbers, not a grid")
    if shape[2:] == (2, 2):
        return "YXMM"
    real = list(range(len(shape)))
    while len(real) > 2 and (ones := [axis for axis in real if shape[axis] == 1]):
        real.remove(ones[0])
    meanings = {1: "Y", 2: "YX", 3: volume}
    is_picture = len(real) == 4 or (selection.slice is None and not selection.as_depth)
    if len(real) > 2 and shape[real[-1]] in (3, 4) and dtype == np.uint8 and is_picture:
        meanings |= {3: "YXS", 4: "ZYXS"}
    elif selection.channel is not None:
        meanings |= {3: "YXC", 4: f"{volume}C"}
    if len(real) not in meanings:
        raise InputError(
            f"its shape is {shape}; expected a grid, a volume or (rows, cols, 2, 2). If its last "
            "axis runs through channels, choose one with `channel`"
        )
    if meanings[len(real)] == "YXS" and selection.channel is None:
        notice(f"reading the shape {shape} as a colour picture; give `as_depth=True` for a volume")
    named = dict(zip(real, meanings[len(real)], strict=True))
    return "".join(named.get(axis, "Q") for axis in range(len(shape)))


def choose_variable(path: Path, shapes: Mapping[str, Shape], selection: Selection) -> str:
    """The one that is named, or else the only grid. An empty shape marks what cannot be read."""
    grids = [name for name, shape in shapes.items() if len(shape) >= 2 and prod(shape) > 1]
    if (wanted := (selection.variable or "").strip("/")) in shapes:
        return wanted
    if wanted and len(endings := [name for name in grids if name.endswith(f"/{wanted}")]) == 1:
        return endings[0]
    if not wanted and len(grids or shapes) == 1:
        name = next(iter(grids or shapes))
        if len(shapes) > 1:
            notice(f"{path}: reading {name}, the only grid among {listing(list(shapes))}")
        return name
    if not shapes:
        raise InputError("it holds no numeric array")
    found = listing([f"{name} {shapes[name]}" for name in dict.fromkeys([*grids, *shapes])])
    missing = f"there is no {wanted!r}: " if wanted else ""
    raise InputError(f"{missing}it holds {found}; choose one with `variable`")


def unpacked_once(shape: Shape, dtype: np.dtype[Any], unpack: Callable[[], Array]) -> Load:
    """For formats that can only be read whole."""

    @cache
    def whole() -> Array:
        memory.require_bytes(2 * prod(shape) * dtype.itemsize, f"its {prod(shape):,} values")
        return unpack()

    return lambda index: whole()[index]


def plane_by_plane(count: int, read: Callable[[int], Array]) -> Load:
    """For formats that can be read one index of the first axis at a time."""

    def load(index: tuple[Any, ...]) -> Array:
        if not isinstance(index[0], slice):
            return read(index[0])[index[1:]]
        return np.stack([np.array(read(k)[index[1:]]) for k in range(count)[index[0]]])

    return load


def as_box(index: Sequence[Any], shape: Shape) -> tuple[list[range], tuple[Any, ...]]:
    """For libraries that read boxes: the one that an index asks for, and the index into that."""
    is_run = [isinstance(each, slice) for each in index]
    box = [
        range(size)[each] if run else range(each, each + 1)
        for each, size, run in zip(index, shape, is_run, strict=True)
    ]
    return box, tuple(slice(None) if run else 0 for run in is_run)
