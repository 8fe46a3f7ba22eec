"""PNG, TIFF and the other picture formats."""

import logging
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lddm.core.errors import InputError
from lddm.io.picture import Picture, Selection, check_size, choose_slice

_ORIENTATION_TAG = 274


def read_bitmap(path: Path, selection: Selection, kind: str) -> Picture:
    """``kind`` is Pillow's name for the format."""
    from PIL import Image

    Image.preinit()
    # Image.open would apply Pillow's own size limit, which is global and lower than ours.
    with Image.OPEN[kind][0](str(path), None) as image:  # type: ignore[arg-type]
        check_size(image.height, image.width)
        frames = getattr(image, "n_frames", 1)
        image.seek(choose_slice(frames, selection.slice, (image.height, image.width)))
        if kind == "PNG" and image.mode in ("RGB", "RGBA") and frames == 1:
            import imagecodecs  # Pillow would drop the low byte of 16-bit channels.

            picture = from_channels(imagecodecs.png_decode(path.read_bytes()))
        elif image.mode == "P":
            picture = _with_palette(np.asarray(image), np.asarray(image.convert("RGBA")))
        elif image.mode in ("LA", "RGB", "RGBA"):
            picture = from_channels(np.asarray(image))
        elif len(image.getbands()) == 1:
            picture = _from_plane(np.asarray(image))
        else:
            raise InputError(f"{image.mode} pictures are not supported; save it as grey or RGB")
        return _upright(picture, image.getexif().get(_ORIENTATION_TAG, 1))


def read_tiff(path: Path, selection: Selection) -> Picture:
    import tifffile

    log = logging.getLogger("tifffile")
    log.addFilter(_raise_damage)
    try:
        with tifffile.TiffFile(path) as file:
            pages: list[Any] = list(file.pages)
            pages = [page for page in pages if not page.keyframe.is_reduced]
            shape = pages[0].imagelength, pages[0].imagewidth
            series = file.series[0]
            # ImageJ writes one header for all the slices of a large stack.
            count = series.size // pages[0].size if series.is_truncated else len(pages)
            index = choose_slice(count, selection.slice, shape)
            page = pages[0 if series.is_truncated else index].aspage()
            check_size(
                page.imagelength,
                prod(page.shape) // page.imagelength // min(page.samplesperpixel, 4),
            )
            ends = np.add(page.dataoffsets, page.databytecounts)
            if ends.max() > path.stat().st_size:
                raise InputError("the file is truncated")
            if series.is_truncated:
                values = np.array(series.asarray(out="memmap").reshape(count, *page.shape)[index])
            else:
                values = page.asarray()
            picture = _from_page(page, values)
            return _upright(picture, page.tags.valueof(_ORIENTATION_TAG, 1))
    finally:
        log.removeFilter(_raise_damage)


def from_channels(pixels: NDArray[Any]) -> Picture:
    """Grey or colour, with or without alpha, as (rows, cols, channels)."""
    if pixels.shape[2] > 4:
        raise InputError(f"it has {pixels.shape[2]} channels; save one of them by itself")
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1]
        if alpha.min() == 0 < alpha.max():
            row, col = np.unravel_index(alpha.argmin(), alpha.shape)
            raise InputError(
                f"the pixel at row {row}, column {col} is transparent, so its phase is unknown; "
                "flatten the picture, and give any outline with --mask"
            )
    if np.array_equal(pixels, np.broadcast_to(pixels[..., :1], pixels.shape), equal_nan=True):
        return Picture(pixels[..., 0])
    if pixels.dtype == np.uint16 and not (pixels % 257).any():
        pixels = (pixels // 257).astype(np.uint8)
    if pixels.dtype != np.uint8:
        raise InputError(f"colour labels must have 8 bits a channel, not {pixels.dtype}")
    return Picture(pixels @ np.array([1 << 16, 1 << 8, 1], np.int32), is_colour=True)


def _from_plane(values: NDArray[Any]) -> Picture:
    if values.dtype == bool:
        ones = (values != 0).astype(np.uint8)
        return Picture(255 * ones, aliases=ones)
    return Picture(values)


def _with_palette(indices: NDArray[Any], colours: NDArray[Any]) -> Picture:
    shown = from_channels(colours)
    return Picture(shown.values, shown.is_colour, indices)


def _from_page(page: Any, values: NDArray[Any]) -> Picture:
    kind = page.photometric.name
    if kind == "PALETTE":
        table = page.colormap.T
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        return _with_palette(values, table[values.astype(np.intp)])
    if page.axes == "YX":
        return _from_plane(values)
    if "Z" in page.axes or (kind not in ("RGB", "YCBCR") and page.samplesperpixel != 2):
        raise InputError(f"its pages are {kind} with shape {page.shape}; save it as grey or RGB")
    return from_channels(np.moveaxis(values, page.axes.index("S"), -1))


def _upright(picture: Picture, orientation: int) -> Picture:
    """Apply the EXIF orientation, so that row 0 is the top as a viewer shows it."""

    def turn(values: NDArray[Any]) -> NDArray[Any]:
        values = values.T if orientation in (5, 6, 7, 8) else values
        down, right = orientation not in (3, 4, 7, 8), orientation not in (2, 3, 6, 7)
        return values[:: 1 if down else -1, :: 1 if right else -1]

    aliases = None if picture.aliases is None else turn(picture.aliases)
    return Picture(turn(picture.values), picture.is_colour, aliases)


def _raise_damage(entry: logging.LogRecord) -> bool:
    """tifffile logs a broken chain of pages and reads on, which would shorten a stack unseen."""
    if entry.levelno >= logging.ERROR and "TiffPages" in entry.getMessage():
        raise InputError("the file is truncated or damaged")
    return False
