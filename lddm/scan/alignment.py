"""Pages that do not continue those before them: shifted ones, spoilt ones, and seams."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from lddm.core.arrays import Array
from lddm.core.findings import Finding, Region
from lddm.scan.calibration import Calibration
from lddm.scan.filters import blurred, moved
from lddm.scan.windows import Slab, Window

_SIDE, _NARROWEST, _FURTHEST, _FEWEST_PAGES = 64, 20, 5, 12
_LEAST_JITTER, _LEAST_SLIP = 0.2, 1.5
"""In cells."""
_SMOOTHER = 0.75
"""Aligning must leave at most this share of the roughness along z."""
_UNLIKE, _TWO_PHASES, _ONE_SIDED, _SPREAD = 2.2, 0.12, 0.5, 0.1


@dataclass(frozen=True, eq=False)
class Stack:
    """The middle of every page, over the contrast and less its mean; zero outside the mask."""

    pages: Array
    inside: Array
    means: Array

    @classmethod
    def of(cls, slab: Slab, fit: Calibration) -> "Stack | None":
        if len(slab.shape) == 2 or slab.shape[0] < _FEWEST_PAGES:
            return None
        sides = (np.arange(max(0, side - _SIDE) // 2, side)[:_SIDE] for side in slab.shape[1:])
        seen = slab.excerpt([np.arange(slab.shape[0]), *sides])
        known = np.broadcast_to(True if seen.inside is None else seen.inside, seen.values.shape)
        inside = np.asarray(known[known.any(axis=(1, 2))].all(axis=0))
        if min(inside.shape) < _NARROWEST or inside.sum() < _NARROWEST**2:
            return None
        greys = ((seen.values - fit.levels[0]) / fit.span).clip(-0.3, 1.3).astype(np.float32)
        means = greys[:, inside].mean(axis=1)
        greys = (greys - means[:, None, None]) * (inside & known)
        return cls(blurred(greys, [0, 0.4, 0.4]) * inside, inside, means)

    def shifts(self) -> Array | None:
        """Of each page, in rows and columns. A steady drift may be the specimen's own."""
        has_walls = self._with_walls()
        has_walls = has_walls[1:] & has_walls[:-1]
        if has_walls.mean() < 0.5:
            return None
        steps, gains = self._steps()
        steps[~has_walls] = np.median(steps[has_walls], axis=0)
        sudden = steps - ndimage.median_filter(steps, (7, 1), mode="mirror")
        usual = np.median(abs(np.diff(steps, axis=0)), axis=0)
        is_slip = (abs(sudden) > np.maximum(_LEAST_SLIP, 6 * usual)).any(axis=1) & (gains < 0.5)
        slips = sudden * (is_slip & self._unlike()[0])[:, None]
        shifts = np.cumsum(np.pad(slips, [(1, 0), (0, 0)]), axis=0)
        shifts -= np.median(shifts, axis=0)
        if usual.max() > 1.65 * _LEAST_JITTER:  # That is the median for a random jitter of one.
            places = np.cumsum(np.pad(steps - slips, [(1, 0), (0, 0)]), axis=0)
            padded = np.pad(places, [(8, 8), (0, 0)], "reflect", reflect_type="odd")
            jitter = places - blurred(padded, [4, 0])[8:-8]
            if self._roughness(shifts + jitter) < _SMOOTHER * self._roughness(shifts):
                shifts += jitter
        return shifts if shifts.any() else None

    def breaks(self) -> tuple[Array, Array]:
        """Which pages are unlike both of their neighbours, and which are unlike the one before."""
        (is_unlike, is_skipped), has = self._unlike(), self._with_walls()
        is_spoilt = np.pad(is_unlike[1:] & is_unlike[:-1] & is_skipped & has[:-2] & has[2:], 1)
        # A flat wall turns one phase into the other, and its blur spreads that over several pages.
        changes = np.diff(self.pages[:, self.inside] + self.means[:, None], axis=0)
        is_even = abs(changes.mean(axis=1)) < _ONE_SIDED * abs(changes).mean(axis=1)
        beside = (padded := np.pad(changes, [(1, 1), (0, 0)]))[2:] + padded[:-2]
        is_abrupt = (beside * changes).sum(axis=1) < _SPREAD * (changes**2).sum(axis=1)
        is_sound = has & ~is_spoilt
        is_seam = is_unlike & is_even & is_abrupt & is_sound[1:] & is_sound[:-1]
        return is_spoilt, np.pad(is_seam, (1, 0))

    def _with_walls(self) -> Array:
        return self.pages[:, self.inside].std(axis=1) > _TWO_PHASES

    def _unlike(self) -> tuple[Array, Array]:
        """Which neighbours differ far more than usual, and where skipping one differs less."""
        cells = self.pages[:, self.inside]
        cells = cells / np.maximum(cells.std(axis=1, keepdims=True), _TWO_PHASES)
        next_to, beyond = (np.abs(cells[k:] - cells[:-k]).mean(axis=1) for k in (1, 2))
        usual = ndimage.median_filter(next_to, 9, mode="mirror")
        is_unlike = next_to > np.maximum(_UNLIKE * usual, usual + 0.25)
        return is_unlike, beyond < 0.7 * np.minimum(next_to[1:], next_to[:-1])

    def _roughness(self, shifts: Array) -> float:
        pages = np.array([moved(page, -k) for page, k in zip(self.pages, shifts, strict=True)])
        deep = ndimage.binary_erosion(self.inside, iterations=2)
        return float(np.mean(np.diff(pages[:, deep], 2, axis=0) ** 2))

    def _steps(self) -> tuple[Array, Array]:
        """How far each page has moved from the one before, and the share of their misfit left."""
        size = [fft.next_fast_len(side + _FURTHEST + 1, True) for side in self.inside.shape]
        fields = self.pages, self.pages**2, self.inside.astype(np.float32)
        plain, squared, one = (fft.rfft2(each, size) for each in fields)
        near = np.ix_(*2 * [np.arange(-_FURTHEST - 1, _FURTHEST + 2)])
        sums = squared[1:] * one.conj() + one * squared[:-1].conj()
        sums = fft.irfft2(sums - 2 * plain[1:] * plain[:-1].conj(), size)[(..., *near)]
        misfits = sums / np.maximum(fft.irfft2(one * one.conj(), size)[near], 1)
        misfits *= 1 + 0.004 * (near[0] ** 2 + near[1] ** 2)  # Along a wall, any shift would fit.
        inner, every = misfits[:, 1:-1, 1:-1], np.arange(len(misfits))
        best = np.unravel_index(inner.reshape(len(inner), -1).argmin(axis=1), inner.shape[1:])
        steps = np.array(best, float) - _FURTHEST
        for step, axis in zip(steps, np.eye(2, dtype=int)[..., None], strict=True):
            low, at, high = (misfits[every, *(np.add(best, 1) + k * axis)] for k in (-1, 0, 1))
            step += ((low - high) / (2 * (low + high - 2 * at) + 1e-9)).clip(-0.5, 0.5)
        return steps.T, at / np.maximum(inner[:, _FURTHEST, _FURTHEST], 1e-9)


def aligned(slab: Slab, fit: Calibration, shifts: Array) -> tuple[Slab, Finding]:
    def align(greys: Array, window: Window) -> Array:
        pages = zip(window.filled(greys), shifts[window.indices[0].ravel()], strict=True)
        return np.array([moved(page, -shift) for page, shift in pages])

    sizes = np.linalg.norm(shifts, axis=1)
    message = (
        f"the pages are shifted sideways, by up to {sizes.max():.2g} cells at page "
        f"{sizes.argmax()}. They were aligned, but a slow drift cannot be told from the specimen"
    )
    finding = Finding("misaligned pages", "corrected", message, _at(slab, int(sizes.argmax())))
    return slab.rewritten(align, fit.levels, halo=1), finding


def seam_finding(slab: Slab, is_seam: Array) -> Finding:
    first, count = int(is_seam.argmax()), int(is_seam.sum())
    more = f", nor do {count - 1} others" * (count > 1)
    message = (
        f"page {first} does not continue the page before it{more}. Pages may be missing or out of "
        "order; `crop` can keep one side"
    )
    return Finding("seam", "widened", message, _at(slab, first))


def _at(slab: Slab, page: int) -> Region:
    return ((page, page + 1), *((0, side) for side in slab.shape[1:]))
