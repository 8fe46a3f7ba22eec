"""The pages of a TIFF, with proof that none is lost: tifffile only logs that, and reads on."""

import struct
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError, listing
from lddm.io.picture import Selection, choose

_NEEDED_TAGS = {270, 282, 283, 320}
"""The description, the resolutions and the palette, which some writers put last."""
_DAMAGED = "the file is truncated or damaged"


@dataclass(frozen=True)
class Pages:
    file: Any
    series: Any
    letters: str
    """The axes that run through the pages."""
    sizes: list[int]
    first: Any
    decode: Callable[[int], tuple[Any, Array]]
    """From a page's number to its header and its values."""
    ome: str | None
    image: int
    others: list[Path]
    """The further files of an OME volume."""


def open_pages(path: Path, selection: Selection, files: ExitStack) -> Pages:
    file, ome, others = _open(path, selection, files)
    pages = [page for page in file.pages if not page.keyframe.is_reduced]
    pages = [page for page in pages if not page.keyframe.is_mask]
    _require_whole_chain(file)
    image = 0
    if file.is_ome and len(file.series) > 1:
        if not (selection.variable or "").isdigit():
            shapes = ", ".join(f"{k} {each.shape}" for k, each in enumerate(file.series))
            raise InputError(f"it holds the images {shapes}; choose one with `variable`")
        image = choose("variable", int(selection.variable or 0), len(file.series))
    series = file.series[image]
    if series.kind == "ome":
        pages = list(series)
        if None in pages:
            raise InputError(
                f"{_DAMAGED}: {pages.count(None)} of its {len(pages)} planes are missing"
            )
    leading = len(series.axes) - len(series.keyframe.axes)
    letters, sizes = series.axes[:leading], list(series.shape[:leading])
    if series.is_truncated:  # ImageJ writes one header for all the slices of a large stack.
        if series.dataoffset is None or series.dataoffset + series.nbytes > file.filehandle.size:
            raise InputError(_DAMAGED)
        whole, first = (
            series.asarray(out="memmap").reshape(-1, *series.keyframe.shape),
            series.keyframe,
        )
        return Pages(
            file,
            series,
            letters,
            sizes,
            first,
            lambda k: (first, np.array(whole[k])),
            ome,
            image,
            others,
        )
    if not selection.is_one_slice:
        _require_declared_count(file, pages)
    if prod(sizes) == len(pages) and None not in list(series):
        pages = list(series)
    else:
        letters, sizes = "I", [len(pages)]
    # Pages may differ in size, when only one is wanted.
    first = pages[min(max(selection.slice or 0, 0), len(pages) - 1)].keyframe

    def decode(number: int) -> tuple[Any, Array]:
        page = pages[number]
        if page.shape != first.shape:
            raise InputError(
                f"page {number} has the shape {page.shape}, but the first has {first.shape}; "
                "choose one page with `slice`, or a run of them with `crop`"
            )
        if (handle := page.parent.filehandle).closed:  # Another file of an OME volume.
            handle.open()
        try:
            if np.add(page.dataoffsets, page.databytecounts).max() > handle.size:
                raise InputError("the file is truncated")
            return page.keyframe, page.asarray()
        finally:
            if page.parent is not file:
                handle.close()

    return Pages(file, series, letters, sizes, first, decode, ome, image, others)


def _open(path: Path, selection: Selection, files: ExitStack) -> tuple[Any, str | None, list[Path]]:
    """The file, the OME-XML that describes it, and the other files that this names."""
    from tifffile import TiffFile

    file = files.enter_context(TiffFile(path))
    if not (ome := file.ome_metadata):
        return file, None, []
    root, others = ElementTree.fromstring(ome), []
    if (companion := root.find("{*}BinaryOnly")) is not None and not selection.is_one_slice:
        other = path.with_name(Path(companion.attrib["MetadataFile"]).name)
        others.append(other)
        if other.suffix.lower() in (".tif", ".tiff"):
            ome = files.enter_context(TiffFile(other)).ome_metadata or ""
        else:
            ome = other.read_text("utf-8")
        file, root = files.enter_context(TiffFile(path, omexml=ome)), ElementTree.fromstring(ome)
    names = {
        k.get("FileName", "") for k in root.iterfind(".//{*}UUID") if k.text != root.get("UUID")
    }
    if names and selection.is_one_slice:
        return files.enter_context(TiffFile(path, is_ome=False)), ome, []
    if missing := sorted(name for name in names if not (path.parent / name).is_file()):
        raise InputError(f"its volume continues in {listing(missing, 3)}, which is not beside it")
    return file, ome, others + [path.parent / name for name in sorted(names)]


def _require_whole_chain(file: Any) -> None:
    handle, layout, first = file.filehandle, file.tiff, file.pages.first
    handle.seek(file.pages.next_page_offset)
    if any(handle.read(layout.offsetsize)):  # The last page points to another.
        raise InputError(_DAMAGED)
    handle.seek(first.offset)
    (count,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    entries = handle.read(count * layout.tagsize)
    codes = np.frombuffer(entries, f"{layout.byteorder}u2")[:: layout.tagsize // 2]
    if any(code not in first.tags for code in _NEEDED_TAGS.intersection(codes.tolist())):
        raise InputError(_DAMAGED)


def _require_declared_count(file: Any, pages: list[Any]) -> None:
    declared = (file.imagej_metadata or {}).get("images", 0)
    found = len(pages) * pages[0].keyframe.samplesperpixel
    if found < declared:
        raise InputError(f"{_DAMAGED}: it has {found} of the {declared} pages that it declares")
