"""Stage: the corrector, with its network and without, on the paper's families of microstructure."""

from itertools import product

import numpy as np

from lddm.models.images.domains import by_the_corrector, drawn, scored
from lddm.models.shared.settings import Run
from lddm.tiles.microstructures import FAMILIES
from lddm.tiles.reference import Known


def main(run: Run) -> None:
    images, methods, rows = run.settings.images, by_the_corrector(run), []
    mask = np.ones((images.side,) * 2, bool)
    for family, index in product(FAMILIES, range(images.samples)):
        known = Known.solved(run.settings.labeller, *drawn(mask, "corrector", index, family), mask)
        rows += [{"family": family, "method": k} | scored(known, v)[1] for k, v in methods.items()]
    run.write_table(
        "corrector", [{k: v for k, v in row.items() if k != "converged"} for row in rows]
    )
