"""Is the sample large enough? The scatter of its blocks tells how far another would differ.

Once blocks are larger than the grains, the variance of their values falls as one over their volume
(Kanit and others, Int. J. Solids Struct. 40, 3647, 2003). Small blocks fall short of that law, so
its constant is extrapolated from their sizes to the whole's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, exp, inf, log, sqrt
from typing import Any

import numpy as np

COUNTS = (2, 3, 4)
"""Blocks along an axis. Each count costs about one loose solve."""
WANTED = 0.05
_FEWEST_BLOCKS, _LEAST_FREEDOM = 4, 7
_MOST_ERROR = 30.0
"""In the logarithm. Open blocks of a nearly tight sample would overflow its exponential."""


@dataclass(frozen=True)
class Sampling:
    """It is apart from the specimen's interval, which is about this very piece of material.

    Attributes
    ----------
    error : how far k may lie, as a fraction, from the mean of many samples of this size. That
        holds about nine times in ten.
    interval : the same as a (low, high) round the plain value that it stands beside.
    porosity_error : the same for the conducting fraction; None if that does not vary.
    shape_for_5_percent : the shape of a sample whose ``error`` would be 0.05.
    """

    error: float
    interval: tuple[float, float]
    porosity_error: float | None
    shape_for_5_percent: tuple[int, ...]

    def round(self, value: float) -> "Sampling":
        return replace(self, interval=(value / (1 + self.error), value * (1 + self.error)))


def in_words(error: float) -> str:
    """A share as large as the value itself says little of one that must be positive."""
    if error < 0.5:
        return f"±{error:.1%}"
    return "more than a factor of 10" if error > 9 else f"a factor of {1 + error:.1f}"


def second_count(count: int, shape: Sequence[int]) -> list[int]:
    """Of blocks along an axis, beside the person's own. The error needs two sizes."""
    other = count // 2 if count > 3 else count + 1
    return [other] * (count > 1 and other <= min(shape))


def sampling(
    rows: Sequence[Mapping[str, Any]],
    name: str,
    whole: float | None,
    shape: Sequence[int],
    cells: float,
) -> Sampling | None:
    """From each block's size, porosity and value of ``name``, for a sample of ``cells``."""
    rows = [row for row in rows if row[name] is not None and row["is_inside"]]
    if (
        not whole
        or len(rows) < _FEWEST_BLOCKS
        or (error := _error(rows, name, whole, cells, len(shape))) is None
    ):
        return None
    growth = (error / log(1 + WANTED)) ** (2 / len(shape))
    needed = tuple(max(1, ceil(growth * side)) for side in shape)
    error = min(error, _MOST_ERROR)
    span = whole * exp(-error), whole * exp(error)
    of_porosity = _error(rows, "porosity", inf, cells, len(shape))
    return Sampling(exp(error) - 1, span, of_porosity or None, needed)


def _error(
    rows: Sequence[Mapping[str, Any]], key: str, whole: float, cells: float, ndim: int
) -> float | None:
    """The half-width in the logarithm. A small block conducts more than the ``whole`` does."""
    from scipy.special import stdtrit

    found = []
    for size in sorted({row["cells"] for row in rows}):
        values = np.array([row[key] for row in rows if row["cells"] == size], float)
        if len(values) > 1 and values.mean() > 0:
            variance = values.var(ddof=1) / min(values.mean(), whole) ** 2 * size / cells
            found.append(((cells / size) ** (1 / ndim), variance, len(values) - 1))
    if not found:
        return None
    across, variances, freedom = np.transpose(found)
    if len(found) > 1 and variances.all():
        slope = np.polyfit(across, np.log(variances), 1, w=np.sqrt(freedom))[0]
        variances *= np.exp(min(slope, 0) * (1 - across))
    spread = sqrt(np.average(variances, weights=freedom))
    return float(stdtrit(max(freedom[-1], _LEAST_FREEDOM), 0.95) * spread)
