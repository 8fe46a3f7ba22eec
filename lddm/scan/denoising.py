"""The trace of a median filter, after which a scan looks sharper and quieter than it was.

The filter copies one grey of each neighbourhood, so neighbours are equal far more often than noise
would make them. It has also rounded every corner, and erased whatever was thin.
"""

import numpy as np

from lddm.core.findings import Finding
from lddm.scan.blocks import Blocks

_MOST_CELLS, _FEWEST_PAIRS, _EXCESS_OF_TIES = 60_000, 500, 0.03
_FEW_GREYS, _STEEPEST = 1000, 3


def of_a_median_filter(blocks: Blocks) -> list[Finding]:
    step = 1 + blocks.greys.size // _MOST_CELLS
    greys, valid = blocks.greys[::step], blocks.valid[::step]
    # Ranks have even steps, however the greys were stretched. Clipped cells are equal by right.
    ranks = np.unique(greys, return_inverse=True)[1].reshape(greys.shape)
    valid = valid & (ranks > 0) & (ranks < ranks.max())
    steps = abs(np.diff(ranks))[valid[..., 1:] & valid[..., :-1]]
    if len(steps) < _FEWEST_PAIRS:
        return []
    ties, one, two = (np.bincount(np.minimum(steps, 3), minlength=4)[:3] + 1) / [1, 2, 2]
    by_chance = one * max(one / two, 1) ** (1 / 3)  # The peak of a Gaussian through the other two.
    # Noise that is finer than the greys' steps gives ties too.
    is_quiet = ranks.max() < _FEW_GREYS and max(ties / one, one / two) > _STEEPEST
    if is_quiet or ties < by_chance + _EXCESS_OF_TIES * len(steps):
        return []
    message = (
        "neighbouring greys are equal far more often than noise explains, as after a median "
        "filter, which erases thin throats and rounds corners. Give the scan as it was before"
    )
    return [Finding("filtered", "widened", message)]
