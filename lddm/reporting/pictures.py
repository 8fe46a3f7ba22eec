"""Panels that show a field."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lddm.core.arrays import Field


def panel_grid(rows: int, cols: int, aspect: float = 1.0) -> tuple[Figure, Any]:
    """Panels with fixed margins, in inches. Automatic layout is slow for this many."""
    page, left, right, top, bottom = 14, 0.7, 0.9, 0.35, 0.55
    width = page / cols - left - right
    height = rows * (aspect * width + top + bottom)
    margins = {"left": left / page, "right": 1 - right / page, "wspace": (left + right) / width}
    margins |= {"top": 1 - top / height, "bottom": bottom / height}
    margins["hspace"] = (top + bottom) / (aspect * width)
    figure = Figure(figsize=(page, height))
    return figure, figure.subplots(rows, cols, squeeze=False, gridspec_kw=margins)


def colour_limits(field: Field) -> tuple[float, float]:
    low, high = np.nanpercentile(field, (0.5, 99.5))
    return low, high


def show_error(axes: Axes, error: Field, title: str, tile: int) -> None:
    reach = colour_limits(np.abs(error))[1]
    show(axes, error, title, tile, "RdBu_r", (-reach, reach))


def show(
    axes: Axes,
    field: Field,
    title: str,
    tile: int,
    colours: str,
    limits: tuple[float, float] | None = None,
) -> None:
    extent = (0, field.shape[1] / tile, 0, field.shape[0] / tile)
    image = axes.imshow(field, cmap=colours, clim=limits, extent=extent)
    axes.set(xlabel="x / tile", ylabel="y / tile")
    axes.set_title(title, y=1)
    narrow = min(1, field.shape[0] / field.shape[1])  # Keeps a wide panel's ticks on the page.
    bar = axes.inset_axes((1 + 0.03 * narrow, 0, 0.04 * narrow, 1))
    axes.figure.colorbar(image, cax=bar, format="%.2g")
