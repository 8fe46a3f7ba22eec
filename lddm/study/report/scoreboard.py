"""Each claim of the paper beside this run's figure. A claim made in words states our test."""

from collections.abc import Iterator

import pandas as pd

from lddm.study.report import paper
from lddm.study.report.tables import Tables

Claim = tuple[str, str, str, bool]


def scoreboard(tables: Tables, boundary_ratio: float) -> pd.DataFrame:
    claims = [*_on_tiles(tables, boundary_ratio), *_on_large_domains(tables)]
    return pd.DataFrame(claims, columns=["claim", "paper", "ours", "held"])


def _at_most(claim: str, theirs: float, ours: float, unit: str = " %") -> Claim:
    return claim, f"{theirs:g}{unit}", f"{ours:.3g}{unit}", bool(ours <= theirs)


def _on_tiles(tables: Tables, boundary_ratio: float) -> Iterator[Claim]:
    tiles = tables["tiles"].set_index("method")
    native = tiles.u["ppno"]
    yield _at_most("Tile error in u", paper.TILE_MODELS["ppno"]["paper_u"], native)
    yield _at_most("Tile error in ∂u/∂x", paper.TILE_GRADIENT, tiles.gradient_x["ppno"])
    order = tiles.u[list(paper.TILE_MODELS)].sort_values().index
    ranks = (" < ".join(names).upper() for names in (paper.TILE_MODELS, order))
    yield "The PPNO beats four baselines of its size", next(ranks), next(ranks), order[0] == "ppno"
    yield (
        "The gradient error is an order of magnitude higher on grain boundaries (5 times or more)",
        "about 10 times",
        f"{boundary_ratio:.2g} times",
        bool(boundary_ratio >= 5),
    )
    yield _stays_low("at other resolutions", *_at_other_resolutions(tables, native))
    worst = tables["generalisation"].query("method == 'ppno'").u.max()
    yield _stays_low("on other microstructures", worst, native)


def _at_other_resolutions(tables: Tables, native: float) -> tuple[float, float]:
    """The paper's test retrains, and then the yardstick is the best of the retrained models."""
    retrained = tables["resolution"].query("method == 'ppno, retrained'").u
    if len(retrained):
        return retrained.max(), retrained.min()
    return tables["resolution"].query("method == 'ppno'").u.max(), native


def _stays_low(where: str, worst: float, usual: float) -> Claim:
    return (
        f"The error in u stays low {where} (at most twice the test error)",
        "nearly constant",
        f"up to {worst / usual:.2g} times",
        bool(worst <= 2 * usual),
    )


def our_own_tests(tables: Tables) -> pd.DataFrame:
    """Stricter than the paper's claims, and not counted among them."""
    native = tables["tiles"].set_index("method").u["ppno"]
    worst = tables["resolution"].query("method == 'ppno'").u.max()
    row = _stays_low("at other resolutions without retraining", worst, native)
    return pd.DataFrame([row], columns=["test", "paper", "ours", "held"]).drop(columns="paper")


def _on_large_domains(tables: Tables) -> Iterator[Claim]:
    cases = tables["cases"].query("method == 'ppno'").set_index("case")
    for name, theirs in paper.CASES.items():
        title, ours = paper.TITLES[name], cases.loc[name]
        yield _at_most(f"{title}: error in u", theirs["u"], ours.u)
        yield _at_most(f"{title}: error in ∂u/∂x", theirs["gradient_x"], ours.gradient_x)
        *text, held = _at_most(f"{title}: iterations", theirs["iterations"], ours.iterations, "")
        yield text[0], text[1], text[2], held and bool(ours.converged)
    growth = cases.u["square"] / tables["tiles"].set_index("method").u["ppno"]
    yield (
        "Joining tiles keeps the error in u of the same order (under 10 times the tile's)",
        f"{paper.CASES['square']['u'] / paper.TILE_MODELS['ppno']['paper_u']:.2g} times",
        f"{growth:.2g} times",
        bool(growth < 10),
    )
    converged = int(cases.converged[list(paper.RECTANGLES)].sum())
    yield "Converges on the three rectangles", "3 of 3", f"{converged} of 3", converged == 3
    robustness = tables["robustness"].query("method == 'ppno'").set_index("varied")
    for varied, row in robustness.iterrows():
        ours = "every trial" if row.converged else "not every trial"
        yield f"Converges whatever the {varied}", "every trial", ours, bool(row.converged)
    start = robustness.loc["initial state"]
    yield (
        "The answer does not depend on the initial state (within a tenth of its error)",
        "negligible",
        f"{start.from_first:.2g} % apart",
        bool(start.from_first <= start.u / 10),
    )
