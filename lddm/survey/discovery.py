"""Finding the scans in a folder."""

import os
import re
import warnings
from collections import deque
from contextlib import suppress
from pathlib import Path

from lddm.core.errors import InputError
from lddm.io.formats import SUFFIXES, count_blocks, count_pages
from lddm.io.picture import Selection
from lddm.io.readers import scanners
from lddm.io.readers.dicom import is_dicom
from lddm.io.readers.zarr import is_zarr

_SUFFIXES = SUFFIXES | {".raw", ".gz", ".hdr", ".hdf", ".nxs", ".rec", ".asc", ".ima"}
_FEWEST_SLICES = 3


def find_scans(folder: Path, survey: Path) -> dict[str, Path]:
    """By name. What several links lead to is found once, under its own name if that is here."""
    found, seen, waiting = {}, {survey.resolve()}, deque([folder])
    while waiting:
        if (real := (path := waiting.popleft()).resolve()) in seen:
            continue
        seen.add(real)
        with suppress(OSError):  # A folder that cannot be read shows no scans.
            if not path.is_dir():
                if path.is_file() and _is_a_scan(path):
                    found[path.relative_to(folder).as_posix()] = path
            elif path != folder and (is_zarr(path) or _holds_slices(path)):
                found[path.relative_to(folder).as_posix()] = path
            else:
                for entry in _entries(path):
                    (waiting.append if entry.is_symlink() else waiting.appendleft)(entry)
    return dict(sorted(found.items()))


def _entries(folder: Path) -> list[Path]:
    """Without hidden files, links to nowhere, or a scanner's projections."""
    visible = (k for k in folder.iterdir() if not k.name.startswith((".", "~")))
    entries = [*filter(os.path.exists, visible)]
    stems = scanners.projection_stems(entries)
    is_kept = {".vgi", ".pcr", ".vol"}.__contains__  # A reconstruction may share their name.
    return sorted(
        k for k in entries if is_kept(k.suffix) or not (k.name.startswith(stems) and k.is_file())
    )


def _is_a_scan(file: Path) -> bool:
    if file.suffix.lower() in _SUFFIXES:
        return True
    return file.name.upper() != "DICOMDIR" and os.access(file, os.R_OK) and is_dicom(file)


def _holds_slices(folder: Path) -> bool:
    """SkyScan's or ANU's; or single pages whose names differ only in their digits, or DICOM's."""
    if scanners.skyscan_slices([k for k in folder.iterdir() if k.is_file()])[1]:
        return True
    files = [file for file in _entries(folder) if file.is_file() and _is_a_scan(file)]
    with suppress(InputError):
        if files and files[0].suffix.lower() == ".nc" and count_blocks(files[0]) > 1:
            return True
    if len(files) < _FEWEST_SLICES:
        return False
    is_numbered = len({re.sub(r"\d+", "0", file.name) for file in files}) == 1
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        alike = files if is_numbered else [*filter(is_dicom, files)]
        is_most = 2 * len(alike) > len(files)
        return is_most and count_pages(alike[len(alike) // 2], Selection(is_one_slice=True)) == 1
    return False
