"""Stage: iterations against the overlap and against the number of tiles."""

from typing import Any

from lddm.conduction.problem.boundary import random_boundary
from lddm.conduction.problem.domains import tiled_domain
from lddm.ppno.schwarz import Schwarz
from lddm.ppno.tiling import OVERLAP, Tiling
from lddm.study.running.run import Run, stream
from lddm.study.scoring.known import CORRECTORS, Known, warm_up
from lddm.study.scoring.large_domains import converge, tile_operators, training_grains, variants
from lddm.study.scoring.two_level import iterations_with_exact_tiles

_TILES_FOR_OVERLAP = 3


def main(run: Run) -> None:
    warm_up(run)
    settings = run.settings.scaling
    points = [("overlap", _TILES_FOR_OVERLAP, overlap) for overlap in settings.overlaps]
    points += [("tiles", side, OVERLAP) for side in (*settings.tiles, *settings.coarse_tiles)]
    rows = [
        {"varied": varied, "tiles": side**2, "overlap": 100 * overlap, "method": method} | row
        for varied, side, overlap in points
        for method, row in _score(run, side, overlap).items()
    ]
    run.write_table("scaling", rows)


def _score(run: Run, side: int, overlap: float) -> dict[str, dict[str, Any]]:
    data = run.settings.data
    mask = tiled_domain("rectangle", (side, side), data.nodes - 1, overlap)
    a = training_grains(run, mask, stream(data.seed, "scaling microstructure"))
    g = random_boundary(mask, seed=stream(data.seed, "scaling boundary"))
    known, tiling = Known.solved(run, a, g, mask), Tiling(mask, data.nodes - 1, overlap)
    is_large, scores = side in run.settings.scaling.coarse_tiles, {}
    for name, operator in tile_operators(run).items():
        if not is_large:
            scores[name] = converge(run, known, Schwarz(a, tiling, operator))[1]
        for variant, set_up in variants(run, a, tiling, name, operator).items():
            if name == "ppno" and (not is_large or variant.endswith("coarse level")):
                scores[variant] = converge(run, known, set_up())[1]
    if is_large:  # Without a coarse level, these would take hundreds of sweeps.
        return scores
    scores |= {name: known.corrector_row(run, network) for name, network in CORRECTORS.items()}
    u, status = iterations_with_exact_tiles(a, g, tiling)
    return scores | {"two-level, exact tiles": known.errors(u) | status}
