"""A first guess at the phases' grey levels, which outliers and rare minerals do not move."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.scan.blocks import Blocks
from lddm.scan.filters import blurred, dilated, steepness

_BINS, _TAIL = 256, 2e-4
_DISTINCT = 4.5
"""Two classes are phases if they lie this many of their scatters apart. Split noise gives 2.7."""
_RARE_BRIGHT, _RARE_DARK, _LEAST_PHASE = 0.15, 0.02, 0.003
"""Shares of the scan. Pores are the darkest thing in it, so a dark phase goes less readily."""


@dataclass(frozen=True, eq=False)
class Split:
    """Classes of greys, darkest first."""

    levels: Array
    shares: Array
    scatter: float

    @property
    def thresholds(self) -> Array:
        return (self.levels[1:] + self.levels[:-1]) / 2

    @property
    def is_distinct(self) -> bool:
        is_apart = np.diff(self.levels).min() > _DISTINCT * self.scatter
        return bool(self.shares.min() > _LEAST_PHASE and is_apart)


class Histogram:
    """Of the blocks' greys, in which flat cells count most, since they are the purest."""

    def __init__(self, blocks: Blocks) -> None:
        blocks = _without_spikes(blocks)
        seen = blocks.greys[blocks.valid]
        low, high = np.quantile(seen, [_TAIL, 1 - _TAIL])
        low, high = (low, high) if low < high else (seen.min(), seen.max())
        self._low, self._span = low, high - low
        self._smooth = blurred(blocks.relative(low, high).clip(-0.5, 1.5), 0.4)
        self._steepness, self._valid = steepness(self._smooth), blocks.valid

    def first_levels(self, count: int, thresholds: Sequence[float] | None) -> tuple[Array, Array]:
        """The levels, and the cells that are clear of any undeclared phase."""
        given = None if thresholds is None else (np.array(thresholds) - self._low) / self._span
        valid = self._valid if given is not None else self._without_rare_phases(count)
        split = self._split(valid, count, given)
        if count == 2 and given is None:
            # An edge is steepest halfway between its sides, however rare one of them is.
            weights = self._steepness[valid].astype(float) ** 3 + 1e-30
            middle = np.average(self._smooth[valid], weights=weights)
            is_plausible = abs(middle - split.thresholds[0]) < np.ptp(split.levels) / 4
            given = np.array([middle]) if is_plausible or not split.is_distinct else None
        split = self._split(valid, count, given)
        if not split.shares.all():
            raise InputError(f"no grey level is left for label {int(split.shares.argmin())}")
        return self._low + self._span * split.levels, valid

    def phases(self, count: int) -> Split | None:
        """If the greys show so many, each with cells of its own beyond the edges of the others."""
        split = self._split(valid := self._without_rare_phases(count), count)
        is_flat = self._steepness[valid] < np.diff(split.levels).min() / 8
        classes = np.searchsorted(split.thresholds, self._smooth[valid][is_flat])
        flat = np.bincount(classes, minlength=count) / valid.sum()
        if not split.is_distinct or (flat < np.maximum(0.2 * split.shares, 0.01)).any():
            return None
        return Split(
            self._low + self._span * split.levels, split.shares, self._span * split.scatter
        )

    def _without_rare_phases(self, count: int) -> Array:
        """The brightest or darkest class goes if it is rare, and the rest still has every phase."""
        valid = self._valid
        for _ in range(4):
            split = self._split(valid, count)
            is_bright = split.shares[-1] < split.shares[0]
            end = -1 if is_bright else 0
            if split.shares[end] > (_RARE_BRIGHT if is_bright else _RARE_DARK):
                break
            rest = valid & ~dilated((self._smooth > split.thresholds[end]) == is_bright, 2)
            if rest.sum() < valid.sum() / 4:
                break
            others = self._split(rest, count)
            if not others.is_distinct or others.shares.min() < split.shares[end] * (1 - is_bright):
                break
            valid = rest
        return valid

    def _split(self, valid: Array, count: int, thresholds: Array | None = None) -> Split:
        smooth, squares = self._smooth[valid], self._steepness[valid] ** 2
        flatness = 1 / (1 + squares / (np.median(squares) + 1e-7)) ** 2
        mass, edges = np.histogram(smooth.astype(float), _BINS, weights=flatness.astype(float))
        cuts = otsu(mass, edges, count) if thresholds is None else thresholds
        classes = np.searchsorted(cuts, smooth)
        totals = np.maximum(np.bincount(classes, flatness, count), 1e-30)
        levels = np.bincount(classes, flatness * smooth, count) / totals
        scatter = np.sqrt(np.average((smooth - levels[classes]) ** 2, weights=flatness))
        return Split(levels, np.bincount(classes, minlength=count) / len(classes), float(scatter))


def _without_spikes(blocks: Blocks) -> Blocks:
    """One or two cells far outside nearly all greys are no phase, yet have the steepest edges."""
    low, high = np.quantile(blocks.greys[blocks.valid], [0.01, 0.99])
    is_far = np.abs(blocks.greys - (low + high) / 2) > 1.5 * (high - low)
    if low == high or not is_far.any():
        return blocks
    from scipy.ndimage import label

    clusters, _ = label(is_far, np.ones((3,) * is_far.ndim))
    is_spike = is_far & (np.bincount(clusters.ravel()) <= 2)[clusters]
    clear = blocks.valid & ~dilated(is_spike, 2)
    return replace(
        blocks,
        greys=np.where(is_spike, blocks.greys.clip(low, high), blocks.greys),
        valid=clear if clear.sum() > blocks.valid.sum() / 4 else blocks.valid,
    )


def otsu(mass: Array, edges: Array, count: int) -> Array:
    """The thresholds that leave the least variance inside ``count`` classes (Otsu, 1979)."""
    total, moment = (np.cumsum([0, *each]) for each in (mass, mass * (edges[1:] + edges[:-1]) / 2))
    inside = total - total[:, None]
    gain = np.where(
        inside > 0, (moment - moment[:, None]) ** 2 / np.maximum(inside, 1e-30), -np.inf
    )
    best, choices = gain[0], []
    for _ in range(count - 1):
        choices.append((best[:, None] + gain).argmax(axis=0))
        best = (best[:, None] + gain).max(axis=0)
    cuts = [len(mass)]
    for choice in reversed(choices):
        cuts.append(choice[cuts[-1]])
    return edges[cuts[:0:-1]]


def midpoints(levels: Sequence[float]) -> tuple[float, ...]:
    return tuple((low + high) / 2 for low, high in pairwise(levels))
