"""Finding a file's format, and reading the part of it that is wanted."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from lddm.core.errors import InputError
from lddm.core.ranks import FailedElsewhere
from lddm.io.axes import crop_box
from lddm.io.picture import (
    Picture,
    Reader,
    Selection,
    Stack,
    check_page,
    check_size,
    choose,
    join,
    notice,
)
from lddm.io.readers import (
    arrays,
    avizo,
    dicom,
    ebsd,
    esri,
    folders,
    hdf5,
    matlab,
    metaimage,
    mrc,
    netcdf,
    nifti,
    nrrd,
    rasters,
    raw,
    raw_data,
    scanners,
    tiff,
    vtk,
    zarr,
)

Plan = Callable[[tuple[int, ...]], range]
"""Sees a volume's shape before any of it is decoded, and refuses it or says which pages to read."""

# The content decides the format, since names are often wrong.
_SIGNATURES: dict[bytes, Reader] = {
    rb".{128}DICM": dicom.read_dicom,  # Its first bytes may be those of a TIFF.
    rb"\x89PNG": partial(rasters.read_bitmap, kind="PNG"),
    rb"\xff\xd8\xff": partial(rasters.read_bitmap, kind="JPEG"),
    rb"GIF8[79]a": partial(rasters.read_bitmap, kind="GIF"),
    rb"BM.{4}\0{4}": partial(rasters.read_bitmap, kind="BMP"),
    rb"P[1-6]\s+[\d#]": partial(rasters.read_bitmap, kind="PPM"),
    rb"II[*+]\0|MM\0[*+]": tiff.read_tiff,
    rb"\x93NUMPY": arrays.read_npy,
    rb"PK\x03\x04|PK\x05\x06": arrays.read_npz,
    rb"MATLAB 7\.3": matlab.read_mat73,
    rb"MATLAB 5\.0": matlab.read_mat,
    rb"\x89HDF": hdf5.read_hdf5,
    rb"CDF[\x01\x02\x05]": netcdf.read_netcdf,
    rb"(\xef\xbb\xbf)?NRRD000": nrrd.read_nrrd,
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<VTKFile": vtk.read_vti,
    rb"# vtk DataFile": vtk.read_legacy,
    rb"# (AmiraMesh|Avizo) ": avizo.read_avizo,
    rb"(\xef\xbb\xbf)?([ -~\t]*\r?\n)*?[ \t]*(ObjectType|NDims)\s*=": metaimage.read_metaimage,
    rb".{208}MAP[ \0][\x44\x11]": mrc.read_mrc,
    rb".{344}n[+i]1\0|.{4}n[+i]2\0": nifti.read_nifti,
    rb"(\xef\xbb\xbf)?Channel Text File": ebsd.read_ctf,
    rb"(#[^\n]*\n)*?#\s*(TEM_PIXperUM|File created from ACOM|GRID:\s*(Sqr|Hex)Grid)": ebsd.read_ang,
}
# These are text with no mark of its own.
_BY_ENDING: dict[str, Reader] = {
    ".vgi": scanners.read_vgi,
    ".pcr": scanners.read_pcr,
    ".ang": ebsd.read_ang,
    ".ctf": ebsd.read_ctf,
}
_CLOSED = {
    (".txm", ".txrm", ".xrm"): "Zeiss's own format; export it as TIFF from Zeiss's software",
    (".osc",): "EDAX's own format; export it as .ang from OIM",
    (".cpr", ".crc"): "Oxford's own format; export it as .ctf or .h5oina from AZtec",
}
BINARY_SUFFIXES = {".png", ".tif", ".tiff", ".npy", ".npz", ".jpg", ".jpeg", ".gif", ".mat"}
BINARY_SUFFIXES |= {
    ".bmp",
    ".pgm",
    ".h5",
    ".hdf5",
    ".nrrd",
    ".mrc",
    ".nhdr",
    ".mhd",
    ".mha",
    ".nii",
}
BINARY_SUFFIXES |= {".dcm", ".vti", ".pvti", ".vtk", ".am", ".nc", ".dream3d", ".h5oina"}
SUFFIXES = BINARY_SUFFIXES | {*_BY_ENDING, *chain(*_CLOSED)}
_NUMBERS = rb"(\xef\xbb\xbf)?\s*[-+.\d][-+.\deE]*[\s,;][-+.\deE\s,;]*"
_READ_GZIPPED = (mrc.read_mrc, nifti.read_nifti)
_CELLS_AT_ONCE = 1 << 23


def read_picture(
    path: Path, selection: Selection, plan: Plan | None = None
) -> tuple[Picture, Stack]:
    """A file's values, and its header. One page comes as an image."""
    with blaming(path), ExitStack() as files:
        stack = _open(path, selection, files)
        check_page(*stack.shape[1:])
        if selection.ebsd_frame is not None and stack.angles is None:
            raise InputError("`ebsd_frame` is for an EBSD map, and this is none")
        for declared in stack.notices:
            notice(f"{path}: {declared}")
        if selection.slice is not None or stack.shape[0] <= 1:
            page = choose("slice", selection.slice or 0, stack.shape[0])
            rows, cols = crop_box(selection.crop, stack.shape[1:])
            check_size(len(rows), len(cols))
            picture = _read(stack, pages := range(page, page + 1), rows, cols)
            picture = picture.changed(lambda values: values[0])
        else:
            pages, rows, cols = box = crop_box(selection.crop, stack.shape)
            share = plan(tuple(map(len, box))) if plan else range(len(pages))
            pages = pages[share.start : share.stop]
            step = max(1, _CELLS_AT_ONCE // (len(rows) * len(cols)))
            batches = (pages[start : start + step] for start in range(0, len(pages), step))
            picture = join([_read(stack, b, rows, cols) for b in batches], np.concatenate)
        # The new `read` lets go of unpacked arrays.
        return picture, replace(stack, read=lambda *_: picture, part=(pages, rows, cols))


def count_pages(path: Path, selection: Selection) -> int:
    with blaming(path), ExitStack() as files, warnings.catch_warnings(action="ignore"):
        return _open(path, selection, files).shape[0]


def count_blocks(path: Path) -> int:
    with blaming(path), ExitStack() as files, warnings.catch_warnings(action="ignore"):
        return _open_slice(path, Selection(), files).blocks


def files_read(path: Path, selection: Selection) -> tuple[Path, ...]:
    """Every file that `read_picture` takes anything from, as its header says."""
    with blaming(path), ExitStack() as files, warnings.catch_warnings(action="ignore"):
        return _open(path, selection, files).files


def read_shape(path: Path, selection: Selection) -> tuple[int, ...]:
    """Of what `read_picture` would give, from the header."""
    with blaming(path), ExitStack() as files, warnings.catch_warnings(action="ignore"):
        shape = _open(path, selection, files).shape
        is_image = selection.slice is not None or shape[0] <= 1
        return tuple(map(len, crop_box(selection.crop, shape[is_image:])))


@contextmanager
def blaming(path: Path | str) -> Iterator[None]:
    """Turn whatever goes wrong into one line that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        other = f" ({error.filename})" if error.filename not in (None, str(path)) else ""
        raise InputError(f"{path}: {error.strerror}{other}") from error
    except (MemoryError, ImportError, FailedElsewhere):
        raise
    except Exception as error:  # Each decoder has its own errors for a broken file.
        detail = " ".join(str(error).split())[:120]
        raise InputError(f"{path}: the file is truncated or damaged ({detail})") from error


def _open(path: Path, selection: Selection, files: ExitStack) -> Stack:
    folder = path.parent if path.name in zarr.MARKERS else path
    if zarr.is_zarr(folder):
        return zarr.read_zarr(folder, selection, files)
    if path.is_dir() or folders.is_pattern(path):
        return folders.read_slices(path, selection, _open_slice)
    if scanners.is_skyscan_log(path):
        return folders.read_slices(path.parent, selection, _open_slice)
    if path.suffix.lower() == ".vol" and selection.shape is None:
        path = scanners.header_beside(path) or path
    stack = _reader(path, selection)(path, selection, files)
    if stack.blocks > 1:
        raise InputError(f"it is one of the {stack.blocks} blocks of a volume; give their folder")
    if len(stack.files) == 1:
        own = path.with_name(path.stem + "".join((data := stack.files[0]).suffixes))
        if own.is_file() and not own.samefile(data) and own != path:
            stack = stack.noting(f"reading {data.name}, which it names, and not {own.name}")
    return replace(stack, files=()).reading(path, *stack.files)


def _open_slice(path: Path, selection: Selection, files: ExitStack) -> Stack:
    with blaming(path.name):
        stack = _reader(path, selection)(path, selection, files)

    def read(*part: range) -> Picture:
        with blaming(path.name):
            return stack.read(*part)

    return replace(stack, read=read)


def _read(stack: Stack, *part: range) -> Picture:
    picture, wanted = stack.read(*part), tuple(map(len, part))
    if picture.values.shape[:3] != wanted:
        raise InputError(
            f"its header promises the shape {wanted}, but it has {picture.values.shape}"
        )
    return picture


def _reader(path: Path, selection: Selection) -> Reader:
    if not path.stat().st_size and path.is_file():
        raise InputError("the file is empty")
    suffix = path.suffix.lower()
    if (
        suffix in (".raw", ".vol") or selection.header_bytes is not None
    ):  # Data may look like anything.
        return raw.read_raw
    with raw_data.unpacking(path) as file:
        head = file.read(1024)
    known = (reader for mark, reader in _SIGNATURES.items() if re.match(mark, head, re.DOTALL))
    reader = next(known, hdf5.read_hdf5 if hdf5.follows_user_block(path) else None)
    if raw_data.is_gzip(path) and reader not in _READ_GZIPPED:
        if selection.shape is not None or path.stem.lower().endswith(".raw"):
            return raw.read_raw
        raise InputError("it is gzipped; unpack it, or if it holds raw voxels, give `shape`")
    if reader:
        return matlab.read_mat73 if (suffix, reader) == (".mat", hdf5.read_hdf5) else reader
    if selection.shape is not None:
        is_text = selection.skip_rows or re.fullmatch(_NUMBERS, re.sub(rb"[#%][ -~]*", b"", head))
        return raw.read_numbers if is_text else raw.read_raw
    if suffix in (".xtekct", ".pca"):
        raise InputError("it describes projections; give the .vgi or .pcr of their reconstruction")
    if suffix in _BY_ENDING:
        return _BY_ENDING[suffix]
    if advice := next((text for endings, text in _CLOSED.items() if suffix in endings), None):
        raise InputError(f"it is in {advice}")
    if suffix in BINARY_SUFFIXES:
        raise InputError(f"unknown format: it does not start as a {suffix} file does")
    if suffix == ".img" and path.with_suffix(".hdr").exists():
        raise InputError(f"give its header, {path.with_suffix('.hdr').name}")
    return esri.read_grid
