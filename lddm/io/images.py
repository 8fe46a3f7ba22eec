"""Reading a user's file, whatever its format, as conductivities."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from lddm.core.errors import InputError
from lddm.io import arrays, rasters, text
from lddm.io.phases import Phases, apply_phases, apply_thresholds, describe, phase_table
from lddm.io.picture import Picture, Selection
from lddm.problem.definition import Field

Reader = Callable[[Path, Selection], Picture]

# The content decides the format, since names are often wrong.
_SIGNATURES: dict[tuple[bytes, ...], Reader] = {
    (b"\x89PNG",): partial(rasters.read_bitmap, kind="PNG"),
    (b"\xff\xd8\xff",): partial(rasters.read_bitmap, kind="JPEG"),
    (b"GIF87a", b"GIF89a"): partial(rasters.read_bitmap, kind="GIF"),
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): rasters.read_tiff,
    (b"\x93NUMPY",): arrays.read_npy,
    (b"PK\x03\x04", b"PK\x05\x06"): arrays.read_npz,
    (b"MATLAB 7.3",): arrays.read_mat73,
    (b"MATLAB 5.0",): arrays.read_mat,
}
_BINARY_SUFFIXES = {".png", ".tif", ".tiff", ".npy", ".npz", ".jpg", ".jpeg", ".gif", ".mat"}
_WHITES = (255, 65535)
_HDF5 = b"\x89HDF"


def read_image(
    path: str | Path,
    *,
    phases: Phases | None = None,
    threshold: float | Sequence[float] | None = None,
    values: bool = False,
    slice: int | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
) -> Field:
    """Read PNG, TIFF, .npy, .npz, .mat or a text grid as conductivities, with row 0 at the top.

    Parameters
    ----------
    phases : each label's conductivity: a mapping, text such as ``"0=1,255=10"``, or a table file.
        Colours are written ``"#rrggbb"``. Required for integer images unless ``values`` is set.
    threshold : grey levels that split the image into the labels 0, 1, ...
    values : take an integer image's numbers as the conductivities.
    slice : which slice of a stack, from 0.
    variable : which array of an .npz or .mat file.
    decimal, skip_rows : the decimal mark and the lines to skip, where a text file is ambiguous.
    """
    if values and (phases is not None or threshold is not None):
        raise InputError("--values cannot be combined with --phases or --threshold")
    if threshold is not None and phases is None:
        raise InputError("--threshold needs --phases, as in --phases 0=BELOW,1=ABOVE")
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be . or , and not {decimal!r}")
    table = None if phases is None else phase_table(phases, decimal)
    picture = read_picture(Path(path), Selection(slice, variable, decimal, skip_rows))
    try:
        if picture.values.ndim == 1:
            raise InputError(f"it holds a list of {picture.values.size} numbers, not a grid")
        if threshold is not None:
            picture = apply_thresholds(picture, np.atleast_1d(threshold).tolist())
        if table is not None:
            return apply_phases(picture, table)
        is_labelled = picture.values.dtype.kind != "f" and picture.values.ndim == 2
        if picture.is_colour or (is_labelled and not values):
            raise InputError(f"its pixels are not conductivities. {describe(picture)}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    a = picture.values.astype(np.float64)
    if not values and a.ndim == 2 and a.max() in _WHITES and a.min() == 0 and not (a % 1).any():
        raise InputError(f"{path}: its numbers look like grey levels. {describe(picture)}")
    return a


def read_picture(path: Path, selection: Selection) -> Picture:
    """A file's numbers as they are stored."""
    try:
        return _reader(path)(path, selection)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # Each decoder has its own errors for a broken file.
        detail = " ".join(str(error).split())[:120]
        raise InputError(f"{path}: the file is truncated or damaged ({detail})") from error


def _reader(path: Path) -> Reader:
    with path.open("rb") as file:
        head = file.read(516)
    if not head:
        raise InputError("the file is empty")
    for signatures, reader in _SIGNATURES.items():
        if head.startswith(signatures):
            return reader
    suffix = path.suffix.lower()
    if suffix == ".mat" and _HDF5 in (head[:4], head[512:]):
        return arrays.read_mat73
    if suffix in _BINARY_SUFFIXES:
        raise InputError(f"unknown format: it does not start as a {suffix} file does")
    return text.read_text
