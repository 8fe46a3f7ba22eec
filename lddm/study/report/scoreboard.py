"""Each claim of the paper beside this run's figure.

A claim is one figure and one limit. Its words name both, and its verdict compares them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from lddm.reporting.pages import Tables
from lddm.study.report import paper, reasons
from lddm.study.shared.inputs.settings import BASELINES, Profile
from lddm.tiles.domains import OVERLAP


@dataclass(frozen=True)
class Evidence:
    settings: Profile
    tables: Tables
    curves: Tables
    """Each case's errors, sweep by sweep."""

    def tile(self, method: str) -> pd.Series:
        return self.tables["tiles"].set_index("method").loc[method]

    def rows(self, table: str, method: str) -> pd.DataFrame:
        return self.tables[table][self.tables[table].method == method]

    def case(self, name: str) -> pd.DataFrame:
        return self.tables["cases"][self.tables["cases"].case == name].set_index("method")

    def has_the_papers(self, case: str | None = None) -> bool:
        """Tiles, and that case. On any others, a published figure is no yardstick."""
        wanted: list[tuple[Any, dict[str, Any]]] = [(self.settings.data, paper.TILES)]
        if case:
            domain = paper.DOMAINS[case] | {"overlap": OVERLAP, "image": None}
            wanted.append((getattr(self.settings.cases, case), domain))
        return all(section.model_dump(include={*keys}) == keys for section, keys in wanted)


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    figure: float
    rule: str
    limit: float
    reason: str
    """Why it would fail. It is shown only if it does."""
    is_tested: bool = True

    @property
    def held(self) -> bool:
        is_within = (
            self.figure <= self.limit if self.rule == "at most" else self.figure >= self.limit
        )
        return bool(self.is_tested and is_within)


def scoreboard(evidence: Evidence) -> pd.DataFrame:
    parts = (_on_tiles, _on_other_tiles, _on_cases, _on_joining)
    return _table(lambda network: (claim for part in parts for claim in part(evidence, network)))


def our_own_tests(evidence: Evidence) -> pd.DataFrame:
    """Not among the paper's claims, and not counted with them."""

    def claims(network: str) -> Iterator[Claim]:
        usual = evidence.tile(network).u
        for method, how, why in (
            (f"{network}, retrained", "on the short schedule of each resolution", reasons.SHORT),
            (network, "at other resolutions without retraining", reasons.FIXED_GRIDS[network]),
        ):
            words = f"The largest error in u {how}, over the fully trained model's test error"
            yield _ratio(words, "", evidence.rows("resolution", method).u.max() / usual, 2, why)
        if evidence.settings.schwarz.alternating:
            yield from (_sweeps(evidence, name, f"{network}, alternating") for name in paper.CASES)

    return _table(claims)


def _table(claims_of: Callable[[str], Iterable[Claim]]) -> pd.DataFrame:
    """One row for each claim and network."""
    rows = []
    for network in paper.NETWORKS:
        for claim in claims_of(network):
            reason = "" if claim.held else claim.reason if claim.is_tested else reasons.NOT_TESTED
            rows.append(
                {"network": network} | claim._asdict() | {"held": claim.held, "reason": reason}
            )
    return pd.DataFrame(rows)


def side_by_side(board: pd.DataFrame) -> pd.DataFrame:
    """A column for each network, whose cells are its verdict and its figure, and a count."""
    verdicts = board.held.map({True: "yes: ", False: "no: "}).where(board.is_tested, "not tested: ")
    cells = board.assign(cell=verdicts + board.ours, published=board.paper)
    table = cells.drop_duplicates("claim")[["claim", "published"]]
    for network, title in paper.NETWORKS.items():
        table[title] = cells.cell[cells.network == network].to_numpy()
    held = board.groupby("network").held
    counts = {title: f"{held.sum()[k]} of {held.size()[k]}" for k, title in paper.NETWORKS.items()}
    return pd.concat([table, pd.DataFrame([{"claim": "Held", "published": ""} | counts])])


def _error(words: str, theirs: float, ours: float, reason: str, is_tested: bool) -> Claim:
    words = f"{words} is at most the published one"
    return Claim(
        words, f"{theirs:g} %", f"{ours:.3g} %", ours, "at most", theirs, reason, is_tested
    )


def _ratio(
    words: str, theirs: str, ratio: float, limit: float, reason: str, rule: str = "at most"
) -> Claim:
    return Claim(
        f"{words}, is {rule} {limit:g}", theirs, f"{ratio:.3g}", ratio, rule, limit, reason
    )


def _all(words: str, theirs: str, count: int, total: int) -> Claim:
    return Claim(
        words, theirs, f"{count} of {total}", count, "at least", total, reasons.CONVERGENCE
    )


def _on_tiles(evidence: Evidence, network: str) -> Iterator[Claim]:
    tile, size = evidence.tile(network), reasons.size(evidence.tile(network))
    for symbol, theirs, ours in (
        ("u", paper.TILE_MODELS["ppno"]["paper_u"], tile.u),
        ("∂u/∂x", paper.TILE_GRADIENT, tile.gradient_x),
    ):
        yield _error(
            f"Tiles: the mean error in {symbol}", theirs, ours, size, evidence.has_the_papers()
        )
    yield _ranking(evidence, network)
    yield _ratio(
        "The mean error in ∇u beside the grain boundaries, over that inside the grains",
        "about 10",
        tile.boundary_ratio,
        5,
        reasons.boundary_ratio(tile, network),
        "at least",
    )


def _ranking(evidence: Evidence, network: str) -> Claim:
    def label(name: str) -> str:
        sees = evidence.tile(name).sees
        part = f" (on {sees:.0f}² nodes)" if sees < evidence.settings.data.nodes else ""
        return "PPNO" if name == network else paper.shown(name) + part

    errors = {name: evidence.tile(name).u for name in (network, *BASELINES)}
    return Claim(
        "The PPNO's error in u is below that of each of five baselines of its size",
        "PPNO < FNO < ViT < FCNN < CNN",
        " < ".join(map(label, sorted(errors, key=errors.__getitem__))),
        sum(errors[network] < errors[name] for name in BASELINES),
        "at least",
        len(BASELINES),
        reasons.RANKING,
    )


def _on_other_tiles(evidence: Evidence, network: str) -> Iterator[Claim]:
    errors = (rows := evidence.rows("resolution", f"{network}, retrained")).u
    words = "Trained alike at each resolution, the largest error in u, over the least"
    claim = _ratio(
        words, "nearly constant", errors.max() / errors.min(), 2, reasons.resolution(rows)
    )
    steps = evidence.tables["weights"].set_index("model").steps[f"{network}_retrained"]
    yield claim._replace(
        ours=f"{claim.ours} ({errors.min():.2g} to {errors.max():.2g} % after {steps:,} steps)",
        is_tested=len(rows) > 1,
    )
    rows, usual = evidence.rows("generalisation", network), evidence.tile(network).u
    words = "The error in u on the worst other microstructure, over the test error"
    yield _ratio(
        words, "nearly constant", rows.u.max() / usual, 2, reasons.microstructures(rows, usual)
    )


def _on_cases(evidence: Evidence, network: str) -> Iterator[Claim]:
    for name, theirs in paper.CASES.items():
        case, is_tested = evidence.case(name), evidence.has_the_papers(name)
        for column, symbol in (("u", "u"), ("gradient_x", "∂u/∂x")):
            words, why = (
                f"{paper.TITLES[name]}: the error in {symbol}",
                reasons.case_error(case, column),
            )
            yield _error(words, theirs[column], case[column][network], why, is_tested)
        yield _sweeps(evidence, name, network)


def _sweeps(evidence: Evidence, name: str, method: str) -> Claim:
    case, curve, theirs = (
        evidence.case(name),
        evidence.curves[name],
        paper.CASES[name]["iterations"],
    )
    count, has_converged = case.iterations[method], case.converged[method]
    kind = method.partition(", ")[2] or "additive"
    early = curve[(curve.method == method) & (curve.iteration <= theirs)]
    return Claim(
        f"{paper.TITLES[name]}: {kind} Schwarz converges in at most the published sweeps",
        f"{theirs}",
        f"{count:.0f}" if has_converged else f"not in {count:.0f}",
        count if has_converged else float("inf"),
        "at most",
        theirs,
        reasons.iterations(case, early) if has_converged else reasons.CONVERGENCE,
        evidence.has_the_papers(name),
    )


def _on_joining(evidence: Evidence, network: str) -> Iterator[Claim]:
    cases = evidence.rows("cases", network).set_index("case")
    yield _ratio(
        "The error in u on the square, over the test error on one tile",
        f"{paper.CASES['square']['u'] / paper.TILE_MODELS['ppno']['paper_u']:.3g}",
        cases.u["square"] / evidence.tile(network).u,
        10,
        reasons.JOINING,
    )
    count = int(cases.converged[list(paper.RECTANGLES)].sum())
    yield _all(
        "The sweeps converge on all three rectangles", "3 of 3", count, len(paper.RECTANGLES)
    )
    robustness = evidence.rows("robustness", network).set_index("varied")
    for varied, row in robustness.iterrows():
        words = f"The sweeps converge in every trial that redraws the {varied}"
        yield _all(words, "every trial", row.converged, row.trials)
    start = robustness.loc["initial state"]
    words = "The largest change in u with the initial state, over the mean error in u"
    yield _ratio(words, "negligible", start.from_first / start.u, 0.1, reasons.START)
