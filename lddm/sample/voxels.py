"""A conductivity for each voxel, in one byte where there are few phases."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lddm.core.arrays import Array, batches
from lddm.core.threads import over_rows

MOST_PHASES = 64
_CELLS_DRAWN, _FEW = 20_000, 8
Resistances = Mapping[tuple[Any, ...], float]
"""By pair of labels. The key ``()`` stands for all other pairs."""


@dataclass(frozen=True, eq=False)
class Interfaces:
    labels: Array
    resistances: Resistances
    """Over a cell's width."""
    inside: Array | None = None

    @property
    def largest(self) -> float:
        return max(self.resistances.values())

    def changed(self, change: Callable[[Array], Array]) -> "Interfaces":
        inside = None if self.inside is None else change(self.inside)
        return Interfaces(change(self.labels), self.resistances, inside)


@dataclass(frozen=True, eq=False)
class Voxels:
    """``table[codes]``, of numbers or matrices. With no table, the codes are those themselves."""

    codes: Array
    table: Array | None = None
    interfaces: Interfaces | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape + (() if self.table is None else self.table.shape[1:])

    def __getitem__(self, index: Any) -> "Voxels":
        return self.changed(lambda cells: cells[index])

    def changed(self, change: Callable[[Array], Array]) -> "Voxels":
        """With its cells moved, repeated or left out."""
        return Voxels(
            change(self.codes), self.table, self.interfaces and self.interfaces.changed(change)
        )

    def values(self, dtype: DTypeLike = np.float64) -> Array:
        if self.table is None:
            return self.codes.astype(dtype)
        return look_up(self.table.astype(dtype), self.codes)

    def masked(self, inside: Array | None) -> "Voxels":
        """With an insulator outside the mask."""
        if inside is None:
            return self
        interfaces = self.interfaces and replace(self.interfaces, inside=inside)
        if self.table is None:
            inside = inside.reshape(inside.shape + (1,) * (self.codes.ndim - inside.ndim))
            return Voxels(np.where(inside, self.codes, self.codes.dtype.type(0)), None, interfaces)
        conducts = self.table.reshape(len(self.table), -1).any(axis=1)
        table = np.concatenate([self.table, 0 * self.table[:1]]) if conducts.all() else self.table
        insulator = np.array(
            np.append(conducts, False).argmin(), np.min_scalar_type(len(table) - 1)
        )
        return Voxels(np.where(inside, self.codes, insulator), table, interfaces)

    def tabulated(self, ndim: int) -> "Voxels":
        """With a table: if it has none, a row for each run of equal cells."""
        if self.table is not None:
            return self
        cells = self.codes.reshape(-1, *self.shape[ndim:])
        is_new = np.append(
            True, (cells[1:] != cells[:-1]).reshape(len(cells) - 1, cells[0].size).any(axis=1)
        )
        codes = np.cumsum(is_new, dtype=np.uint32) - np.uint32(1)
        return Voxels(codes.reshape(self.shape[:ndim]), cells[is_new].astype(float))

    def conducting_share(self, inside: Array | None = None) -> float:
        """To about a per cent, from cells drawn at random."""
        rng = np.random.default_rng(0)
        drawn = tuple(
            rng.integers(side, size=min(_CELLS_DRAWN, self.codes.size)) for side in self.codes.shape
        )
        return float(np.mean((self[drawn].values() > 0) & (inside is None or inside[drawn])))

    @cached_property
    def census(self) -> dict[float, int] | None:
        """How many voxels have each conductivity; None if there are many, or NaN."""
        return _census(self.codes, self.table)


def mean_principal(a: Array) -> Array:
    """Of an image or a volume of matrices; numbers stay as they are."""
    return np.trace(a, 0, -2, -1) / a.shape[-1] if a.ndim > 3 else a


def look_up(table: Array, codes: Array) -> Array:
    """``table[codes]``, without widening all the codes to eight bytes at once."""
    values = np.empty(codes.shape + table.shape[1:], table.dtype)
    for batch in batches(codes):
        table.take(codes[batch], axis=0, out=values[batch], mode="clip")
    return values


def is_among(chosen: Array, codes: Array) -> Array:
    """`look_up` in a table of booleans. Comparing is faster where one of the two is rare."""
    wanted, others = np.flatnonzero(chosen), np.flatnonzero(~chosen)
    if 1 not in (len(wanted), len(others)):
        return look_up(chosen, codes)
    return codes == int(wanted[0]) if len(wanted) == 1 else codes != int(others[0])


def distinct(values: Array) -> Array:
    """`numpy.unique`. It counts the few values that it knows, and sorts only where they change."""
    found: list[Array] = []
    for batch in batches(values):
        line = values[batch].ravel()
        is_few = len(found) == 1 and len(found[0]) <= _FEW
        if is_few and sum(np.count_nonzero(line == k) for k in found[0]) == line.size:
            continue
        new = np.concatenate([line[:1], line[1:][line[1:] != line[:-1]], *found[: int(is_few)]])
        found[: int(is_few)] = [np.unique(new)]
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


def _census(codes: Array, table: Array | None) -> dict[float, int] | None:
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
