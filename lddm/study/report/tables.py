"""The stages' rows, aggregated into the report's tables."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from lddm.study.report import paper

Tables = dict[str, pd.DataFrame]

_ERRORS = ["u", "gradient", "gradient_x", "energy"]
_KEYS = ("case", "phases", "scans", "family", "varied", "nodes", "tiles", "overlap", "method")


def aggregate(results: Path) -> Tables:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(results / f"{name}.csv")

    def means(rows: pd.DataFrame, key: str, *more: str) -> pd.DataFrame:
        return rows.groupby([key, "method"], sort=False)[_ERRORS + list(more)].mean().reset_index()

    robustness = read("robustness").groupby(["varied", "method"], sort=False)
    scaling = read("scaling")
    return {
        "tiles": _tiles(read("compare/tiles"), read("compare/sizes")),
        "estimate": _estimate(read("estimate")),
        "specimen": specimen_table(read("specimen"), "phases"),
        "specimen_scans": specimen_table(read("specimen"), "scans"),
        "walls": specimen_table(read("walls"), "scans"),
        "resolution": means(read("resolution"), "nodes"),
        "generalisation": means(read("generalisation/tiles"), "family", "iterations"),
        "cases": pd.concat([_case(name, read(f"{name}/summary")) for name in paper.TITLES]),
        "beyond": pd.concat(read(f"{name}/summary").assign(case=name) for name in paper.BEYOND)
        .set_index("case")
        .reset_index(),
        "robustness": robustness.agg(
            u=("u", "mean"),
            u_least=("u", "min"),
            u_worst=("u", "max"),
            gradient=("gradient", "mean"),
            iterations=("iterations", "max"),
            converged=("converged", "all"),
            from_first=("from_first", "max"),
        ).reset_index(),
        "scaling": scaling[
            ["varied", "tiles", "overlap", "method", "iterations", "converged", "u", "gradient"]
        ],
    }


def metrics(tables: Tables) -> dict[str, Any]:
    """Every error of ours by table and row. Times are left out, so two runs can be compared."""
    tree: dict[str, Any] = {}
    for name, table in tables.items():
        for row in table[table.method != "paper"].to_dict("records"):
            branch = tree.setdefault(name, {})
            for key in _KEYS:
                if key in row:
                    label = str(row[key]).replace(",", "").replace(" ", "_").replace(".", "_")
                    branch = branch.setdefault(label, {})
            branch |= {k: float(f"{row[k]:.6g}") for k in (*_ERRORS, "k") if pd.notna(row.get(k))}
    return tree


def headlines(tables: Tables) -> dict[str, dict[str, float]]:
    """By method, the few figures that `dvc metrics show` prints. Errors are in per cent."""
    tiles, held = tables["tiles"].set_index("method"), tables["scoreboard"].groupby("network").held
    square = tables["cases"].query("case == 'square'").set_index("method")
    found = {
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
    found["estimate"] = {"k": tables["estimate"].set_index("method").k["estimate"]}
    found["specimen"] = {"k": tables["specimen"].query("method == 'learned links'").k.mean()}
    found["walls"] = {"k": tables["walls"].query("method == 'learned walls'").k.mean()}
    return {
        name: {key: json.loads(f"{value:.3g}") for key, value in row.items() if pd.notna(value)}
        for name, row in found.items()
    }


def _estimate(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.groupby("method", sort=False).agg(
        k=("k", "mean"), k_worst=("k", "max"), cost=("seconds", "sum")
    )
    return table.assign(cost=table.cost / table.cost["on the voxels"]).reset_index()


def specimen_table(rows: pd.DataFrame, key: str) -> pd.DataFrame:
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


def _tiles(rows: pd.DataFrame, sizes: pd.DataFrame) -> pd.DataFrame:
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
    table = table.join(sizes.set_index("method")).join(published)
    first = ["parameters", "paper_parameters", "paper_u"]
    return table[first + [column for column in table if column not in first]].reset_index()


def _case(name: str, summary: pd.DataFrame) -> pd.DataFrame:
    published = [{"method": "paper"} | paper.CASES[name]] if name in paper.CASES else []
    rows = published + summary.to_dict("records")
    columns = ["case", "method", "domain_tiles", *_ERRORS, "iterations", "converged", "seconds"]
    return pd.DataFrame(rows).assign(case=name)[columns]
