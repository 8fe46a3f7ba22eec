"""A specimen's phases as smooth level sets, from grey values or labels, a window at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lddm.core.arrays import Array
from lddm.geometry import morphology
from lddm.geometry.open_shares import HALO, lifted
from lddm.scan.examination import Scan
from lddm.scan.filters import blurred, occupancy, sharpened
from lddm.scan.windows import FILL_REACH, Slab, Window

SMOOTHING = 0.8
"""The variance of the second, smoother copy of the shares."""
_LABEL_VARIANCE = 0.22
"""The variance of a sampled Gaussian whose standard deviation is half a cell."""
_FILTER_REACH, _MORE_FOR_MANY = 3, 7


@dataclass(frozen=True, eq=False)
class PhaseMap:
    """Where the phases lie. They are ordered from the darkest, or by label."""

    slab: Slab
    """The corrected grey values, or the labels if there is no ``scan``."""
    labels: tuple[float, ...]
    scan: Scan | None = None

    def windows(self, periodic: bool) -> Iterator["LevelSets"]:
        halo = HALO + _FILTER_REACH + _MORE_FOR_MANY * (len(self.labels) > 2)
        halo += FILL_REACH * (self.slab.inside is not None)
        return (LevelSets(self, each, periodic) for each in self.slab.windows(halo, periodic))


class LevelSets:
    """One window's phases, as volumes with a halo. Of two phases, only the second is held."""

    def __init__(self, phases: PhaseMap, window: Window, periodic: bool) -> None:
        self._window, self._phases, self._is_periodic = window, phases, periodic
        self.pages = range(window.pages.start, window.pages.stop)
        if phases.scan:
            fit = phases.scan.calibration
            shares, self._noise = phases.scan.shares(window), fit.noise / fit.contrast
            denoising = min(0.4, 0.05 + 3 * self._noise)
            variance = np.minimum(fit.variance, 1) + denoising
            level_sets = [sharpened(blurred(each, denoising), variance) for each in shares]
            # Sharpening undoes two thirds of the shift, and none beyond the variance it is given.
            self._shrinking = 2 * float(np.mean(np.add(fit.variance, denoising) - 2 * variance / 3))
        else:
            wanted = phases.labels[len(phases.labels) == 2 :]
            shares = [window.filled((window.values == k).astype(np.float32)) for k in wanted]
            level_sets, self._noise = [blurred(each, _LABEL_VARIANCE) for each in shares], 0.0
            self._shrinking = 0.0  # The staircase adds as much as its smoothing takes.
        if len(shares) > 1:  # Where three phases meet, none may reach a half.
            first, second = np.sort(level_sets, axis=0)[:-3:-1]
            level_sets = [0.5 + (f - np.where(f == first, second, first)) / 2 for f in level_sets]
        self.shares = [self._volume(each) for each in shares]
        self.smooth = [self._volume(blurred(each, SMOOTHING)) for each in shares]
        self.level_sets = [self._volume(each - np.float32(0.5)) for each in level_sets]
        self.inside = None if window.inside is None else self._volume(window.inside)

    def masked(self, faces: Array, axis: int) -> Array:
        """Zero for the faces across ``axis`` that have a cell outside the mask."""
        for shift in (0, 1) if self.inside is not None else ():
            starts = [HALO - shift * (k == axis) for k in range(3)]
            ends = zip(starts, faces.shape, strict=True)
            faces = faces * np.asarray(self.inside)[tuple(slice(k, k + side) for k, side in ends)]
        return faces

    def volumes(self) -> list[float]:
        """The volume of each phase, in cells."""
        interior, inside = (slice(HALO, -HALO),) * 3, self.inside
        scan, shares = self._phases.scan, self.shares
        if scan and any(scan.symptoms.rims):  # What is left of them would add to the greys.
            shares = [occupancy(each) for each in self.level_sets]
        volumes = morphology.volumes(shares, self.smooth, self._noise, inside)
        total = (
            self.shares[0][interior].size if inside is None else np.count_nonzero(inside[interior])
        )
        return [total - volumes[0], *volumes] if len(self._phases.labels) == 2 else volumes

    def area(self, spacing: Sequence[float]) -> float:
        """The total area of the interfaces. ``spacing`` is by array axis."""
        slab = self._phases.slab
        weights = [morphology.line_weights(side, self._is_periodic) for side in slab.shape]
        weights[0] = weights[0][slab.own][self._window.pages]
        if len(weights) == 2:
            weights, spacing = [weights[0], np.zeros(1), weights[1]], (spacing[0], 1.0, spacing[1])
        inside = np.ones(self.shares[0].shape, bool) if self.inside is None else self.inside
        areas = [
            morphology.area(level_set, smooth, inside, weights, tuple(spacing), self._shrinking)
            for level_set, smooth in zip(self.level_sets, self.smooth, strict=True)
        ]
        return sum(areas) / min(2, len(areas))  # Each interface has two sides.

    def _volume(self, field: Array) -> Array:
        return np.ascontiguousarray(lifted(self._window.trimmed(field, HALO)))
