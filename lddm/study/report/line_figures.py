"""Plots of errors and iterations."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from lddm.reporting.plots import lines, panels, with_legend
from lddm.study.report.paper import named, shown

_COLOURS = {shown("printed"): "#d55e00", shown("ppno"): "#0072b2"}
_COLOURS |= {"exact tiles": "#009e73", "ignores a": "#777777"}


def training(curves: Mapping[str, pd.DataFrame]) -> Figure:
    """``curves`` go by model, and have the validation error as a fraction."""
    figure, (of_u, of_gradient) = panels(2)
    others = iter(["#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777"])
    for name, curve in curves.items():
        label = shown(name.removesuffix("_u").removesuffix("_gradient"))
        colour = _COLOURS.get(label) or next(others, "#000000")
        axes = of_gradient if name.endswith("_gradient") else of_u
        axes.semilogy(curve.step, 100 * curve.validation, label=label, color=colour)
    for axes, quantity in ((of_u, "u"), (of_gradient, "the gradient")):
        axes.set(xlabel="step", ylabel=f"error in {quantity} (%)")
        axes.legend()
    return figure


def errors_against(table: pd.DataFrame, key: str, label: str) -> Figure:
    figure, both = panels(2)
    for axes, quantity in zip(both, ("u", "gradient"), strict=True):
        lines(axes, named(table).astype({key: str}), key, quantity, _COLOURS, marker="o")
        axes.set(xlabel=label, ylabel=f"error in {quantity} (%)", yscale="log")
        axes.tick_params("x", rotation=45 if key == "family" else 0)
    return with_legend(figure)


def convergence(curves: pd.DataFrame) -> Figure:
    quantities = ("u", "gradient") if "successive_gradient" in curves else ("u",)
    (figure, found), curves = panels(len(quantities)), named(curves)
    for axes, quantity in zip(found, quantities, strict=True):
        lines(axes, curves, "iteration", quantity, _COLOURS, marker=".")
        lines(
            axes, curves, "iteration", f"successive_{quantity}", _COLOURS, linestyle="--", label="_"
        )
        axes.set(xlabel="sweep", ylabel=f"error in {quantity} (%)", xscale="log", yscale="log")
    return with_legend(figure)


def robustness(trials: pd.DataFrame) -> Figure:
    figure, found = panels(3)
    for axes, (varied, rows) in zip(
        found, named(trials).groupby("varied", sort=False), strict=True
    ):
        numbered = rows.assign(trial=(rows.groupby("method").cumcount() + 1).astype(str))
        lines(axes, numbered, "trial", "u", _COLOURS, marker="o", linestyle="")
        axes.set(
            title=f"Varying the {varied}", xlabel="trial", ylabel="error in u (%)", yscale="log"
        )
    return with_legend(figure)
