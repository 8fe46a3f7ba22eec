"""A conductivity for each voxel, in one byte where there are few phases."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lddm.core.arrays import Array
from lddm.core.threads import over_rows

MOST_PHASES = 64
_VOXELS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Voxels:
    """``table[codes]``; with no table, the codes are the conductivities themselves."""

    codes: Array
    table: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    def __getitem__(self, index: Any) -> "Voxels":
        return Voxels(self.codes[index], self.table)

    def values(self, dtype: DTypeLike = np.float64) -> Array:
        if self.table is None:
            return self.codes.astype(dtype)
        return look_up(self.table.astype(dtype), self.codes)

    def masked(self, inside: Array) -> "Voxels":
        """With pores outside the mask."""
        if self.table is None:
            inside = inside.reshape(inside.shape + (1,) * (self.codes.ndim - inside.ndim))
            return Voxels(np.where(inside, self.codes, self.codes.dtype.type(0)))
        pore = np.array(len(self.table), np.min_scalar_type(len(self.table)))
        return Voxels(np.where(inside, self.codes, pore), np.append(self.table, 0.0))


def batches(values: Array) -> Iterator[slice]:
    """Runs along the first axis that are small enough for NumPy's temporaries not to count."""
    step = max(1, _VOXELS_AT_ONCE * len(values) // max(1, values.size))
    return (np.s_[start : start + step] for start in range(0, len(values), step))


def look_up(table: Array, codes: Array) -> Array:
    """``table[codes]``, without widening all the codes to eight bytes at once."""
    values = np.empty(codes.shape, table.dtype)
    for batch in batches(codes):
        table.take(codes[batch], out=values[batch], mode="clip")
    return values


def distinct(values: Array) -> Array:
    """`numpy.unique`, looking only where a value differs from the one before it."""
    found = []
    for batch in batches(values):
        line = values[batch].ravel()
        found += [line[:1], np.unique(line[1:][line[1:] != line[:-1]])]
    return np.unique(np.concatenate(found))


def number(values: Array, levels: Array) -> Array:
    """Each value's place among the sorted ``levels``, in the smallest type that holds it."""
    dtype = np.min_scalar_type(len(levels) - 1)
    if values.dtype.kind == "u" and values.itemsize <= 2:
        places = np.zeros(int(levels[-1]) + 1, dtype)
        places[levels] = np.arange(len(levels))
        return look_up(places, values)
    codes = np.empty(values.shape, dtype)
    for batch in batches(values):
        codes[batch] = np.searchsorted(levels, values[batch])
    return codes


def census(voxels: Voxels) -> dict[float, int] | None:
    """How many voxels have each conductivity; None if there are many, or NaN."""
    codes, table = voxels.codes, voxels.table

    def count(start: int, stop: int) -> Counter[Any] | None:
        counts: Counter[Any] = Counter()
        for part in (codes[start:stop][batch] for batch in batches(codes[start:stop])):
            found = {code: int(np.count_nonzero(part == code)) for code in counts}
            if sum(found.values()) < part.size:
                levels = distinct(part)
                if len({*counts, *levels}) > 4 * MOST_PHASES or np.isnan(levels[-1]):
                    return None
                found = {code: int(np.count_nonzero(part == code)) for code in levels}
            counts.update(found)
        return counts

    total: Counter[float] = Counter()
    for counts in over_rows(count, (len(codes), codes[0].size // 8)):
        if counts is None:
            return None
        for code, number in counts.items():
            total[float(code if table is None else table[code])] += number
    return dict(sorted(total.items())) if len(total) <= MOST_PHASES else None
