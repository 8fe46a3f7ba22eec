"""What the stages on domains of many tiles share."""

from collections import deque
from collections.abc import Callable
from typing import Any

from lddm.conduction.elements.system import System
from lddm.conduction.problem.definition import define
from lddm.core.arrays import Field, Mask
from lddm.ppno.coarse import CoarseLevel
from lddm.ppno.schwarz import ExactTiles, LearnedTiles, Schwarz, TileOperator
from lddm.ppno.tiling import Tiling
from lddm.sample.microstructures import voronoi
from lddm.study.running.run import Run
from lddm.study.scoring.known import NETWORKS, Known


def tile_operators(run: Run) -> dict[str, TileOperator]:
    learned: dict[str, TileOperator] = {
        k: LearnedTiles(run.models, run.device, k) for k in NETWORKS
    }
    return learned | {"exact tiles": ExactTiles(run.settings.data.nodes - 1)}


def variants(
    run: Run, a: Field, tiling: Tiling, name: str, operator: TileOperator
) -> dict[str, Callable[[], Schwarz]]:
    """The iterations other than the paper's, by name, each ready to be set up."""

    def with_coarse_level() -> Schwarz:
        coarse = CoarseLevel(System(define(a, tiling.mask)), tiling.size)
        return Schwarz(a, tiling, operator, coarse=coarse)

    found = {
        f"{name}, alternating": lambda: Schwarz(a, tiling, operator, "alternating"),
        f"{name}, coarse level": with_coarse_level,
    }
    return found if run.settings.schwarz.variants else {}


def training_grains(run: Run, mask: Mask, seed: list[int]) -> Field:
    """Voronoi grains of the size that the tiles were trained on."""
    data = run.settings.data
    grains = round(data.grains * mask.size / (data.nodes - 1) ** 2)
    return voronoi((mask.shape[0], mask.shape[1]), grains, seed=seed)


def converge(
    run: Run, known: Known, schwarz: Schwarz, start: Field | None = None
) -> tuple[Field, dict[str, Any]]:
    """Algorithm 1's last iterate, and its row of errors."""
    stop = run.settings.schwarz
    start = schwarz.extend(known.u) if start is None else start
    iterates = enumerate(schwarz.iterates(start, stop.tol, stop.max_iterations), 1)
    count, (u, successive) = deque(iterates, maxlen=1)[0]
    status = {"iterations": count, "converged": successive <= stop.tol, "successive": successive}
    return u, known.errors(u, schwarz.gradient(u)) | status
