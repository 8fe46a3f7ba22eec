"""Stage: one rectangle, varying in turn the microstructure, the boundary data and the start."""

import numpy as np

from lddm.conduction.problem.boundary import random_boundary
from lddm.conduction.problem.domains import tiled_domain
from lddm.conduction.problem.norms import relative_error
from lddm.core.arrays import Field
from lddm.ppno.schwarz import Schwarz
from lddm.ppno.tiling import OVERLAP, Tiling
from lddm.study.running.run import Run, stream
from lddm.study.scoring.known import CORRECTORS, Known, warm_up
from lddm.study.scoring.large_domains import converge, tile_operators, training_grains


def main(run: Run) -> None:
    warm_up(run)
    settings, data = run.settings.robustness, run.settings.data
    mask = tiled_domain("rectangle", settings.tiles, data.nodes - 1, OVERLAP)
    tiling, operators = Tiling(mask, data.nodes - 1), tile_operators(run)
    rows = []
    for varied in ("microstructure", "boundary data", "initial state"):
        first: dict[str, Field] = {}
        for trial in range(settings.trials):
            seeds = {
                part: stream(data.seed, f"robustness {part}", trial + 1 if part == varied else 0)
                for part in ("microstructure", "boundary data", "initial state")
            }
            a = training_grains(run, mask, seeds["microstructure"])
            known = Known.solved(run, a, random_boundary(mask, seed=seeds["boundary data"]), mask)
            scores, start = {}, None
            if varied == "initial state":
                rng = np.random.default_rng(seeds[varied])
                noise = rng.normal(rng.normal(), 1, known.u.shape)
                start = np.where(tiling.boundary, known.u, noise)
            else:  # The corrector chooses its own start.
                scores = {name: known.corrector_row(run, on) for name, on in CORRECTORS.items()}
            for name, operator in operators.items():
                u, scores[name] = converge(run, known, Schwarz(a, tiling, operator), start)
                if start is not None:
                    scores[name]["from_first"] = 100 * relative_error(u, first.setdefault(name, u))
            rows += [{"varied": varied, "method": name} | row for name, row in scores.items()]
    run.write_table("robustness", rows)
