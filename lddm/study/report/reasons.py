"""The likely reason for which a claim would fail, argued from this run's own figures."""

import pandas as pd

from lddm.study.report.paper import TILE_MODELS

_PUBLISHED = TILE_MODELS["ppno"]


def size(tile: pd.Series) -> str:
    return (
        f"Size and training: this network's model for u has {tile.parameters:,.0f} parameters, and "
        f"the published one has {_PUBLISHED['paper_parameters']:,.0f} and trained for 400,000 "
        "steps."
    )


def boundary_ratio(tile: pd.Series, network: str) -> str:
    why = {
        "ppno": "The gated model multiplies part of its output by the coefficient, so it need not "
        "learn the jump",
        "printed": "This network builds a jump from a grid twice as coarse, which leaves ripples "
        "inside the grains",
    }
    return (
        f"The claim says where the error lies, not how large it is. {why[network]}, and its error "
        f"of {tile.gradient:.3g} % in ∇u is spread more evenly."
    )


def resolution(rows: pd.DataFrame) -> str:
    worst, best = (rows.loc[index] for index in (rows.u.idxmax(), rows.u.idxmin()))
    return (
        f"The error is {worst.u:.3g} % at {worst.nodes}² nodes and {best.u:.3g} % at "
        f"{best.nodes}². Grain boundaries follow the cells, so each grid poses a slightly "
        "different problem."
    )


def microstructures(rows: pd.DataFrame, usual: float) -> str:
    worst = rows.set_index("family").u.nlargest(2)
    figures = " and ".join(f"{family} at {error:.3g} %" for family, error in worst.items())
    return (
        f"The worst families are {figures}; the model saw one family alone, and the paper too "
        "reports a modest rise on fibres. The test is relative to our own test error of "
        f"{usual:.3g} %, so it tightens as that falls; twice the paper's would allow "
        f"{2 * _PUBLISHED['paper_u']:.3g} %."
    )


def case_error(rows: pd.DataFrame, column: str) -> str:
    """``rows`` are one case's, by method."""
    errors = rows[column]
    return (
        f"At the same tolerance, exact tiles leave {errors['exact tiles']:.3g} %, and the rest is "
        "the network's. The figure also depends on the draw of grains and boundary values, which "
        f"is ours: ignoring a leaves {errors['ignores a']:.3g} %."
    )


def iterations(rows: pd.DataFrame, sweeps: pd.DataFrame) -> str:
    """``sweeps`` are ours, up to the paper's count."""
    last = sweeps.iloc[-1]
    return (
        f"Exact tiles take {rows.iterations['exact tiles']:.0f}. The count is set by the stopping "
        f"tolerance, which the paper does not give. After {last.iteration} sweeps our error in u "
        f"is {last.u:.3g} %."
    )


RANKING = "On a short schedule, how fast a model learns counts for more than what it can represent."
JOINING = "A bias that is common to the tiles adds up across the domain."
CONVERGENCE = "The sweeps did not reach the tolerance within schwarz.max_iterations."
START = "The iteration stops at its tolerance, before the start is forgotten."
SHORT = (
    "The retrained models had a fraction of the steps and of the tiles, at the training's own "
    "resolution too. So they show that the error varies little, and not that it stays this low."
)
FIXED_GRIDS = {
    "ppno": "The network works on its own inner grids, whatever the tile's.",
    "printed": "A kernel of three points is a coarse quadrature of its integral.",
}
NOT_TESTED = "This profile's tiles or domain are not the paper's, so the claim was not tested."
