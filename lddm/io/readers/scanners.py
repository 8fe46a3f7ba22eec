"""What X-ray scanners write beside their volumes: Nikon's .vgi, GE's .pcr and SkyScan's log."""

import re
from contextlib import ExitStack
from dataclasses import replace
from math import nan, prod
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.core.units import Side
from lddm.io import text
from lddm.io.grids import Shape, stack_of
from lddm.io.picture import Selection, Stack
from lddm.io.readers import raw_data

HEADERS = (".vgi", ".pcr")
_VGI_KINDS = {"unsigned integer": "u", "signed integer": "i", "integer": "i", "float": "f"}
_PCR_TYPES = {"1": "u1", "5": "<u2", "10": "<f4"}
_LONGEST_LOG = 1 << 20
_REC = re.compile(r"_rec($|[_~])", re.IGNORECASE)


class _Header:
    """Lines of ``key = value``, under headings in brackets. Case and repeated headings are lost."""

    def __init__(self, path: Path) -> None:
        self.sections: dict[str, dict[str, str]] = {"": {}}
        self.headings: list[str] = []
        fields = self.sections[""]
        for line in text.decoded(path.read_bytes()).splitlines():
            key, is_pair, value = (part.strip() for part in line.partition("="))
            if is_pair:
                fields.setdefault(key.lower(), value.strip('"'))
            elif re.fullmatch(r"[\[{].*[\]}]", key):
                self.headings.append(key[1:-1].lower())
                fields = self.sections.setdefault(self.headings[-1], {})

    def get(self, key: str, *sections: str, default: str | None = None) -> str:
        found = (self.sections.get(name, {}).get(key.lower()) for name in sections)
        if (value := next(filter(None, found), default)) is None:
            raise InputError(f"its header gives no {key} under [{sections[0]}]")
        return value

    def numbers(self, key: str, *sections: str, default: str | None = None) -> list[float]:
        value = self.get(key, *sections, default=default)
        try:
            return [float(word.replace(",", ".")) for word in value.split()]
        except ValueError:
            raise InputError(f"its {key} is {value!r}, which is not a number") from None


def read_vgi(path: Path, selection: Selection, files: ExitStack) -> Stack:
    header, where = _Header(path), ("file1", "representation")
    if sum(name.startswith("file") for name in header.headings) > 1:
        raise InputError("it lists several data files; export one raw volume from VGStudio")
    if (kind := header.get("FileFormat", "file1", default="raw")).lower() != "raw":
        raise InputError(f"its data are {kind}, and only raw ones are read; give those files")
    if (kind := header.get("Datatype", *where).lower()) not in _VGI_KINDS:
        raise InputError(f"it holds {kind} values, not real numbers")
    dtype = f"<{_VGI_KINDS[kind]}{int(header.numbers('BitsPerElement', *where)[0]) // 8}"
    shape = tuple(map(int, header.numbers("Size", *where)[::-1]))
    lengths = header.numbers("resolution", "geometry", default="nan nan nan")
    unit = header.get("unit", "geometry", default="")
    sides: dict[str, Side] = {k: (side, unit) for k, side in zip("XYZ", lengths, strict=False)}
    skip = int(header.numbers("SkipHeader", "file1", default="0")[0])
    data = _data_file(path, header.get("Name", "file1", default=""))
    return _raw_stack(data, shape, np.dtype(dtype), skip, sides, selection)


def read_pcr(path: Path, selection: Selection, files: ExitStack) -> Stack:
    header = _Header(path)
    where = ("volumedata", *header.sections)
    shape = tuple(int(header.numbers(f"Volume_Size{k}", *where)[0]) for k in "ZYX")
    if (code := header.get("Format", "volumedata")) not in _PCR_TYPES:
        raise InputError(f"its Format {code} is not known; give its .vol with `shape` and `dtype`")
    side = header.numbers("VoxelSizeRec", *where, default="nan")[0]
    data = _data_file(path, header.get("VOL_File", *where, default=""))
    sides: dict[str, Side] = dict.fromkeys("XYZ", (side, "mm"))
    return _raw_stack(data, shape, np.dtype(_PCR_TYPES[code]), 0, sides, selection)


def header_beside(path: Path) -> Path | None:
    names = (path.with_suffix(case(k)) for k in HEADERS for case in (str.lower, str.upper))
    return next(filter(Path.is_file, names), None)


def _data_file(header: Path, named: str) -> Path:
    """That of the header's own name comes first, since a copy's header names the original.

    The name is that on the scanner's own disk, where case does not count.
    """
    given = PureWindowsPath(named or f"{header.stem}.vol")
    files = {file.name.lower(): file for file in header.parent.iterdir()}
    for name in (header.stem + given.suffix, f"{header.stem}.vol", given.name):
        if (data := header.with_name(name)).exists() or name.lower() in files:
            return data if data.exists() else files[name.lower()]
    return data


def _raw_stack(
    data: Path,
    shape: Shape,
    dtype: np.dtype[Any],
    skip: int,
    sides: dict[str, Side],
    selection: Selection,
) -> Stack:
    if len(shape) != 3:
        raise InputError(f"its size has {len(shape)} numbers, not three")
    load, needed = raw_data.mapped(data, shape, dtype, skip), prod(shape) * dtype.itemsize
    if (size := data.stat().st_size - skip) > needed:
        raise InputError(f"its header accounts for {needed:,} of {data.name}'s {size:,} bytes")
    return stack_of(shape, dtype, selection, load, "ZYX", sides).reading(data)


def is_skyscan_log(path: Path) -> bool:
    is_log = path.suffix.lower() == ".log" and path.stat().st_size < _LONGEST_LOG
    return is_log and "pixel size (um)" in _Header(path).sections.get("reconstruction", {})


def projection_stems(files: list[Path]) -> tuple[str, ...]:
    """How the names of any projections start: as those of their logs do."""
    return tuple(file.stem for file in files if _is_of_projections(file))


def _is_of_projections(path: Path) -> bool:
    """SkyScan adds each reconstruction's settings to this log too, so only its name tells."""
    if path.suffix.lower() in (".xtekct", ".pca"):
        return True
    is_log = path.suffix.lower() == ".log" and path.stat().st_size < _LONGEST_LOG
    return is_log and not _REC.search(path.stem) and "acquisition" in _Header(path).sections


def skyscan_slices(files: list[Path]) -> tuple[list[Path], Path | None]:
    """Of a folder's files, those without any previews and projections; and their log."""
    slices = [file for file in files if re.search(r"_rec\d+\.\w+$", file.name, re.IGNORECASE)]
    logs = sorted(filter(is_skyscan_log, files), key=lambda log: not _REC.search(log.stem))
    if logs and not slices and not _is_of_projections(logs[0]):
        prefix = _Header(logs[0]).get("Filename Prefix", "file name convention", default="")
        pattern = f"({re.escape(logs[0].stem)}|{re.escape(prefix or logs[0].stem)})" + r"\d+\.\w+"
        slices = [file for file in files if re.fullmatch(pattern, file.name, re.IGNORECASE)]
    return slices or files, logs[0] if logs and slices else None


def with_skyscan_log(stack: Stack, log: Path, names: list[Path]) -> Stack:
    header = _Header(log)
    (side,) = header.numbers("Pixel Size (um)", "reconstruction")
    numbers = [int(re.findall(r"\d+", name.stem)[-1]) for name in names[:2]]
    (width,) = header.numbers("Result Image Width (pixels)", "reconstruction", default="0")
    if width not in (0, stack.shape[2]):
        why = f"is of images {width:g} wide, and not of these, so its pixel size is not taken"
        return stack.noting(f"{log.name} {why}").reading(log)
    spacing = side, side, side * (np.ptp(numbers) or nan)
    stack = replace(stack, spacing=spacing, unit="um", size_from=log.name)
    (count,) = header.numbers("Sections Count", "reconstruction", default=str(len(names)))
    if count != len(names):
        stack = stack.noting(f"{log.name} counts {count:g} slices, and {len(names)} are here")
    return stack.reading(log)
