"""The stages' rows, aggregated into the report's tables."""

import json
from pathlib import Path

import pandas as pd

from lddm.reporting.pages import Tables
from lddm.study.report import paper

_ERRORS = ["u", "gradient", "gradient_x", "energy"]


def aggregate(results: Path, curves: Tables) -> Tables:
    """``curves`` holds each case's errors, sweep by sweep."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(results / f"{name}.csv")

    def means(rows: pd.DataFrame, key: str) -> pd.DataFrame:
        return rows.groupby([key, "method"], sort=False)[_ERRORS].mean().reset_index()

    robustness = read("robustness").groupby(["varied", "method"], sort=False)
    return {
        "weights": (weights := _weights(results / "scored")),
        "tiles": _tiles(read("compare/tiles"), read("compare/sizes"), weights),
        "resolution": means(read("resolution"), "nodes"),
        "generalisation": means(read("generalisation/tiles"), "family"),
        "cases": pd.concat(_case(k, read(f"{k}/summary"), curves[k]) for k in paper.TITLES),
        "robustness": robustness.agg(
            trials=("u", "size"),
            u=("u", "mean"),
            u_least=("u", "min"),
            u_worst=("u", "max"),
            gradient=("gradient", "mean"),
            iterations=("iterations", "max"),
            converged=("converged", "sum"),
            from_first=("from_first", "max"),
        ).reset_index(),
    }


def headlines(tables: Tables) -> dict[str, dict[str, float]]:
    """By network. Errors are in per cent."""
    tiles, held = tables["tiles"].set_index("method"), tables["scoreboard"].groupby("network").held
    square = tables["cases"].query("case == 'square'").set_index("method")
    return {
        name: {
            "tile_u": tiles.u[name],
            "tile_ux": tiles.gradient_x[name],
            "square_u": square.u[name],
            "square_ux": square.gradient_x[name],
            "sweeps": square.iterations[name],
            "claims": held.sum()[name],
        }
        for name in paper.NETWORKS
    }


def _weights(folder: Path) -> pd.DataFrame:
    """How each scored model was trained."""
    rows = []
    for stage, source in json.loads((folder / "sources.json").read_bytes()).items():
        (kind, _, name), settings = stage.partition("@"), source["settings"]
        model = f"{name}_u" if kind == "retrain" else name
        row = {"model": f"{name}_retrained" if kind == "retrain" else name}
        for key in ("steps", "batch", "loads", "learning_rate"):
            row[key] = settings.get(f"models.{model}.{key}") or settings[f"training.{key}"]
        if kind == "retrain":
            row["steps"] = settings["resolution.steps"]
        row["processor_minutes"] = round(source["processor_seconds"] / 60, 1)
        rows.append(
            row | {"profile": source["profile"], "commit": (source["commit"] or "unknown")[:7]}
        )
    return pd.DataFrame(rows)


def _tiles(rows: pd.DataFrame, sizes: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    table = rows.groupby("method", sort=False).agg(
        u=("u", "mean"),
        u_median=("u", "median"),
        u_worst=("u", "max"),
        gradient=("gradient", "mean"),
        gradient_x=("gradient_x", "mean"),
        energy=("energy", "mean"),
        boundary_ratio=("boundary_ratio", "mean"),
        milliseconds=("seconds", lambda seconds: 1000 * seconds.median()),
    )
    published = pd.DataFrame(paper.TILE_MODELS).T.rename({"ppno": "printed"})
    steps = weights.set_index("model").steps.rename({f"{k}_u": k for k in paper.NETWORKS})
    table = table.join(sizes.set_index("method")).join(steps).join(published)
    first = ["parameters", "sees", "steps", "u", "paper_u", "paper_parameters"]
    return table[first + [column for column in table if column not in first]].reset_index()


def _case(name: str, summary: pd.DataFrame, curve: pd.DataFrame) -> pd.DataFrame:
    rows = summary.to_dict("records")
    if published := paper.CASES.get(name):
        within = curve[(curve.u <= published["u"]) & (curve.gradient_x <= published["gradient_x"])]
        reached = within.groupby("method").seconds_with_gradient.min()
        rows = [row | {"to_published": reached.get(row["method"])} for row in rows]
        rows.insert(0, {"method": "paper"} | published)
    columns = ["case", "method", *_ERRORS, "iterations", "converged", "seconds", "to_published"]
    return (
        pd.DataFrame(rows)
        .assign(case=name)
        .reindex(columns=columns)
        .astype({"to_published": float})
    )
