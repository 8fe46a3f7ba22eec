"""PNG, BMP, PGM and the other picture formats."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.io.colours import (
    ORIENTATION_TAG,
    from_channels,
    from_plane,
    is_display_table,
    require_opaque,
    upright,
    with_palette,
)
from lddm.io.picture import Picture, Selection, Stack, check_page, choose, page_by_page

_PGM_HEADER = re.compile(rb"P[25](?:(?:\s|#.*\n)+(\d+)){3}")


def read_bitmap(path: Path, selection: Selection, files: ExitStack, kind: str) -> Stack:
    """``kind`` is Pillow's name for the format."""
    from PIL import Image

    Image.preinit()
    # Image.open would apply Pillow's own size limit, which is global and lower than ours.
    image: Any = files.enter_context(Image.OPEN[kind][0](str(path), None))  # type: ignore[arg-type]
    check_page(image.height, image.width)
    frames = getattr(image, "n_frames", 1)
    if frames > 1 and not selection.as_depth and selection.slice is None:
        raise InputError(
            f"it has {frames} frames; choose one with `slice`, or give `as_depth=True` if they are "
            "the slices of a volume"
        )
    orientation = image.getexif().get(ORIENTATION_TAG, 1)

    def frame(index: int) -> Picture:
        image.seek(index)
        picture = _decode(path, image, selection.channel, whole_file=frames == 1)
        return upright(replace(picture, is_lossy=kind == "JPEG"), orientation)

    # JPEG's density is a note for printers, and often nonsense.
    across, down = image.info.get("dpi" if kind in ("PNG", "BMP") else None, (0, 0))
    across, down = image.info.get("aspect", (across, down))
    spacing = (1 / across, 1 / down) if across > 0 < down else (np.nan, np.nan)
    turn = -1 if orientation > 4 else 1
    rows, cols = (image.height, image.width)[::turn]
    width, height = spacing[::turn]
    return Stack((frames, rows, cols), page_by_page(frame), (width, height, np.nan))


def _decode(path: Path, image: Any, channel: int | None, whole_file: bool) -> Picture:
    if image.format == "PNG" and image.mode in ("RGB", "RGBA") and whole_file:
        import imagecodecs  # Pillow would drop the low byte of 16-bit channels.

        return from_channels(imagecodecs.png_decode(path.read_bytes()), channel)
    if image.mode == "P":
        picture = with_palette(np.asarray(image), np.asarray(image.convert("RGBA")), channel)
        return replace(picture, has_display_table=is_display_table(image.getpalette()))
    if image.mode in ("LA", "RGB", "RGBA"):
        return from_channels(np.asarray(image), channel)
    if len(image.getbands()) > 1:
        raise InputError(f"{image.mode} pictures are not supported; save it as grey or RGB")
    choose("channel", channel or 0, 1)
    picture = from_plane(np.asarray(image))
    if "transparency" in image.info:
        require_opaque(picture.values != image.info["transparency"])
    if image.format == "PPM":
        with path.open("rb") as file:
            header = _PGM_HEADER.match(file.read(4096))
        if header and (top := int(header[1])) not in (255, 65535):  # Pillow stretched the numbers.
            stored = np.rint(picture.values * (top / (255 if top < 256 else 65535)))
            return Picture(stored.astype(np.uint16))
    return picture
