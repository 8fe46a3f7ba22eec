"""Arrays with named dimensions and attributes, as netCDF, HDF5 and xarray's Zarr share them.

The attributes are those of the CF conventions.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.units import Side
from lddm.io.geometry import even_step, frame_of
from lddm.io.grids import Load, Shape, stack_of
from lddm.io.picture import Selection, Stack
from lddm.io.scales import rescaled

_NAMES = {"time": "T", "channel": "C", "band": "C", "depth": "Z", "slice": "Z", "row": "Y"}
_NAMES |= {"column": "X", "col": "X", "lon": "X", "longitude": "X", "lat": "Y", "latitude": "Y"}


@dataclass(frozen=True)
class Dimension:
    name: str
    coordinates: Array | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def letter(self) -> str:
        """Empty if the name does not say which axis this is."""
        name = text(self.attributes.get("axis", self.name)).lower()
        found = re.fullmatch(r"(?:n|dim_?|\w+_)?([xyztc])(?:_?dim|_\w+)?", name)
        return found[1].upper() if found else _NAMES.get(name.removesuffix("s"), "")

    def side(self) -> Side | None:
        if self.coordinates is None or self.coordinates.dtype.kind not in "iuf":
            return None
        step = even_step(self.name, self.coordinates) * number(self.attributes, "scale_factor", 1)
        return step, text(self.attributes.get("units", ""))


def variable_stack(
    shape: Shape,
    dtype: np.dtype[Any],
    load: Load,
    attributes: Mapping[str, Any],
    dimensions: Sequence[Dimension],
    selection: Selection,
    sides: Mapping[str, Side] | None = None,
) -> Stack:
    """``sides`` serve where the dimensions have no coordinates."""
    letters, sides = _letters(dimensions, shape), dict(sides or {})
    lengths, unit = np.ravel(attributes.get("voxel_size_xyz", ())), attributes.get("voxel_unit", "")
    sides |= {k: (float(side), text(unit)) for k, side in zip("XYZ", lengths, strict=False)}
    for dimension, letter in zip(dimensions, letters, strict=False):
        if letter in "XYZ" and (side := dimension.side()):
            sides[letter] = side
    stored, sign = dtype, text(attributes.get("_Unsigned", "")).lower()
    if dtype.kind == "i" and not sign and "scale_factor" not in attributes:
        low, high = _valid_range(attributes, stored, stored)  # Older files say it by this alone.
        sign = "true" * (low >= 0 and (high < low or np.iinfo(dtype).max < high < np.inf))
    if dtype.kind in "iu" and sign in ("true", "false"):
        dtype = np.dtype(f"{'iu'[sign == 'true']}{dtype.itemsize}")
    marks = [
        np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes
    ]
    missing = np.concatenate([[], *(each.astype(stored).astype(dtype) for each in marks)])
    low, high = _valid_range(attributes, stored, dtype)
    is_limited = np.isfinite([low, high]).any()

    def values(index: tuple[Any, ...]) -> Array:
        found = np.asarray(load(index)).astype(dtype, copy=False)
        if len(missing) < 2 and not is_limited:
            return found
        is_missing = np.isin(found, missing) | (found < low) | (found > high) | np.isnan(found)
        return np.where(is_missing, np.array(no_data, dtype), found)

    no_data = (
        float(missing[0]) if len(missing) else _beyond(low, high, dtype) if is_limited else None
    )
    is_limited &= no_data is not None
    stack = stack_of(shape, dtype, selection, values, letters, sides)
    stack = replace(stack, no_data=no_data, blocks=int(number(attributes, "number_of_files", 1)))
    if any(dimension.side() for dimension in dimensions):
        stack = replace(stack, frame=frame_of("".join(k for k, v in sides.items() if v[0] < 0)))
    if dtype != stored:
        stack = stack.noting(f"its values are taken as it declares them, {dtype.name}")
    return rescaled(
        stack, number(attributes, "scale_factor", 1), number(attributes, "add_offset", 0)
    )


def as_anu_declares(whole: Mapping[str, Any], dimensions: Sequence[Dimension]) -> dict[str, Any]:
    """A variable's further attributes, from those of the ``whole`` file.

    Scanners of the Australian National University's design store unsigned greys in signed types.
    """
    description = text(whole.get("data_description", ""))
    is_anu = "voxel_size_xyz" in whole or any(k.name.endswith("_xdim") for k in dimensions)
    is_unsigned = "<u" in description or (is_anu and "<" not in description)
    keys = {"voxel_size_xyz", "voxel_unit", "number_of_files"} & {*whole}
    return {key: whole[key] for key in keys} | ({"_Unsigned": "true"} if is_unsigned else {})


def with_default_fill(attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> dict[str, Any]:
    """netCDF's mark of what was never written. In one or two bytes it may well be a grey."""
    from netCDF4 import default_fillvals

    fill = default_fillvals.get(dtype.str[1:]) if dtype.itemsize > 2 else None
    return ({} if fill is None else {"_FillValue": fill}) | dict(attributes)


def _valid_range(
    attributes: Mapping[str, Any], stored: np.dtype[Any], dtype: np.dtype[Any]
) -> list[float]:
    """Limits of another type than the data may mean the scaled values, and are not applied."""
    given = attributes.get("valid_range", [attributes.get(f"valid_{k}") for k in ("min", "max")])
    ends = [None if end is None else np.ravel(end)[0] for end in given]
    is_scaled = "scale_factor" in attributes or "add_offset" in attributes
    return [
        limit
        if end is None or (is_scaled and end.dtype.kind != stored.kind)
        else float(end.astype(dtype) if end.dtype == stored else end)
        for end, limit in zip(ends, (-np.inf, np.inf), strict=True)
    ]


def _beyond(low: float, high: float, dtype: np.dtype[Any]) -> float | None:
    """A number of this type that is not valid."""
    if dtype.kind == "f":
        return np.nan
    return next(
        (k for k in (np.iinfo(dtype).min, np.iinfo(dtype).max) if not low <= k <= high), None
    )


def text(value: Any) -> str:
    value = np.ravel(value)[0] if np.size(value) else ""
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def number(attributes: Mapping[str, Any], key: str, default: float) -> float:
    """By way of its digits, so that a 0.1 in single precision is 0.1."""
    return float(text(attributes.get(key, default)))


def _letters(dimensions: Sequence[Dimension], shape: Shape) -> str:
    """Dimensions without a telling name take the letters that are left, as in z, y, x."""
    named = [dimension.letter for dimension in dimensions]
    if len(named) != len(shape) or len(shape) < 2:
        return ""
    if not any(named) and all(each.coordinates is None for each in dimensions):
        return ""
    left = [letter for letter in "XYZQQQQ" if letter not in named]
    letters = "".join(letter or left.pop(0) for letter in named[::-1])[::-1]
    if len(spatial := sorted(set(letters) & {*"XYZ"})) == 2:  # Any plane is an image.
        letters = letters.translate(str.maketrans("".join(spatial), "XY"))
    if letters.count("X") != 1 or letters.count("Y") != 1:
        names = ", ".join(dimension.name for dimension in dimensions)
        raise InputError(f"its dimensions ({names}) do not say which are x and y")
    return letters
