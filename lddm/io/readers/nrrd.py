"""NRRD. pynrrd parses the header; it reads no crop, list of files or skip, so the data are ours."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from math import nan, prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.io import geometry
from lddm.io.grids import Load, Shape, plane_by_plane, stack_of, unpacked_once
from lddm.io.picture import Selection, Stack
from lddm.io.readers import raw_data

_KINDS = {"domain": "Z", "space": "Z", "???": "Z", "none": "Z", "time": "T"}
_KINDS |= {"rgb-color": "S", "rgba-color": "S"}
_BYTES = {"char": 1, "short": 2, "longlong": 8, "int8": 1, "int16": 2, "int64": 8, "int": 4}
_ENCODINGS = {"gz": "gzip", "bz2": "bzip2", "txt": "ascii", "text": "ascii"}


def read_nrrd(path: Path, selection: Selection, files: ExitStack) -> Stack:
    import nrrd

    with path.open("rb") as file:
        parsed = nrrd.read_header(list(_header_lines(file)))
        header = {key.replace(" ", ""): value for key, value in parsed.items()}
        start = file.tell()
        listed = file.read().decode().splitlines() if "LIST" in header.get("datafile", "") else []
    shape, dtype = tuple(int(size) for size in header["sizes"][::-1]), _dtype(header)
    kinds = [_KINDS.get(kind.lower(), "C") for kind in header.get("kinds", ["space"] * len(shape))]
    for axis, step in enumerate(header.get("spacedirections", ())):
        if kinds[axis] == "Z" and (step is None or np.isnan(step).all()):
            kinds[axis] = "C"
    spatial = [axis for axis, kind in enumerate(kinds) if kind == "Z"][:3]
    if len(spatial) < 2:
        raise InputError(f"its shape is {shape}, with fewer than two axes in space")
    grid = _geometry(header, spatial)
    for axis, letter in zip(spatial, grid.letters, strict=True):
        kinds[axis] = letter
    names = _data_files(header.get("datafile", ""), listed)
    parts = [(path.parent / name, 0) for name in names] or [(path, start)]
    load = _load(parts, header, shape, dtype, files)
    stack = stack_of(shape, dtype, selection, load, "".join(kinds[::-1]), grid.sides)
    return grid.placed(stack).reading(*(file for file, _ in parts))


def _header_lines(file: IO[bytes]) -> Iterator[str]:
    while line := file.readline().decode("utf-8", "replace").strip("\ufeff \t\r\n"):
        # pynrrd would drop the letter for micro, and so read micrometres as metres.
        yield re.sub("[\xb5\u03bc\ufffd]m", "um", line).replace("\xc5", "angstrom")
        if re.match(r"data ?file: *LIST", line):
            return


def _dtype(header: dict[str, Any]) -> np.dtype[Any]:
    name = header["type"].lower().replace(" ", "")
    size = next((size for part, size in _BYTES.items() if part in name), 0)
    code = {"float": "f4", "double": "f8"}.get(name, f"{'iu'[name[0] == 'u']}{size}")
    if code[1] == "0":
        raise InputError(f"it holds {name} values, not real numbers")
    if code[1] != "1" and "endian" not in header and _encoding(header) != "ascii":
        raise InputError("its header does not give the order of the bytes, as 'endian: little'")
    return np.dtype("<>"[header.get("endian", "").lower() == "big"] + code)


def _encoding(header: dict[str, Any]) -> str:
    name = header["encoding"].lower()
    return _ENCODINGS.get(name, name)


def _geometry(header: dict[str, Any], spatial: list[int]) -> geometry.Geometry:
    def by_axis(key: str, default: Any) -> list[Any]:
        return [header[key][axis] if key in header else default for axis in spatial]

    sizes = by_axis("sizes", 0)
    if "spacedirections" in header:
        steps = by_axis("spacedirections", None)
        return geometry.from_steps(steps, sizes, header.get("spaceunits", by_axis("units", None)))
    centres = header.get("centerings") or header.get("centers", "").split()
    steps = [
        size - (centres[k : k + 1] == ["node"]) for k, size in zip(spatial, sizes, strict=True)
    ]
    extents = np.subtract(by_axis("axismaxs", nan), by_axis("axismins", nan))
    spacings = np.array(by_axis("spacings", nan))
    spacings = np.where(np.isnan(spacings), extents / np.maximum(steps, 1), spacings)
    letters = "".join(by_axis("labels", "")).upper()
    letters = letters if sorted(letters) == [*"XYZ"[: len(sizes)]] else "XYZ"[: len(sizes)]
    sides = zip(spacings.tolist(), by_axis("units", None), strict=True)
    backwards = "".join(k for k, step in zip(letters, spacings, strict=True) if step < 0)
    return geometry.Geometry(letters, dict(zip(letters, sides, strict=True)), (), backwards)


def _data_files(field: str, listed: list[str]) -> list[str]:
    if numbered := re.fullmatch(r"(.*%\d*d.*?) +(-?\d+) +(-?\d+) +(-?\d+)( +\d+)?", field):
        first, last, step = map(int, numbered.group(2, 3, 4))
        return [numbered[1] % k for k in range(first, last + np.sign(step), step)]
    return [name.strip() for name in listed or [field] if name.strip()]


def _load(
    parts: list[tuple[Path, int]],
    header: dict[str, Any],
    shape: Shape,
    dtype: np.dtype[Any],
    files: ExitStack,
) -> Load:
    if len(parts) == 1:
        return _load_part(*parts[0], header, shape, dtype, files)
    if shape[0] % len(parts) and len(parts) % shape[0]:
        raise InputError(f"it lists {len(parts)} data files for {shape[0]} slices")
    for path, _ in parts:
        path.stat()
    each, plane = prod(shape) // len(parts), prod(shape[1:])

    def read(page: int) -> Array:
        first, skipped = divmod(page * plane, each)
        runs = []
        for part in parts[first : first + max(1, plane // each)]:
            with ExitStack() as own:
                load = _load_part(*part, header, (1, each), dtype, own)
                runs.append(np.array(load((0, slice(skipped, skipped + plane)))))
        return np.concatenate(runs).reshape(shape[1:])

    return plane_by_plane(shape[0], read)


def _load_part(
    path: Path,
    start: int,
    header: dict[str, Any],
    shape: Shape,
    dtype: np.dtype[Any],
    files: ExitStack,
) -> Load:
    encoding, skip, needed = (
        _encoding(header),
        header.get("byteskip", 0),
        prod(shape) * dtype.itemsize,
    )
    with path.open("rb") as file:
        file.seek(start)
        for _ in range(header.get("lineskip", 0)):
            file.readline()
        start, size = file.tell(), file.seek(0, 2)
    if encoding in ("gzip", "bzip2"):
        return raw_data.packed(path, shape, dtype, files, skip, encoding, start)
    if encoding == "raw":
        if skip >= 0 and size - start - skip > needed + 2:  # An editor may have ended the line.
            raise InputError(f"its header accounts for {needed:,} of {size - start - skip:,} bytes")
        return raw_data.mapped(
            path, shape, dtype, max(start, size - needed) if skip < 0 else start + skip
        )
    if encoding not in ("hex", "ascii"):
        raise InputError(f"its encoding {encoding} is not supported; save it as raw or gzip")

    def unpack() -> Array:
        words = path.read_bytes()[start + skip :].decode("ascii").replace(",", " ").split()
        if encoding == "hex":
            return np.frombuffer(bytes.fromhex("".join(words)), dtype).reshape(shape)
        return np.array(words, dtype).reshape(shape)

    return unpacked_once(shape, dtype, unpack)
