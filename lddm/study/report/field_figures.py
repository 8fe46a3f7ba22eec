"""Pictures of microstructures and fields."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lddm.core.arrays import Field
from lddm.reporting.pictures import colour_limits, panel_grid, show, show_error
from lddm.study.report.paper import shown

Fields = Mapping[str, Field]
_QUANTITIES = (("u", "u", "viridis"), ("ux", "∂u/∂x", "magma"))


def at_a_glance(fields: Fields, tile: int) -> Figure:
    rows, cols = fields["a"].shape
    figure, (axes,) = panel_grid(1, 4, rows / cols)
    show(axes[0], fields["a"], "Microstructure a", tile, "cividis")
    for panel, (key, name, colours) in zip(axes[1:], _QUANTITIES, strict=False):
        predicted = fields[key] + fields[f"printed_{key}_error"]
        show(panel, predicted, name, tile, colours, colour_limits(predicted))
    show_error(axes[3], fields["printed_ux_error"], "error in ∂u/∂x", tile)
    return figure


def case_setup(fields: Fields, tile: int) -> Figure:
    rows, cols = fields["a"].shape
    figure, ((boundary, grains, tiles),) = panel_grid(1, 3, max(rows / cols, 0.5))
    boundary.plot(np.linspace(0, 1, len(fields["g"])), fields["g"])
    boundary.set(title="Boundary values", xlabel="fraction of the perimeter", ylabel="g")
    show(grains, fields["a"], "Microstructure a", tile, "cividis")
    tiles.set(title=f"{len(fields['origins'])} tiles", xlabel="x / tile", ylabel="y / tile")
    tiles.set(xlim=(0, cols / tile), ylim=(0, rows / tile), aspect="equal")
    for top, left in fields["origins"]:
        corner = (left / tile, (rows - top) / tile - 1)
        tiles.add_patch(Rectangle(corner, 1, 1, facecolor="#1f77b440", edgecolor="#123", lw=0.5))
    return figure


def case_fields(fields: Fields, tile: int) -> Figure:
    rows, cols = fields["a"].shape
    wide = cols > 2 * rows
    figure, grid = panel_grid(4, 2, rows / cols) if wide else panel_grid(2, 4, rows / cols)
    grid = grid.T if wide else grid
    for axes, (key, name, colours) in zip(grid, _QUANTITIES, strict=True):
        reference, limits = fields[key], colour_limits(fields[key])
        show(axes[0], reference, f"{name}: reference", tile, colours, limits)
        predicted = reference + fields[f"printed_{key}_error"]
        show(axes[1], predicted, f"{name}: paper's PPNO", tile, colours, limits)
        for panel, method in zip(axes[2:], ("printed", "ppno"), strict=True):
            show_error(
                panel, fields[f"{method}_{key}_error"], f"error of the {shown(method)}", tile
            )
    return figure


def median_tile(fields: Fields, label: str) -> Figure:
    (figure, grid), a = panel_grid(2, 4), fields[f"{label}/a"]
    show(grid[0, 0], a, "Microstructure a", len(a), "cividis")
    u = fields[f"{label}/u"]
    g = np.concatenate([np.rot90(u, side)[0, :-1] for side in range(4)])
    grid[1, 0].plot(np.linspace(0, 1, len(g)), g)
    grid[1, 0].set(title="Boundary values", xlabel="fraction of the perimeter", ylabel="g")
    for axes, (key, name, colours) in zip(grid, _QUANTITIES, strict=True):
        reference, predicted = fields[f"{label}/{key}"], fields[f"{label}/predicted_{key}"]
        show(axes[1], reference, f"{name}: reference", len(a), colours, colour_limits(reference))
        show(axes[2], predicted, f"{name}: paper's PPNO", len(a), colours, colour_limits(reference))
        show_error(axes[3], predicted - reference, "error", len(a))
    return figure


def gallery(fields: Fields, labels: list[str]) -> Figure:
    figure, grid = panel_grid(len(labels), 5)
    for axes, label in zip(grid, labels, strict=True):
        a = fields[f"{label}/a"]
        show(axes[0], a, f"a: {label}", len(a), "cividis")
        for pair, (key, name, colours) in zip((axes[1:3], axes[3:]), _QUANTITIES, strict=True):
            reference = fields[f"{label}/{key}"]
            style = len(a), colours, colour_limits(reference)
            show(pair[0], reference, f"{name}: reference", *style)
            show(pair[1], fields[f"{label}/predicted_{key}"], f"{name}: paper's PPNO", *style)
    return figure
