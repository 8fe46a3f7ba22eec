"""Voxels with no header, as bytes or as text, whose layout the user gives."""

import re
from contextlib import ExitStack
from math import prod
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core import memory
from lddm.core.errors import InputError, listing
from lddm.io import text
from lddm.io.grids import Shape, stack_of
from lddm.io.picture import Selection, Stack
from lddm.io.readers import raw_data

_USUAL_TYPES = {1: "uint8", 2: "uint16", 4: "float32", 8: "float64"}
_BYTE_ORDERS: dict[str, Any] = {"little": "<", "big": ">"}
_WIDEST, _LONGEST_HEADER = 8, 1 << 20


def read_raw(path: Path, selection: Selection, files: ExitStack) -> Stack:
    size, offset = path.stat().st_size, selection.header_bytes or 0
    if not isinstance(offset, Integral) or offset < 0:
        raise InputError(f"`header_bytes` is {offset!r}; give a whole number from 0")
    is_packed = raw_data.is_gzip(path)
    if selection.shape is None:
        hint = "" if is_packed else ". " + _shapes_that_fit(size - offset, ())
        raise InputError(
            f"a raw file has no header; give `shape='PAGES,ROWS,COLUMNS'` and `dtype`{hint}"
        )
    shape, (dtype, notices) = _parse_shape(selection.shape), _parse_dtype(selection)
    needed = prod(shape) * dtype.itemsize
    # Voxels may begin as a gzip file does.
    if is_packed := is_packed and (size != offset + needed or path.suffix.lower() == ".gz"):
        size = raw_data.unpacked_length(path, offset + _WIDEST * needed + _LONGEST_HEADER)
    if size != offset + needed:
        hint = f". If a header comes first, give `header_bytes={size - needed}`"
        raise InputError(
            f"the shape {shape} of {dtype.name} takes {needed:,} bytes. "
            + _shapes_that_fit(size - offset, shape)
            + hint * (size > needed)
        )
    if is_packed:
        load = raw_data.packed(path, shape, dtype, files, offset)
    else:
        load = raw_data.mapped(path, shape, dtype, offset)
    return stack_of(shape, dtype, selection, load, "ZYX"[-len(shape) :]).noting(*notices)


def read_numbers(path: Path, selection: Selection, files: ExitStack) -> Stack:
    """As lattice Boltzmann codes keep a geometry: in any lines, with the columns fastest."""
    if selection.dtype or selection.byte_order:
        raise InputError("it holds numbers as text, which have no `dtype` or `byte_order`")
    shape = _parse_shape(selection.shape)
    memory.require_bytes(8 * path.stat().st_size, "its text")
    content = text.decoded(path.read_bytes()).split("\n", selection.skip_rows or 0)[-1]
    values = np.fromstring(re.sub("[,;]|[#%].*", " ", content), sep=" ")
    if values.size != prod(shape):
        raise InputError(f"it holds {values.size:,} numbers, and {shape} takes {prod(shape):,}")
    if not (values % 1).any() and abs(values).max() < 2**31:
        values = values.astype(np.int32)
    load = values.reshape(shape).__getitem__
    return stack_of(shape, values.dtype, selection, load, "ZYX"[-len(shape) :])


def _parse_shape(given: Any) -> Shape:
    parts = re.split(r"\s*[,x ]\s*", given.strip("() ")) if isinstance(given, str) else given
    if len(parts) not in (2, 3) or not all(str(part).isdecimal() and int(part) for part in parts):
        raise InputError(f"`shape` is {given!r}; write PAGES,ROWS,COLUMNS or ROWS,COLUMNS")
    return tuple(map(int, parts))


def _parse_dtype(selection: Selection) -> tuple[np.dtype[Any], list[str]]:
    try:
        dtype = np.dtype(selection.dtype or "uint8")
    except (TypeError, SyntaxError):
        raise InputError(f"`dtype` is {selection.dtype!r}; try uint8, uint16 or float32") from None
    if selection.byte_order is not None:
        if selection.byte_order not in _BYTE_ORDERS:
            raise InputError(f"`byte_order` is {selection.byte_order!r}; choose little or big")
        return dtype.newbyteorder(_BYTE_ORDERS[selection.byte_order]), []
    if dtype.itemsize > 1 and dtype.isnative and not str(selection.dtype).startswith("<"):
        guess = "reading it as little-endian; give `byte_order='big'` if it is not"
        return dtype.newbyteorder("<"), [guess]
    return dtype, []


def _shapes_that_fit(size: int, given: Shape) -> str:
    """Cubes, the given shape in another type, and the given shape with one side changed."""
    fits = []
    for width, name in _USUAL_TYPES.items():
        count = max(size, 0) / width
        shapes: list[Shape] = [(round(count ** (1 / 3)),) * 3]
        for axis, side in enumerate(given):
            shapes.append((*given[:axis], int(count * side // prod(given)), *given[axis + 1 :]))
        fits += [f"{shape} of {name}" for shape in dict.fromkeys(shapes) if prod(shape) == count]
    return f"The file has {size:,}" + (
        f" bytes, which fits {listing(fits, 8)}" if fits else " bytes"
    )
