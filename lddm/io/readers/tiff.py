"""TIFF in its dialects: plain and big, ImageJ, OME and GeoTIFF."""

import logging
from contextlib import ExitStack
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.units import Side, in_one_unit
from lddm.io import axes, colours
from lddm.io.grids import stack_of, unpacked_once
from lddm.io.picture import Picture, Selection, Stack, check_page, page_by_page
from lddm.io.readers import tiff_metadata
from lddm.io.readers.tiff_pages import Pages, open_pages

_JPEG_COMPRESSIONS = (6, 7, 34892)


def read_tiff(path: Path, selection: Selection, files: ExitStack) -> Stack:
    def quiet(entry: logging.LogRecord) -> bool:
        return False

    log = logging.getLogger("tifffile")
    log.addFilter(quiet)
    files.callback(log.removeFilter, quiet)
    pages = open_pages(path, selection, files)
    first = pages.first
    check_page(first.imagelength, first.imagewidth * max(1, first.samplesperpixel // 4))
    if first.imagedepth > 1:
        raise InputError("it stores its volume in one page; save it with one page a slice")
    sides, place = tiff_metadata.sides(pages)
    if letters := _axes_across_pages(pages, selection):
        shape, dtype = pages.series.shape, pages.series.dtype
        load = unpacked_once(shape, dtype, pages.series.asarray)
        stack = stack_of(shape, dtype, selection, load, letters, sides)
    else:
        stack = _of_pages(pages, selection, sides)
    stack = replace(stack, no_data=tiff_metadata.no_data(first), size_from=place)
    stack = stack.reading(*pages.others)
    return tiff_metadata.with_calibration(stack, pages.file, first, selection.channel)


def _axes_across_pages(pages: Pages, selection: Selection) -> str:
    """The array's axes, if a page is not one slice of it."""
    letters = pages.series.axes
    if pages.series.kind == "shaped" and {*"XY"} <= {*letters} and "YX" not in letters[-3:]:
        return letters
    if pages.series.kind == "shaped" and letters.endswith("YXZ"):
        return letters
    if selection.as_depth and selection.channel is None and len(pages.file.pages) == 1:
        # tifffile stores a volume with three or four slices, or columns, as colours.
        is_volume = pages.series.kind == "shaped" and letters == "YXS"
        return "ZYX" if is_volume or letters == "SYX" else "YXZ" if letters == "YXS" else ""
    return ""


def _of_pages(pages: Pages, selection: Selection, sides: dict[str, Side]) -> Stack:
    first, letters, sizes = pages.first, pages.letters, pages.sizes
    has_channels = first.samplesperpixel > 1 and not _is_picture(first)
    if has_channels and (selection.channel is None or "C" in letters):
        raise InputError(
            f"each pixel has {first.samplesperpixel} channels, with the axes "
            f"{letters}{first.axes}; choose one with `channel`"
        )
    channel = None if "C" in letters else selection.channel
    if first.samplesperpixel > 1 and channel is not None:
        selection = replace(selection, channel=None)
    index = axes.select(letters, sizes, selection)
    numbers = np.arange(prod(sizes)).reshape(sizes)
    numbers = numbers[tuple(slice(None) if k is None else k for k in index)].ravel()
    orientation = first.tags.valueof(colours.ORIENTATION_TAG, 1)

    def decode(page: int) -> Picture:
        picture = _picture(*pages.decode(int(numbers[page])), channel, pages.file.is_imagej)
        return colours.upright(picture, orientation)

    turn = -1 if orientation > 4 else 1
    rows, cols = (first.imagelength, first.imagewidth)[::turn]
    (*in_plane, depth), unit = in_one_unit(sides)
    width, height = in_plane[::turn]
    shape, spacing = (len(numbers), rows, cols), (width, height, depth)
    stack = Stack(shape, page_by_page(decode), spacing, unit=unit, axes=letters + first.axes)
    if first.photometric.name == "MINISWHITE":
        return stack.noting(
            "it shows zero as white. Numbers mean what is stored, colours what is shown"
        )
    if pages.series.axes == "SYX" and channel is None:
        return stack.noting(
            "reading its planes as colours; give `as_depth=True` if they are slices"
        )
    return stack


def _is_picture(page: Any) -> bool:
    """Whether the samples of a pixel are one colour, or one grey, and perhaps its opacity."""
    colours = 3 if page.photometric.name in ("RGB", "YCBCR") else 1
    has_alpha = page.samplesperpixel == colours + 1 and (colours == 3 or any(page.extrasamples))
    return bool(page.samplesperpixel == colours or has_alpha)


def _picture(page: Any, values: Array, channel: int | None, is_imagej: bool) -> Picture:
    kind, is_lossy = page.photometric.name, page.compression in _JPEG_COMPRESSIONS
    if kind == "PALETTE":
        table = page.colormap.T
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        picture = colours.with_palette(values, table[values.astype(np.intp)], channel)
        return replace(picture, has_display_table=is_imagej or colours.is_display_table(table))
    if page.samplesperpixel == 1:
        picture = colours.from_plane(values)
    else:
        pixels = np.moveaxis(values, page.axes.index("S"), -1)
        if kind == "YCBCR" and not is_lossy:  # The JPEG decoder converts by itself.
            from PIL import Image

            image = Image.frombytes("YCbCr", pixels.shape[1::-1], pixels[..., :3].tobytes())
            pixels = np.asarray(image.convert("RGB"))
        picture = colours.from_channels(pixels, channel)
    return replace(picture, is_inverted=kind == "MINISWHITE", is_lossy=is_lossy)
