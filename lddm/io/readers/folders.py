"""A volume as a folder of slices, or a pattern that matches them."""

import re
from contextlib import ExitStack
from dataclasses import replace
from glob import glob
from itertools import pairwise
from pathlib import Path

import numpy as np

from lddm.core.errors import InputError
from lddm.io.picture import Picture, Reader, Selection, Stack, join
from lddm.io.readers import dicom, scanners
from lddm.io.readers.numbering import in_order

_IMAGES = {".png", ".tif", ".tiff", ".bmp", ".pgm", ".pbm", ".gif", ".jpg", ".jpeg", ".npy"}


def is_pattern(path: Path) -> bool:
    return bool(re.search(r"[*?\[]", str(path))) and not path.exists()


def read_slices(path: Path, selection: Selection, open_one: Reader) -> Stack:
    found, log = _slices(path)
    if any(dicom.is_dicom(name) for name in (found[0], found[-1])):
        return dicom.read_series(found, selection)
    names = in_order(found)
    each = replace(selection, slice=None, crop=None, is_one_slice=True)

    if names[0].suffix.lower() == ".nc":
        with ExitStack() as files:
            if open_one(names[0], each, files).blocks > 1:
                return _of_blocks(names, each, open_one)

    def opened(name: Path, files: ExitStack) -> Stack:
        stack = open_one(name, each, files)
        if stack.shape[0] > 1:
            raise InputError(f"{name.name} is itself a stack of {stack.shape[0]} pages")
        return stack

    with ExitStack() as files:
        first = opened(names[0], files)

    def read_one(name: Path, rows: range, cols: range) -> Picture:
        with ExitStack() as files:
            if (stack := opened(name, files)).shape != first.shape:
                raise InputError(
                    f"{name.name} has the shape {stack.shape[1:]}, but {names[0].name} has "
                    f"{first.shape[1:]}"
                )
            if first.unit and abs(stack.spacing[0] - first.spacing[0]) > 0.01 * first.spacing[0]:
                raise InputError(f"{name.name} and {names[0].name} differ in their pixel size")
            return stack.read(range(1), rows, cols)

    def read(pages: range, rows: range, cols: range) -> Picture:
        return join([read_one(names[k], rows, cols) for k in pages], np.concatenate)

    stack = replace(first, shape=(len(names), *first.shape[1:]), read=read, axes="ZYX")
    stack = stack.reading(*names)
    return scanners.with_skyscan_log(stack, log, names) if log else stack


def _of_blocks(names: list[Path], selection: Selection, open_one: Reader) -> Stack:
    """Each file holds a run of the pages."""
    headers = []
    for name in names:
        with ExitStack() as files:
            headers.append(open_one(name, selection, files))
    if (first := headers[0]).blocks != len(names):
        raise InputError(f"its volume has {first.blocks} blocks, and {len(names)} are here")
    if len({each.shape[1:] for each in headers}) > 1:
        raise InputError("its blocks differ in their rows or columns")
    starts = np.cumsum([0, *(each.shape[0] for each in headers)]).tolist()

    def read(pages: range, rows: range, cols: range) -> Picture:
        parts = []
        for name, (start, stop) in zip(names, pairwise(starts), strict=True):
            if own := range(max(pages.start, start) - start, min(pages.stop, stop) - start):
                with ExitStack() as files:
                    parts.append(open_one(name, selection, files).read(own, rows, cols))
        return join(parts, np.concatenate)

    return replace(first, shape=(starts[-1], *first.shape[1:]), read=read, blocks=1).reading(*names)


def _slices(path: Path) -> tuple[list[Path], Path | None]:
    """Also any log of SkyScan's."""
    if not path.is_dir():
        found = [Path(name) for name in glob(str(path))]  # noqa: PTH207  (it may be absolute)
        if not found:
            raise InputError("no file matches this pattern")
        beside = [name for name in found[0].parent.iterdir() if name.is_file()]
        slices, log = scanners.skyscan_slices(beside)
        log = log if {*found} <= {*slices} else None
        _refuse_projections(found, beside, log)
        return sorted(found), log
    visible = [name for name in path.iterdir() if name.is_file() and name.name[0] != "."]
    found, log = scanners.skyscan_slices(visible)
    found = [name for name in found if name.suffix.lower() in _IMAGES]
    others = [name for name in visible if name.suffix.lower() not in _IMAGES]
    scans = [name for name in others if name.suffix.lower() == ".dcm" or dicom.is_dicom(name)]
    forms = {re.sub(r"\d+", "0", name.name) for name in scans}  # An empty slice counts too.
    scans = [name for name in others if re.sub(r"\d+", "0", name.name) in forms]
    found = scans if len(scans) > len(found) else found
    found = sorted(found or (name for name in visible if name.suffix.lower() == ".nc"))
    _refuse_projections(found, visible, log)
    if not found:
        raise InputError("this folder holds no images; for other files give a pattern, as '*.csv'")
    return found, log


def _refuse_projections(found: list[Path], beside: list[Path], log: Path | None) -> None:
    stems = () if log else scanners.projection_stems(beside)
    names = re.compile(rf"({'|'.join(map(re.escape, stems))})_?\d+")
    if stems and 2 * sum(bool(names.fullmatch(name.stem)) for name in found) > len(found):
        raise InputError("these are a scanner's projections; give their reconstruction")
