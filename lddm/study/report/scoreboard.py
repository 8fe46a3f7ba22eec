"""Each claim of the paper beside this run's figure. A claim made in words states our test."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from lddm.study.report import paper, reasons
from lddm.study.report.tables import Tables

_VARIANTS = {
    "Anderson": " with Anderson acceleration",
    "alternating": " of alternating Schwarz",
    "coarse level": " with a coarse level",
}


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    held: bool
    reason: str
    """Why it would fail. It is shown only if it does."""


def scoreboard(tables: Tables, curves: Tables) -> pd.DataFrame:
    """``curves`` holds each case's errors, sweep by sweep."""

    def claims(network: str) -> list[Claim]:
        on_cases = _on_cases(tables, curves, network)
        return [*_on_tiles(tables, network), *on_cases, *_on_joining(tables, network)]

    return _table(claims)


def our_own_tests(tables: Tables, curves: Tables) -> pd.DataFrame:
    """Not among the paper's claims, and not counted with them."""

    def claims(network: str) -> Iterator[Claim]:
        rows = _rows(tables["resolution"], network)
        where, why = "at other resolutions without retraining", reasons.resolution(rows, network)
        yield _stays_low(where, rows.u.max(), _tile_error(tables, network), why)
        for variant, how in _VARIANTS.items():
            for name in paper.CASES:
                if (method := f"{network}, {variant}") in (case := _case(tables, name)).index:
                    yield _iterations(name, case, curves[name], method, how)

    return _table(claims)


def _table(claims_of: Callable[[str], Iterable[Claim]]) -> pd.DataFrame:
    """One row for each claim and network."""
    rows = [{"network": k} | claim._asdict() for k in paper.NETWORKS for claim in claims_of(k)]
    table = pd.DataFrame(rows).astype({"held": bool})
    return table.assign(reason=table.reason.mask(table.held, ""))


def side_by_side(board: pd.DataFrame) -> pd.DataFrame:
    """A column for each network, whose cells are its verdict and its figure, and a count."""
    cells = board.assign(cell=board.held.map({True: "yes: ", False: "no: "}) + board.ours)
    table = cells.drop_duplicates("claim")[["claim", "paper"]].rename(
        columns={"paper": "published"}
    )
    for network, title in paper.NETWORKS.items():
        table[title] = cells.cell[cells.network == network].to_numpy()
    held = board.groupby("network").held
    counts = {title: f"{held.sum()[k]} of {held.size()[k]}" for k, title in paper.NETWORKS.items()}
    return pd.concat([table, pd.DataFrame([{"claim": "Held", "published": ""} | counts])])


def _rows(table: pd.DataFrame, method: str) -> pd.DataFrame:
    return table[table.method == method]


def _tile_error(tables: Tables, network: str) -> float:
    return tables["tiles"].set_index("method").u[network]


def _case(tables: Tables, name: str) -> pd.DataFrame:
    return tables["cases"][tables["cases"].case == name].set_index("method")


def _at_most(claim: str, theirs: float, ours: float, reason: str, unit: str = " %") -> Claim:
    return Claim(claim, f"{theirs:g}{unit}", f"{ours:.3g}{unit}", ours <= theirs, reason)


def _stays_low(where: str, worst: float, usual: float, reason: str) -> Claim:
    claim = f"The error in u stays low {where} (at most twice the test error)"
    ours = f"up to {worst / usual:.2g} times"
    return Claim(claim, "nearly constant", ours, worst <= 2 * usual, reason)


def _on_tiles(tables: Tables, network: str) -> Iterator[Claim]:
    tiles, native = tables["tiles"].set_index("method"), _tile_error(tables, network)
    size, boundary_ratio = reasons.size(tables, network), tiles.boundary_ratio[network]
    yield _at_most("Tile error in u", paper.TILE_MODELS["ppno"]["paper_u"], native, size)
    yield _at_most("Tile error in ∂u/∂x", paper.TILE_GRADIENT, tiles.gradient_x[network], size)
    order = tiles.u[[network, *paper.BASELINES]].rename({network: "ppno"}).sort_values().index
    theirs, ours = (" < ".join(names).upper() for names in (paper.TILE_MODELS, order))
    claim = "The PPNO beats five baselines of its size"
    yield Claim(claim, theirs, ours, order[0] == "ppno", reasons.RANKING)
    yield Claim(
        "The gradient error is an order of magnitude higher on grain boundaries (5 times or more)",
        "about 10 times",
        f"{boundary_ratio:.2g} times",
        boundary_ratio >= 5,
        reasons.boundary_ratio(tables, network),
    )
    # The paper's test retrains, and then the yardstick is the best of the retrained models.
    rows = _rows(tables["resolution"], f"{network}, retrained")
    usual = rows.u.min() if len(rows) else native
    rows = rows if len(rows) else _rows(tables["resolution"], network)
    yield _stays_low("at other resolutions", rows.u.max(), usual, reasons.resolution(rows, network))
    worst = _rows(tables["generalisation"], network).u.max()
    yield _stays_low(
        "on other microstructures", worst, native, reasons.microstructures(tables, network)
    )


def _on_cases(tables: Tables, curves: Tables, network: str) -> Iterator[Claim]:
    for name, theirs in paper.CASES.items():
        case = _case(tables, name)
        for column, symbol in (("u", "u"), ("gradient_x", "∂u/∂x")):
            claim, ours = f"{paper.TITLES[name]}: error in {symbol}", case[column][network]
            found = _at_most(claim, theirs[column], ours, reasons.case_error(case, column))
            yield _if_whole(found, case, network)
        yield _iterations(name, case, curves[name], network)


def _if_whole(claim: Claim, case: pd.DataFrame, method: str) -> Claim:
    """A figure from a smaller domain is shown, but cannot hold a claim about the whole one."""
    if (count := case.domain_tiles[method]) == case.domain_tiles["exact tiles"]:
        return claim
    reason = "This profile runs the network on a smaller domain, so the claim was not tested."
    return claim._replace(ours=f"{claim.ours} on {count:.0f} tiles", held=False, reason=reason)


def _iterations(
    name: str, case: pd.DataFrame, curve: pd.DataFrame, method: str, how: str = ""
) -> Claim:
    title, theirs = f"{paper.TITLES[name]}: iterations{how}", paper.CASES[name]["iterations"]
    reason = reasons.iterations(
        case, method, curve[(curve.method == method) & (curve.iteration <= theirs)]
    )
    claim = _at_most(title, theirs, case.iterations[method], reason, "")
    if not case.converged[method]:
        claim = claim._replace(held=False, reason=reasons.CONVERGENCE)
    return _if_whole(claim, case, method)


def _on_joining(tables: Tables, network: str) -> Iterator[Claim]:
    cases = _rows(tables["cases"], network).set_index("case")
    growth = cases.u["square"] / _tile_error(tables, network)
    yield Claim(
        "Joining tiles keeps the error in u of the same order (under 10 times the tile's)",
        f"{paper.CASES['square']['u'] / paper.TILE_MODELS['ppno']['paper_u']:.2g} times",
        f"{growth:.2g} times",
        growth < 10,
        reasons.JOINING,
    )
    count, why = int(cases.converged[list(paper.RECTANGLES)].sum()), reasons.CONVERGENCE
    yield Claim("Converges on the three rectangles", "3 of 3", f"{count} of 3", count == 3, why)
    robustness = _rows(tables["robustness"], network).set_index("varied")
    for varied, row in robustness.iterrows():
        ours = "every trial" if row.converged else "not every trial"
        yield Claim(f"Converges whatever the {varied}", "every trial", ours, row.converged, why)
    start = robustness.loc["initial state"]
    yield Claim(
        "The answer does not depend on the initial state (within a tenth of its error)",
        "negligible",
        f"{start.from_first:.2g} % apart",
        start.from_first <= start.u / 10,
        reasons.START,
    )
