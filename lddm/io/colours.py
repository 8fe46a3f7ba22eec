"""What a picture's channels, palette and orientation mean."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lddm.core.arrays import Array, place
from lddm.core.errors import InputError
from lddm.io.picture import Picture, choose

ORIENTATION_TAG = 274


def from_channels(pixels: Array, channel: int | None = None) -> Picture:
    """Grey or colour, with or without alpha, as (..., rows, cols, channels)."""
    if channel is not None:
        return Picture(pixels[..., choose("channel", channel, pixels.shape[-1])])
    if pixels.shape[-1] in (2, 4):
        require_opaque(pixels[..., -1])
        pixels = pixels[..., :-1]
    if np.array_equal(pixels, np.broadcast_to(pixels[..., :1], pixels.shape), equal_nan=True):
        return Picture(pixels[..., 0])
    if pixels.dtype == np.uint16 and not (pixels % 257).any():
        pixels = (pixels // 257).astype(np.uint8)
    if pixels.dtype != np.uint8:
        raise InputError(
            f"colour labels must have 8 bits a channel, not {pixels.dtype}; if these are "
            f"{pixels.shape[-1]} separate channels, choose one with `channel`"
        )
    return Picture(pixels @ np.array([1 << 16, 1 << 8, 1], np.int32), is_colour=True)


def from_plane(values: Array) -> Picture:
    if values.dtype == bool:
        ones = (values != 0).astype(np.uint8)
        return Picture(255 * ones, aliases=ones)
    return Picture(values)


def with_palette(indices: Array, colours: Array, channel: int | None) -> Picture:
    shown = from_channels(colours, channel)
    return shown if channel is not None else replace(shown, aliases=indices)


def is_display_table(palette: ArrayLike) -> bool:
    """ImageJ's inverted greys; or plain greys, of which a microscope has taken a few for marks."""
    if np.size(palette) != 3 * 256:
        return False
    colours, greys = np.reshape(palette, (256, 3)), np.arange(256)[:, None]
    return bool((colours == 255 - greys).all() or 0.75 < (colours == greys).all(axis=1).mean() < 1)


def upright(picture: Picture, orientation: int) -> Picture:
    """Apply the EXIF orientation, so that row 0 is the top as a viewer shows it."""

    def turn(values: Array) -> Array:
        values = values.T if orientation in (5, 6, 7, 8) else values
        down, right = orientation not in (3, 4, 7, 8), orientation not in (2, 3, 6, 7)
        return values[:: 1 if down else -1, :: 1 if right else -1]

    return picture.changed(turn)


def require_opaque(alpha: Array) -> None:
    if alpha.min() == 0 < alpha.max():
        raise InputError(
            f"the pixel at {place(np.unravel_index(alpha.argmin(), alpha.shape)[-2:])} is "
            "transparent, so its phase is unknown; flatten the picture, and give any outline "
            "with `mask`"
        )
