"""The stages' rows, aggregated into the report's tables."""

from pathlib import Path

import pandas as pd

from lddm.reporting.pages import Tables

BEYOND = {
    "disc": "A disc, by the gated PPNO.",
    "nonlinear": "A square that conducts as a + 4u², by the gated PPNO.",
    "in_time": "A square some time after its rim was set, by exact tiles.",
}


def aggregate(results: Path) -> Tables:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(results / f"{name}.csv")

    corrector = read("corrector").groupby(["family", "method"], sort=False)
    beyond = pd.concat(read(f"{name}/summary").assign(case=name) for name in BEYOND)
    scaling = ["varied", "tiles", "overlap", "method", "iterations", "converged", "u", "gradient"]
    return {
        "estimate": _estimate(read("estimate")),
        "specimen": _by_scans(read("specimen"), "phases"),
        "specimen_scans": _by_scans(read("specimen"), "scans"),
        "walls": _by_scans(read("walls"), "scans"),
        "corrector": corrector.mean().reset_index(),
        "beyond": beyond.set_index("case").reset_index(),
        "scaling": read("scaling")[scaling],
    }


def headlines(tables: Tables) -> dict[str, dict[str, float]]:
    """The mean error in k of each network, in per cent."""
    return {
        "estimate": {"k": tables["estimate"].set_index("method").k["estimate"]},
        "specimen": {"k": tables["specimen"].query("method == 'learned links'").k.mean()},
        "walls": {"k": tables["walls"].query("method == 'learned walls'").k.mean()},
    }


def _estimate(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.groupby("method", sort=False).agg(
        k=("k", "mean"), k_worst=("k", "max"), cost=("seconds", "sum")
    )
    return table.assign(cost=table.cost / table.cost["on the voxels"]).reset_index()


def _by_scans(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    rows = rows.assign(scans=rows.dimensions.map({2: "images, ", 3: "volumes, "}) + rows.scanner)
    table = rows.groupby([key, "method"], sort=False).agg(
        k=("k", "mean"),
        k_median=("k", "median"),
        k_worst=("k", "max"),
        null=("k", lambda errors: 100 * errors.isna().mean()),
        covered=("covered", "mean"),
        width=("width", "median"),
        cost=("seconds", "sum"),
    )
    plain = table.cost.xs("on the voxels", level="method")
    return (
        table.assign(cost=table.cost.div(plain, level=key))
        .reset_index()
        .sort_values(key, kind="stable")
    )
