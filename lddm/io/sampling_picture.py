"""k and the porosity against the size of the blocks that they were found on."""

from collections.abc import Mapping, Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np


def plot_sampling(
    path: Path, rows: Sequence[Mapping[str, Any]], summary: Mapping[str, Any]
) -> None:
    from matplotlib.figure import Figure

    own, found, shape = summary["within_mask"] or summary, summary["sampling"], summary["shape"]
    rows, cells = (
        [row for row in rows if row["is_inside"]],
        prod(shape) * (summary["mask_fraction"] or 1),
    )
    panels = {name: (own[name], each and each["error"]) for name, each in found.items()}
    if own["porosity"] is not None:
        errors = [each["porosity_error"] for each in found.values() if each]
        panels["porosity"] = own["porosity"], errors[0] if errors else None
    figure = Figure(figsize=(0.6 + 3.8 * len(panels), 4.2), layout="constrained")
    sizes, whole = (
        np.array([row["cells"] for row in rows]) ** (1 / len(shape)),
        cells ** (1 / len(shape)),
    )
    line = np.linspace(min(sizes, default=whole / 4), whole, 50)
    for axes, (name, (value, error)) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        axes.plot(sizes, [row[name] for row in rows], ".", alpha=0.5, label="a block")
        axes.set(title=name, xlabel="side of the block, in cells")
        if value and error:
            spread = value * np.log1p(error) * (whole / line) ** (len(shape) / 2)
            band = np.maximum(value - spread, 0), value + spread
            axes.fill_between(
                line, *band, color="C1", alpha=0.2, label="nine in ten should lie here"
            )
            axes.set(title=f"{name}: ±{error:.1%} for the whole")
        axes.plot(whole, np.nan if value is None else value, "ko", label="the whole sample")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3,
        frameon=False,
    )
    figure.savefig(path, dpi=110)
