"""MetaImage (.mhd, .mha), through SimpleITK."""

import re
import zlib
from contextlib import ExitStack
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.io import geometry
from lddm.io.grids import as_box, stack_of, unpacked_once
from lddm.io.picture import Selection, Stack
from lddm.io.readers.extras import library
from lddm.io.readers.raw_data import packed, require_length, unpacked_length
from lddm.io.scales import rescaled

_BLOCK = 1 << 20


def read_metaimage(path: Path, selection: Selection, files: ExitStack) -> Stack:
    itk = library("SimpleITK", "MetaImage")
    fields, end = _fields(path)
    reader = itk.ImageFileReader()
    reader.SetImageIO("MetaImageIO")
    reader.SetFileName(str(path))
    try:
        reader.ReadImageInformation()
    except RuntimeError as error:
        raise InputError("ITK cannot read its MetaImage header") from error
    sizes, channels = reader.GetSize(), reader.GetNumberOfComponents()
    dtype = itk.GetArrayFromImage(itk.Image([1, 1], reader.GetPixelID())).dtype
    shape, count = (*sizes[::-1], channels), min(len(sizes), 3)
    steps = (np.reshape(reader.GetDirection(), (len(sizes), -1)) * reader.GetSpacing()).T
    units = [fields.get("DistanceUnits")]
    grid = geometry.from_steps(steps[:count, :count], sizes[:count], units)
    gzipped = _gzipped_data(path, fields)
    is_plain = not gzipped and _check_data(path, fields, end, prod(shape) * dtype.itemsize)

    def decode() -> Array:
        try:
            image = reader.Execute()
        except RuntimeError as error:
            raise InputError("its data are missing, truncated or damaged") from error
        return itk.GetArrayFromImage(image).reshape(*image.GetSize()[::-1], channels)

    def load_part(index: tuple[Any, ...]) -> Array:
        box, inside = as_box(index[:-1], shape[:-1])
        reader.SetExtractIndex([run.start for run in box[::-1]])
        reader.SetExtractSize([len(run) for run in box[::-1]])
        return decode()[(*inside, index[-1])]

    last = "S" if channels in (3, 4) and dtype == np.uint8 else "C"
    letters = (grid.letters + "TQ")[: len(sizes)][::-1] + last
    load = load_part if is_plain else unpacked_once(shape, dtype, decode)
    if gzipped:
        order = fields.get("BinaryDataByteOrderMSB", fields.get("ElementByteOrderMSB", "False"))
        dtype = dtype.newbyteorder("<>"[order[0] in "Tt1"])
        needed, skip = prod(shape) * dtype.itemsize, int(fields.get("HeaderSize", 0))
        if skip >= 0 and unpacked_length(gzipped, skip + needed + 3) > skip + needed + 2:
            raise InputError(f"{gzipped.name} has more than the {needed:,} bytes of its header")
        load = packed(gzipped, shape, dtype, files, skip)
    stack = grid.placed(stack_of(shape, dtype, selection, load, letters, grid.sides))
    data = [gzipped] if gzipped else _data_files(path, fields["ElementDataFile"], end, sizes[-1])
    stack = stack.reading(*data)
    slope = float(fields.get("ElementToIntensityFunctionSlope", 1))
    return rescaled(stack, slope, float(fields.get("ElementToIntensityFunctionOffset", 0)))


def _fields(path: Path) -> tuple[dict[str, str], int]:
    """The header's fields, and where it ends."""
    fields: dict[str, str] = {}
    with path.open("rb") as file:
        while "ElementDataFile" not in fields:
            if not (line := file.readline(_BLOCK)):
                raise InputError("its MetaImage header names no ElementDataFile")
            if not fields and line.startswith(b"\xef\xbb\xbf"):
                raise InputError("its header starts with a byte-order mark; save it without one")
            key, _, value = line.decode("utf-8", "replace").partition("=")
            fields[key.strip()] = value.strip()
        return fields, file.tell()


def _data_files(path: Path, field: str, end: int, slices: int) -> list[Path]:
    """One name, a list that follows the header, or a pattern with its first, last and step."""
    names = [field] * (field.upper() != "LOCAL")
    if field.upper().startswith("LIST"):
        names = [line.strip() for line in path.read_bytes()[end:].decode().splitlines()]
    elif numbered := re.fullmatch(r"(.*%\d*d\S*)((?: +\d+)*)", field):
        given = [*map(int, numbered[2].split())]
        first = given[0] if given else 1
        step = given[2] if len(given) > 2 else max(1, (given[-1] - first) // slices) if given else 1
        names = [numbered[1] % (first + k * step) for k in range(slices)]
    return [path.parent / name for name in names if name]


def _gzipped_data(path: Path, fields: dict[str, str]) -> Path | None:
    """Data that were gzipped as a file, of which the header knows nothing."""
    named = path.parent / fields["ElementDataFile"]
    data = named if named.exists() else Path(f"{named}.gz")
    is_declared = fields.get("CompressedData", "False")[0] in "Tt1"
    return data if data.suffix == ".gz" and not is_declared and data.is_file() else None


def _check_data(path: Path, fields: dict[str, str], end: int, needed: int) -> bool:
    """Whether they are plain bytes in one file. ITK would read on where some are lacking."""
    name = fields["ElementDataFile"]
    if name.upper().startswith("LIST") or re.search(r"%\d*d", name):
        return False
    data, start = (path, end) if name.upper() == "LOCAL" else (path.parent / name, 0)
    size, skip = data.stat().st_size, int(fields.get("HeaderSize", 0))
    start = skip if skip > 0 else start
    if fields.get("BinaryData", "True")[0] in "Ff0":
        words = len(data.read_bytes()[start:].split())
        if words != prod(map(int, fields["DimSize"].split())) * int(
            fields.get("ElementNumberOfChannels", 1)
        ):
            raise InputError(f"it has {words:,} values, which its header does not account for")
        return False
    if fields.get("CompressedData", "False")[0] in "Tt1":
        require_length(data, needed, _unpacked_length(data, start))
        return False
    require_length(data, start + needed, size)
    if skip >= 0 and size > start + needed + 2:
        raise InputError(f"its header accounts for {needed:,} of {size - start:,} bytes")
    return True


def _unpacked_length(path: Path, start: int) -> int:
    stream, length = zlib.decompressobj(zlib.MAX_WBITS + 32), 0
    with path.open("rb") as file:
        file.seek(start)
        while not stream.eof and (block := file.read(_BLOCK // 64)):
            length += len(stream.decompress(block))
    return length
