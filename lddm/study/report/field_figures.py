"""Pictures of microstructures and fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lddm.core.arrays import Field
from lddm.study.report.paper import shown

Fields = Mapping[str, Field]
_QUANTITIES = (("u", "u", "viridis"), ("ux", "∂u/∂x", "magma"))


def at_a_glance(fields: Fields, tile: int) -> Figure:
    rows, cols = fields["a"].shape
    figure, (axes,) = _grid(1, 4, rows / cols)
    _show(axes[0], fields["a"], "Microstructure a", tile, "cividis")
    for panel, (key, name, colours) in zip(axes[1:], _QUANTITIES, strict=False):
        predicted = fields[key] + fields[f"ppno_{key}_error"]
        _show(panel, predicted, name, tile, colours, _limits(predicted))
    _show_error(axes[3], fields["ppno_ux_error"], "error in ∂u/∂x", tile)
    return figure


def field_and_error(fields: Fields, tile: int) -> Figure:
    figure, ((grains, u, error),) = _grid(1, 3)
    _show(grains, fields["a"], "Microstructure a", tile, "cividis")
    _show(u, fields["u"], "u: reference", tile, "viridis", _limits(fields["u"]))
    _show_error(error, fields["error"], "error in u", tile)
    return figure


def case_setup(fields: Fields, tile: int) -> Figure:
    rows, cols = fields["a"].shape
    figure, ((boundary, grains, tiles),) = _grid(1, 3, max(rows / cols, 0.5))
    boundary.plot(np.linspace(0, 1, len(fields["g"])), fields["g"])
    boundary.set(title="Boundary values", xlabel="fraction of the perimeter", ylabel="g")
    _show(grains, fields["a"], "Microstructure a", tile, "cividis")
    tiles.set(title=f"{len(fields['origins'])} tiles", xlabel="x / tile", ylabel="y / tile")
    tiles.set(xlim=(0, cols / tile), ylim=(0, rows / tile), aspect="equal")
    for top, left in fields["origins"]:
        corner = (left / tile, (rows - top) / tile - 1)
        tiles.add_patch(Rectangle(corner, 1, 1, facecolor="#1f77b440", edgecolor="#123", lw=0.5))
    return figure


def case_fields(fields: Fields, tile: int) -> Figure:
    rows, cols = fields["a"].shape
    wide = cols > 2 * rows
    figure, grid = _grid(4, 2, rows / cols) if wide else _grid(2, 4, rows / cols)
    grid = grid.T if wide else grid
    for axes, (key, name, colours) in zip(grid, _QUANTITIES, strict=True):
        reference, limits = fields[key], _limits(fields[key])
        _show(axes[0], reference, f"{name}: reference", tile, colours, limits)
        predicted = reference + fields[f"ppno_{key}_error"]
        _show(axes[1], predicted, f"{name}: gated PPNO", tile, colours, limits)
        for panel, method in zip(axes[2:], ("ppno", "corrector"), strict=True):
            _show_error(panel, fields[f"{method}_{key}_error"], f"{shown(method)} error", tile)
    return figure


def median_tile(fields: Fields, label: str) -> Figure:
    (figure, grid), a = _grid(2, 4), fields[f"{label}/a"]
    _show(grid[0, 0], a, "Microstructure a", len(a), "cividis")
    u = fields[f"{label}/u"]
    g = np.concatenate([np.rot90(u, side)[0, :-1] for side in range(4)])
    grid[1, 0].plot(np.linspace(0, 1, len(g)), g)
    grid[1, 0].set(title="Boundary values", xlabel="fraction of the perimeter", ylabel="g")
    for axes, (key, name, colours) in zip(grid, _QUANTITIES, strict=True):
        reference, predicted = fields[f"{label}/{key}"], fields[f"{label}/ppno_{key}"]
        _show(axes[1], reference, f"{name}: reference", len(a), colours, _limits(reference))
        _show(axes[2], predicted, f"{name}: gated PPNO", len(a), colours, _limits(reference))
        _show_error(axes[3], predicted - reference, "error", len(a))
    return figure


def gallery(fields: Fields, labels: list[str]) -> Figure:
    figure, grid = _grid(len(labels), 5)
    for axes, label in zip(grid, labels, strict=True):
        a = fields[f"{label}/a"]
        _show(axes[0], a, f"a: {label}", len(a), "cividis")
        for pair, (key, name, colours) in zip((axes[1:3], axes[3:]), _QUANTITIES, strict=True):
            reference = fields[f"{label}/{key}"]
            style = len(a), colours, _limits(reference)
            _show(pair[0], reference, f"{name}: reference", *style)
            _show(pair[1], fields[f"{label}/ppno_{key}"], f"{name}: gated PPNO", *style)
    return figure


def _grid(rows: int, cols: int, aspect: float = 1.0) -> tuple[Figure, Any]:
    """Panels with fixed margins, in inches. Automatic layout is slow for this many."""
    page, left, right, top, bottom = 14, 0.7, 0.9, 0.35, 0.55
    width = page / cols - left - right
    height = rows * (aspect * width + top + bottom)
    margins = {"left": left / page, "right": 1 - right / page, "wspace": (left + right) / width}
    margins |= {"top": 1 - top / height, "bottom": bottom / height}
    margins["hspace"] = (top + bottom) / (aspect * width)
    figure = Figure(figsize=(page, height))
    return figure, figure.subplots(rows, cols, squeeze=False, gridspec_kw=margins)


def _limits(field: Field) -> tuple[float, float]:
    low, high = np.nanpercentile(field, (0.5, 99.5))
    return low, high


def _show_error(axes: Axes, error: Field, title: str, tile: int) -> None:
    reach = _limits(np.abs(error))[1]
    _show(axes, error, title, tile, "RdBu_r", (-reach, reach))


def _show(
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
