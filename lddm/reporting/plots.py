"""Rows of panels with a line for each method. A method has its colour, and a variant its marker."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_MARKERS = {"fixed kernels": "x", "retrained": "s", "network off": "x", "Anderson": "^"}
_MARKERS |= {"alternating": "s", "coarse level": "D"}
_OTHER = "#000000"


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(12, 4.8), layout="constrained")
    found = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in found:
        axes.grid(alpha=0.3)
    return figure, found


def lines(
    axes: Axes, table: pd.DataFrame, x: str, y: str, colours: Mapping[str, str], **style: str
) -> None:
    if y not in table:
        return
    for method, rows in table.dropna(subset=y).groupby("method", sort=False):
        family, _, variant = method.partition(", ")
        options: dict[str, Any] = {"label": method, "color": colours.get(family, _OTHER)} | style
        if "marker" in style and variant in _MARKERS:
            options |= {"marker": _MARKERS[variant], "markersize": 4, "linewidth": 0.7}
        axes.plot(rows[x], rows[y], **options)


def with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
    return figure
