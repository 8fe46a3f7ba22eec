"""Is the sample large enough? The scatter of its blocks tells how far another would differ.

Once blocks are larger than the grains, the variance of their values falls as one over their volume
(Kanit and others, Int. J. Solids Struct. 40, 3647, 2003).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, exp, log, sqrt
from typing import Any

import numpy as np

COUNTS = (2, 3, 4)
"""Blocks along an axis. Each count costs about one loose solve."""
WANTED = 0.05
_FEWEST_BLOCKS = 4


@dataclass(frozen=True)
class Sampling:
    """It is apart from the specimen's interval, which is about this very piece of material.

    Attributes
    ----------
    error : how far k may lie, as a fraction, from the mean of many samples of this size. That
        holds about nine times in ten.
    interval : the same as a (low, high) round the plain value.
    porosity_error : the same for the conducting fraction; None if that does not vary.
    shape_for_5_percent : the shape of a sample whose ``error`` would be 0.05.
    """

    error: float
    interval: tuple[float, float]
    porosity_error: float | None
    shape_for_5_percent: tuple[int, ...]


def sampling(
    rows: Sequence[Mapping[str, Any]],
    name: str,
    whole: float | None,
    shape: Sequence[int],
    cells: float,
) -> Sampling | None:
    """From each block's size, porosity and value of ``name``, for a sample of ``cells``."""
    rows = [row for row in rows if row[name] is not None and row["is_inside"]]
    if not whole or len(rows) < _FEWEST_BLOCKS or (error := _error(rows, name, cells)) is None:
        return None
    growth = (error / log(1 + WANTED)) ** (2 / len(shape))
    needed = tuple(max(1, ceil(growth * side)) for side in shape)
    span = whole * exp(-error), whole * exp(error)
    return Sampling(exp(error) - 1, span, _error(rows, "porosity", cells) or None, needed)


def _error(rows: Sequence[Mapping[str, Any]], key: str, cells: float) -> float | None:
    """The half-width in the logarithm. The sizes of block count alike, though they overlap."""
    from scipy.special import stdtrit

    variances, freedom = [], 0
    for size in {row["cells"] for row in rows}:
        values = np.array([row[key] for row in rows if row["cells"] == size], float)
        if len(values) > 1 and values.mean() > 0:
            variances.append(values.var(ddof=1) / values.mean() ** 2 * size / cells)
            freedom += len(values) - 1
    if not variances:
        return None
    return float(stdtrit(freedom / len(variances), 0.95) * sqrt(np.mean(variances)))
