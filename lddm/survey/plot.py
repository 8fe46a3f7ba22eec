"""A survey's plot of tortuosity against porosity."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np

from lddm.survey.quotes import Quote

_MARKERS = {"x": "o", "y": "s", "z": "^"}


def plot_tortuosity(grouped: Sequence[tuple[str, Quote]]) -> bytes | None:
    """As a PNG; None if no scan has a tortuosity."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    points: list[tuple[str, Any]] = [
        (group, each) for group, each in grouped if each.tortuosity and each.porosity
    ]
    if not points:
        return None
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes, colours = figure.subplots(), {g: f"C{k}" for k, g in enumerate(dict(points))}
    for group, axis in dict.fromkeys((group, each.axis) for group, each in points):
        own = [each for name, each in points if (name, each.axis) == (group, axis)]
        places = [each.porosity for each in own], [each.tortuosity for each in own]
        axes.plot(*places, _MARKERS[axis], color=colours[group])
        spans = [(each.porosity, *each.tortuosity_span) for each in own if each.tortuosity_span]
        axes.vlines(*np.reshape(spans, (-1, 3)).T, color=colours[group])
    least = min(each.porosity or 1 for _, each in points)
    curve = axes.plot(line := np.linspace(0.8 * least, 1, 100), line**-0.5, "--", color="grey")
    handles = [Line2D([], [], color=colour, linewidth=5) for colour in colours.values()]
    used = sorted({each.axis for _, each in points})
    handles += [Line2D([], [], color="black", marker=_MARKERS[k], linestyle="") for k in used]
    names = [name.encode(errors="replace").decode() for name in colours]
    labels = [*names, *(f"along {k}" for k in used), "Bruggeman"]
    for text in figure.legend(
        handles + curve, labels, loc="outside right upper", frameon=False
    ).texts:
        text.set_parse_math(False)
    axes.set(xlabel="porosity (the conducting fraction)", ylabel="tortuosity factor")
    axes.grid(alpha=0.3)
    figure.savefig(picture := BytesIO(), format="png", dpi=110)
    return picture.getvalue()
