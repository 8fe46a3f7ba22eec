"""A result's answer, and the values on its blocks, drawn on a Matplotlib figure."""

from collections.abc import Sequence
from math import ceil, prod
from textwrap import fill
from typing import Any

import numpy as np

from lddm.measure.answer import Line
from lddm.measure.result import Result
from lddm.measure.sampling import in_words

_PANELS_ACROSS = 5


def panels(
    figure: Any, count: int, width: float, height: float, across: int = _PANELS_ACROSS
) -> list[Any]:
    rows, columns = ceil(count / across), min(count, across)
    figure.set(
        size_inches=(0.4 + width * columns, 0.4 + height * rows), layout_engine="constrained"
    )
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def label_of(line: Line) -> str:
    return f"{line.name} ({line.quantity.unit})" if line.quantity.unit else line.name


def draw_answer(figure: Any, lines: Sequence[Line]) -> Any:
    """A panel for each quantity, with a point and its interval for each axis."""
    labels = [*dict.fromkeys(map(label_of, lines))]
    for axes, label in zip(panels(figure, len(labels), 2.2, 3), labels, strict=True):
        own = [line for line in lines if label_of(line) == label]
        for place, line in enumerate(own):
            if (quantity := line.quantity).value is None:
                axes.text(place, 0.5, "none", ha="center", transform=axes.get_xaxis_transform())
                continue
            axes.plot(place, quantity.value, "o", color="C0")
            if quantity.interval:
                axes.plot([place] * 2, quantity.interval, "_-", color="C0")
        axes.set_xticks(
            range(len(own)),
            [
                f"{line.axis}\n{line.cells[-1]}".strip() if len(own) == 1 else line.axis
                for line in own
            ],
        )
        axes.set(title=fill(label, 16), xlim=(-0.5, len(own) - 0.5))
        if not any(line.quantity.value is not None for line in own):
            axes.set_yticks([])
    return figure


def draw_subvolumes(figure: Any, result: Result) -> Any:
    rows, whole = result.block_rows["subvolumes"], result.sampled()
    is_porous = all(row["porosity"] is not None for row in rows) and "porosity" in result.best
    key, across = ("porosity", "porosity") if is_porous else ("mean_a", "mean conductivity")
    for axes, (name, value) in zip(
        panels(figure, len(whole), 3.8, 3.4), whole.items(), strict=True
    ):
        axes.plot(*([row[k] for row in rows] for k in (key, name)), "o", label="a block")
        axes.axhline(np.nan if value is None else value, color="black", label="the whole sample")
        axes.set(xlabel=f"the block's {across}", ylabel=_named(result, name))
    figure.axes[0].legend()
    return figure


def draw_sampling(figure: Any, result: Result) -> Any:
    """Each value and the porosity, against the size of the blocks that they were found on."""
    rows = [row for row in result.block_rows["sampling"] if row["is_inside"]]
    errors, values, ndim = result.sampling or {}, result.own.sampled(), len(result.shape)
    shown = {name: (values[name], each.error if each else None) for name, each in errors.items()}
    if (porosity := getattr(result.own, "porosity", None)) is not None:
        shown["porosity"] = porosity, next((k.porosity_error for k in errors.values() if k), None)
    sizes = np.array([row["cells"] for row in rows]) ** (1 / ndim)
    whole = (prod(result.shape) * (result.mask_fraction or 1)) ** (1 / ndim)
    line = np.linspace(min(sizes, default=whole / 4), whole, 50)
    for axes, (name, (value, error)) in zip(
        panels(figure, len(shown), 3.8, 3.8), shown.items(), strict=True
    ):
        axes.plot(sizes, [row[name] for row in rows], ".", alpha=0.5, label="a block")
        axes.set(xlabel="side of the block, in cells", ylabel=_named(result, name))
        if value and error:
            spread = value * np.log1p(error) * (whole / line) ** (ndim / 2)
            band = np.maximum(value - spread, 0), value + spread
            axes.fill_between(
                line, *band, color="C1", alpha=0.2, label="nine in ten should lie here"
            )
            axes.set(title=f"{in_words(error)} for the whole")
        axes.plot(whole, np.nan if value is None else value, "ko", label="the whole sample")
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _named(result: Result, key: str) -> str:
    quantity = result.best[key]
    title = Line.of(key, quantity, result.k_name).title
    return f"{title} ({quantity.unit})" if quantity.unit else title
