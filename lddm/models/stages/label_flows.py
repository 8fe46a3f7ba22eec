"""Stage: draw smooth specimens, and find their true permeabilities."""

from itertools import product

import numpy as np

from lddm.models.links.specimens import CONDUCTING_SOLIDS, WALLS, Specimen, label
from lddm.models.shared.settings import Run
from lddm.physics.flow.truth import true_permeability
from lddm.sample.smooth_solids import draw_specimen
from lddm.scan.filters import doubled
from lddm.specimen.network import LONGEST_VOXEL
from lddm.specimen.trials import Trial

_LEAST_K, _LEAST_SOLID = 0.004, 0.05
"""In square voxels, and of a block."""


def main(run: Run) -> None:
    label(run, WALLS, _draw)


def _draw(side: int, ndim: int, blocks: int, rng: np.random.Generator) -> Specimen:
    """A trial on each of ``blocks`` blocks an axis. Only whole specimens may be anisotropic."""
    while True:
        family, twice = draw_specimen((side,) * ndim, rng)
        four_times, step, trials = doubled(twice), side // blocks, []
        is_oblong = blocks == 1 and rng.random() < 0.15
        size = tuple((LONGEST_VOXEL ** (rng.random(ndim) * is_oblong)).tolist())
        is_positive = rng.random() < (0.3 if family in CONDUCTING_SOLIDS else 0.95)
        phases = (0.0, 1.0) if is_positive else (1.0, 0.0)
        for corner in product(range(0, side, step), repeat=ndim):
            trial = Trial(corner, step, int(rng.integers(ndim)), phases, size)
            is_porous = np.mean((trial.block(twice, 2) > 0) != is_positive) > _LEAST_SOLID
            if is_porous and (k := true_permeability(trial, twice, four_times, _LEAST_K)):
                trials.append((trial, k))
        if trials:
            return Specimen.of(family, four_times, trials)
