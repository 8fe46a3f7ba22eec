"""Avizo's and Amira's lattices (.am). No maintained library reads them."""

import re
import zlib
from contextlib import ExitStack
from dataclasses import replace
from math import nan, prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.io import text
from lddm.io.grids import Shape, choose_variable, stack_of, unpacked_once
from lddm.io.picture import ROWS_ARE_Y, Selection, Stack
from lddm.io.readers import raw_data

_TYPES = {"byte": "u1", "sbyte": "i1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_FIELD = re.compile(
    r"Lattice\s*\{\s*(?P<type>\w+)\s*(?:\[(?P<components>\d+)\])?\s*(?P<name>\w+)\s*\}\s*=?\s*"
    r"@(?P<number>\d+)\s*(?:\(\s*(?P<coding>\w+)\s*,\s*(?P<length>\d+)\s*\))?"
)


def read_avizo(path: Path, selection: Selection, files: ExitStack) -> Stack:
    file = files.enter_context(path.open("rb"))
    lines = []
    while not re.fullmatch(rb"@\d+\s*", line := file.readline()):
        if not line:
            raise InputError("the file is truncated: no data follow its header")
        lines.append(line)
    header = text.decoded(b"".join(lines))
    file.seek(-len(line), 1)
    lattice = re.search(r"define\s+Lattice((?:[ \t]+\d+){2,3})", header)
    kind = re.search(r'CoordType\s+"?(\w+)', header)
    if not lattice or (kind and kind[1] != "uniform"):
        raise InputError("it holds no uniform lattice; resample it to one in Avizo")
    sizes = (*map(int, lattice[1].split()), 1)[:3]
    fields = {found["name"]: found for found in _FIELD.finditer(header)}
    shapes = {name: (*sizes[::-1], int(each["components"] or 1)) for name, each in fields.items()}
    name = choose_variable(path, shapes, selection)
    first_line = header.splitlines()[0]
    is_text, order = "ASCII" in first_line, "<" if "LITTLE-ENDIAN" in first_line else ">"
    for other, field in sorted(fields.items(), key=lambda item: int(item[1]["number"])):
        if field["type"] not in _TYPES:
            raise InputError(f"it holds {field['type']} values, which are not supported")
        shape, dtype = shapes[other], np.dtype(order + _TYPES[field["type"]])
        length = int(field["length"] or prod(shape) * dtype.itemsize)
        start = _section(file, field["number"])
        if other == name:
            break
        file.seek(0 if is_text else length, 1)

    def unpack() -> Array:
        file.seek(start)
        if is_text:
            return np.array(file.read().split(b"@")[0].split(), dtype).reshape(shape)
        return _decoded(file.read(length), field["coding"], shape, dtype)

    if is_text or field["coding"]:
        load = unpacked_once(shape, dtype, unpack)
    else:
        load = raw_data.mapped(path, shape, dtype, start)
    letters = "ZYXS" if shape[3] in (3, 4) and dtype == np.uint8 else "ZYXC"
    stack = stack_of(shape, dtype, selection, load, letters, _sides(header, sizes))
    return replace(stack, frame=ROWS_ARE_Y)


def _section(file: IO[bytes], number: str) -> int:
    """Where the data start that follow the next line "@number"."""
    while line := file.readline():
        if line.strip() == f"@{number}".encode():
            return file.tell()
    raise InputError(f"the file is truncated: its section @{number} is missing")


def _sides(header: str, sizes: Shape) -> dict[str, Any]:
    """The bounding box runs between the centres of the outer voxels."""
    box = re.search(r"(?<!\w)BoundingBox((?:\s+[-+.\deE]+){6})", header)
    unit = re.search(r'(?<!\w)Coordinates\s+"([^"]*)"', header)
    lengths = np.diff(np.array(box[1].split(), float))[::2].tolist() if box else [nan] * 3
    return {
        letter: (length / (size - 1) if size > 1 else nan, unit and unit[1])
        for letter, length, size in zip("XYZ", lengths, sizes, strict=True)
    }


def _decoded(content: bytes, coding: str, shape: Shape, dtype: np.dtype[Any]) -> Array:
    needed = prod(shape) * dtype.itemsize
    if coding == "HxZip":
        data = bytearray(zlib.decompressobj().decompress(content, needed + 1))
    elif coding == "HxByteRLE":
        data, place = bytearray(), 0
        while place < len(content) and len(data) < needed:
            count, is_literal = content[place] & 127, content[place] > 127
            run = content[place + 1 : place + 1 + (count if is_literal else 1)]
            data += run if is_literal else run * count
            place += 1 + len(run)
    else:
        raise InputError(f"its compression {coding} is not supported; save it uncompressed")
    if len(data) != needed:
        raise InputError(
            f"the file is truncated or damaged: it has {len(data):,} bytes of {needed:,}"
        )
    return np.frombuffer(data, dtype).reshape(shape)
