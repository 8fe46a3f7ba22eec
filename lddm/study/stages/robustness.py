"""Stage: one rectangle, varying in turn the microstructure, the boundary data and the start."""

from typing import Any

import numpy as np

from lddm.core.arrays import Field
from lddm.learning.state import to_array, to_tensor
from lddm.ppno.schwarz import Schwarz
from lddm.ppno.tiling import Tiling
from lddm.running.run import stream
from lddm.study.shared.inputs.settings import Run
from lddm.study.shared.scoring.scored import for_sweeps
from lddm.tiles.boundary import random_boundary
from lddm.tiles.domains import OVERLAP, tiled_domain
from lddm.tiles.microstructures import voronoi
from lddm.tiles.norms import relative_error
from lddm.tiles.reference import Known

_PARTS = ("microstructure", "boundary data", "initial state")


def main(run: Run) -> None:
    settings, size, stop = (
        run.settings.robustness,
        run.settings.data.nodes - 1,
        run.settings.schwarz,
    )
    tiling = Tiling(tiled_domain("rectangle", settings.tiles, size, OVERLAP), size)
    operators, rows, first = for_sweeps(run), [], dict[str, Field]()
    for varied, trial in ((part, k) for part in _PARTS for k in range(1, settings.trials + 1)):
        known, given = _trial(run, tiling, varied, trial)
        for name, operator in operators.items():
            schwarz = Schwarz(known.a, tiling, operator)
            start = schwarz.extend(known.u) if given is None else to_tensor(given, schwarz.device)
            u, count, converged = schwarz.settle(start, stop.tol, stop.max_iterations)
            row: dict[str, Any] = known.errors(field := to_array(u), to_array(schwarz.gradient(u)))
            if given is not None:
                row["from_first"] = 100 * relative_error(field, first.setdefault(name, field))
            status = {"iterations": count, "converged": converged}
            rows.append({"varied": varied, "method": name} | row | status)
    run.write_table("robustness", rows)


def _trial(run: Run, tiling: Tiling, varied: str, trial: int) -> tuple[Known, Field | None]:
    """The problem, and a random start if that is what varies."""
    data, mask = run.settings.data, tiling.mask
    seeds = {k: stream(data.seed, f"robustness {k}", trial if k == varied else 0) for k in _PARTS}
    grains = round(data.grains * mask.size / tiling.size**2)
    a = voronoi((mask.shape[0], mask.shape[1]), grains, seed=seeds["microstructure"])
    g = random_boundary(mask, seed=seeds["boundary data"])
    known = Known.solved(run.settings.labeller, a, g, mask)
    if varied != "initial state":
        return known, None
    rng = np.random.default_rng(seeds[varied])
    return known, np.where(tiling.boundary, g, rng.normal(rng.normal(), 1, g.shape))
