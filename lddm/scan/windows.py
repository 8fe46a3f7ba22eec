"""One rank's pages of a scan, and the ways to see them: in runs with a halo, or in excerpts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from lddm.core.arrays import Array
from lddm.core.ranks import Ranks
from lddm.scan.filters import continued

_CELLS_AT_ONCE, _FEWEST_PAGES = 1 << 19, 32
_STEPS = 2048
"""Of a corrected scan's 16 bits, from the darkest level to the brightest."""
FILL_REACH = 3


@dataclass(frozen=True, eq=False)
class Window:
    """Its arrays reach ``halo`` cells beyond its pages on every side."""

    pages: slice
    halo: int
    values: Array
    inside: Array | None
    indices: tuple[Array, ...]
    """Of its cells in the whole scan, as from `numpy.ix_`."""
    shape: tuple[int, ...]
    """Of the whole scan."""

    @property
    def places(self) -> list[Array]:
        """From -1 to 1 across the whole scan."""
        return [coordinates(*each) for each in zip(self.indices, self.shape, strict=True)]

    def trimmed(self, values: Array, keep: int = 0) -> Array:
        cut = self.halo - keep
        return values[(slice(cut, -cut or None),) * values.ndim]

    def filled(self, shares: Array) -> Array:
        """Continued smoothly beyond the mask, whose rim is no interface."""
        return shares if self.inside is None else continued(shares, self.inside)


@dataclass(frozen=True, eq=False)
class Slab:
    """Its greys are ``offset + scale * values``. Every method is collective."""

    values: Array
    inside: Array | None
    """None on every rank, or on none."""
    ranks: Ranks
    shape: tuple[int, ...]
    """Of the whole scan."""
    first_page: int
    offset: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, values: Array, inside: Array | None = None, ranks: Ranks | None = None) -> "Slab":
        ranks = ranks or Ranks()
        pages = ranks.each(len(values))
        if ranks.sum(inside is not None) and inside is None:
            inside = np.broadcast_to(True, values.shape)
        shape = (int(pages.sum()), *values.shape[1:])
        return cls(values, inside, ranks, shape, int(pages[: ranks.rank].sum()))

    @property
    def own(self) -> slice:
        """This rank's pages among all."""
        return np.s_[self.first_page : self.first_page + len(self.values)]

    @cached_property
    def count(self) -> int:
        """Of the cells inside."""
        if self.inside is None:
            return prod(self.shape)
        return int(self.ranks.sum(np.count_nonzero(self.inside)))

    def within(self, inside: Array) -> "Slab":
        """A mask that is the same on every page stays one page in memory."""
        inside = np.broadcast_to(inside, self.values.shape)
        if self.inside is not None and not (self.inside.strides[0] or inside.strides[0]):
            inside = np.broadcast_to(self.inside[0] & inside[0], inside.shape)
        elif self.inside is not None:
            inside = self.inside & inside
        return replace(self, inside=inside)

    def relative(self, values: Array, span: Sequence[float]) -> Array:
        """Some of its values as float32 that is 0 and 1 at the two ends of ``span``."""
        zero, unit = (span[0] - self.offset) / self.scale, (span[-1] - span[0]) / self.scale
        is_safe = values.dtype.itemsize <= 2 or (abs(zero) < 100 * unit and 1e-30 < unit < 1e30)
        with np.errstate(over="ignore"):
            shares = np.subtract(values, zero, dtype=np.float32 if is_safe else float)
            shares /= unit
        if values.dtype.itemsize > 2:  # A hot voxel may be any number, and the outside NaN.
            shares = np.fmin(np.fmax(shares, -1e6, out=shares), 1e6, out=shares)
        return shares.astype(np.float32, copy=False)

    def excerpt(self, lines: Sequence[Array]) -> Window:
        """The greys at these rising indices, the same on every rank."""
        pages = lines[0] - self.first_page
        index = np.ix_(pages[(pages >= 0) & (pages < len(self.values))], *lines[1:])
        values = self.offset + self.scale * self.ranks.concatenate(self.values[index].astype(float))
        inside = None if self.inside is None else self.ranks.concatenate(self.inside[index])
        return Window(np.s_[:], 0, values, inside, np.ix_(*lines), self.shape)

    def windows(self, halo: int, periodic: bool = False) -> Iterator[Window]:
        """The scan continues as in a mirror, or round the period."""
        mode, count = "wrap" if periodic else "symmetric", len(self.values)
        lines = [np.pad(np.arange(side), halo, mode) for side in self.shape]  # type: ignore[call-overload]
        arrays = [self.values, *([] if self.inside is None else [self.inside])]
        margins = [self.ranks.margins(array, halo, periodic) for array in arrays]
        step = max(_FEWEST_PAGES, _CELLS_AT_ONCE // self.values[0].size)
        step = -(-count // -(-count // step))
        for start in range(0, count, step):
            stop, padded = min(start + step, count), []
            for array, (before, after) in zip(arrays, margins, strict=True):
                beyond = max(0, stop + halo - count)
                run = [before[start:], array[max(start - halo, 0) : stop + halo], after[:beyond]]
                widths = [(0, 0)] + [(halo, halo)] * (array.ndim - 1)
                padded.append(np.pad(np.concatenate(run), widths, mode))  # type: ignore[call-overload]
            indices = np.ix_(lines[0][self.first_page :][start : stop + 2 * halo], *lines[1:])
            inside = None if self.inside is None else padded[1]
            yield Window(slice(start, stop), halo, padded[0], inside, indices, self.shape)

    def rewritten(
        self, change: Callable[[Array, Window], Array], span: Sequence[float], halo: int = 0
    ) -> "Slab":
        """A copy in 16 bits. ``change`` maps a window's greys, `relative` to ``span``."""
        values = np.empty(self.values.shape, np.int16)
        for window in self.windows(halo):
            shares = window.trimmed(change(self.relative(window.values, span), window))
            values[window.pages] = np.rint(shares.clip(-15, 15) * _STEPS)
        return replace(self, values=values, offset=span[0], scale=(span[-1] - span[0]) / _STEPS)


def coordinates(indices: Array, side: int) -> Array:
    return ((2 * indices + 1) / side - 1).astype(np.float32)


def spread(side: int, count: int) -> Array:
    """Up to ``count`` indices, evenly over an axis."""
    count = min(side, count)
    return (2 * np.arange(count) + 1) * side // (2 * count)
