"""The blocks, from all over a scan, that its model is fitted to."""

from dataclasses import dataclass

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.scan.filters import blurred
from lddm.scan.windows import Slab

_RUN_LENGTHS = {2: 160, 3: 20}
"""Of each of the three runs of cells an axis that stand for a large scan."""
_LONGEST = 1.5
_FIRST_LOOK = 10_000


@dataclass(frozen=True, eq=False)
class Blocks:
    """Side by side in one array. They lie symmetrically, so that a fit turns with the scan."""

    greys: Array
    valid: Array
    """The cells that count: inside the mask, and clear of its rim and of the joins."""
    places: list[Array]

    @classmethod
    def of(cls, slab: Slab) -> "Blocks":
        runs = (_runs(side, _RUN_LENGTHS[len(slab.shape)]) for side in slab.shape)
        lines, counted = zip(*runs, strict=True)
        excerpt = slab.excerpt(lines)
        greys, known, valid = excerpt.values, excerpt.inside, np.ones(excerpt.values.shape, bool)
        for along in np.meshgrid(*counted, indexing="ij", sparse=True):
            valid = valid & along
        if known is not None:
            greys = np.where(known, greys, np.median(greys[known]) if known.any() else 0)
            valid = valid & (blurred(~known, 0.8) < 0.02)
        if not valid.any() or greys[valid].min() == greys[valid].max():
            raise InputError("it has one grey level only, so no phases can be told apart")
        return cls(greys, valid, excerpt.places)

    def few_greys(self, most: int) -> Array | None:
        """Its distinct greys, if there are no more than ``most``."""
        seen = self.greys[self.valid]
        if len(np.unique(seen[:_FIRST_LOOK])) > most:
            return None
        return found if len(found := np.unique(seen)) <= most else None

    def relative(self, dark: float, bright: float) -> Array:
        return ((self.greys - dark) / (bright - dark)).clip(-1e3, 1e3).astype(np.float32)


def _runs(side: int, length: int) -> tuple[Array, Array]:
    """Indices along one axis, and which of them are clear of the joins between the runs."""
    length = max(length, min(side // 10, int(_LONGEST * length)))
    if side <= 3 * length + 8:
        return np.arange(side), np.ones(side, bool)
    start, middle = np.arange(length), np.arange((side - length) // 2, (side + length + 1) // 2)
    # The outer runs keep off the faces, which a round core does not reach.
    start += min(side // 8, (middle[0] - length) // 2)
    indices = np.concatenate([start, middle, side - 1 - start[::-1]])
    near = np.clip(np.arange(len(indices)) + np.array([[-2], [2]]), 0, len(indices) - 1)
    is_clear = (indices[near[1]] - indices[near[0]]) == near[1] - near[0]
    is_clear[[0, 1, -2, -1]] = False
    return indices, is_clear
