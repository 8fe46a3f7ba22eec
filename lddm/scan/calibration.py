"""The fit of a scan: the pure phases' levels, the blur, the noise and any shading.

A thin or rare phase has no peak in the histogram, so these come from a model of the scan instead.
The walls are put halfway between the levels, the result is blurred, and the levels and the blur are
corrected until it matches the greys. Nothing depends on the greys' scale or sign.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lddm.core.arrays import Array
from lddm.scan.blocks import Blocks
from lddm.scan.edges import LEAST_OVERSHOOT, Edges, fit_edges, overshoot
from lddm.scan.filters import blurred, curvature, steepness
from lddm.scan.levels import midpoints
from lddm.scan.model import mixed, polynomials, seen_phases, shade, unshaded

_ROUNDS, _BINS, _FIRST_LOOK = 4, 128, 10_000
_PURE, _PUREST_SHARE = 0.98, 0.1
_TOO_THIN, _UNRESOLVED = 0.06, 0.25
"""Impurities at which the model's error in a phase would pass for noise, and for rims."""
_MOST_VARIANCE, _WELL_SEEN = 9.0, 0.06
_OF_SAMPLING = 0.11
"""The variance that the model finds in a scan with no blur, from generated scans."""
MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class Calibration:
    levels: tuple[float, ...]
    """The greys of the pure phases, rising."""
    variance: tuple[float, ...]
    """Of the whole blur, in cells, by array axis."""
    noise: float
    """In greys; it includes any texture inside the phases."""
    shading: Array
    """By phase, the coefficients of `polynomials` that are added to its level."""
    impurity: tuple[float, ...]
    """By phase, how much of the others is blurred into even its purest cells."""
    unexplained: float
    """The share of the sample by which the greys differ from the model, beyond the noise."""
    histogram: tuple[Array, Array]
    is_segmented: bool
    """It has no greys between the phases, so they say no more than labels do."""
    edges: Edges
    grain: float = 0.0
    """The share of the noise that a slight blur leaves; more if it is correlated."""
    noise_ratio: float = 0.0
    """The logarithm of the brightest phase's noise over the darkest's."""
    skew: float = 0.0
    """How far above the midpoint the walls are steepest, over the contrast."""
    roughness: float = 0.0
    """How much worse than the noise the model fits at the walls, over the contrast."""
    haze: tuple[float, float] = (0.0, 0.0)
    """How much of the other phase the darkest and the brightest hold, in specks and roughness that
    are too fine for the model's walls."""
    surface: float = 0.0
    """About the darkest phase's area a volume, in cells."""

    @property
    def blur(self) -> tuple[float, ...]:
        """The scanner's: a Gaussian's standard deviation, without a cell's own average."""
        return tuple(max(each - _OF_SAMPLING, 0) ** 0.5 for each in self.variance)

    @property
    def contrast(self) -> float:
        """The least step between two levels."""
        return min(high - low for low, high in pairwise(self.levels))

    @property
    def span(self) -> float:
        return self.levels[-1] - self.levels[0]

    @property
    def thresholds(self) -> tuple[float, ...]:
        return midpoints(self.levels)

    @property
    def steps(self) -> Array:
        """The levels from 0 to 1."""
        return (np.array(self.levels) - self.levels[0]) / self.span

    def even(self, greys: Array, places: Sequence[Array]) -> Array:
        """Greys between 0 and 1, without the shading."""
        return unshaded(greys, places, self.shading / self.span)

    def phases(self, even: Array) -> list[Array]:
        """The model's share of each cell by phase, from `even` greys."""
        return seen_phases(even, self.steps, self.variance, self.noise / self.span)

    def modelled(self, even: Array) -> Array:
        return mixed(self.steps, self.phases(even))


class Fit:
    """Its greys are 0 and 1 at the first guess of the darkest and the brightest level."""

    def __init__(self, blocks: Blocks, levels: Sequence[float], valid: Array | None = None) -> None:
        self._blocks, self._terms = blocks, polynomials(blocks.places)
        self._zero, self._unit = levels[0], levels[-1] - levels[0]
        self.greys = blocks.relative(levels[0], levels[-1]).clip(-1, 2)
        self.valid = blocks.valid if valid is None else valid
        self.levels = (np.array(levels) - self._zero) / self._unit
        self.variance, self.noise = np.full(self.greys.ndim, 0.25), 0.0
        self.edges = Edges()
        self._shading: Array = np.zeros((len(levels), len(self._terms)))
        self._impurity = [0.0] * len(levels)
        self.residual = self._shade = self._added = np.zeros_like(self.greys)
        self.phases: list[Array] = []

    def settled(self, keep_levels: bool = False, rounds: int = _ROUNDS) -> "Fit":
        for _ in range(rounds):
            self._improve(keep_levels)
        return self

    def with_edges(self, keep_levels: bool) -> "Fit":
        """With any rims and shine-through in the model."""
        if len(self.levels) > 2 or max(self._impurity) > _UNRESOLVED:
            return self
        even = (self.greys - self._shade) / np.float32(self._contrast)
        most = max(overshoot(k * even, self.phases[k > 0], self.valid) for k in (-1, 1))
        self.edges = self._fit_edges(None).significant(most > LEAST_OVERSHOOT)
        for _ in range(2 * _ROUNDS * bool(self.edges.terms)):
            self._added = self.edges.of(self.phases[1]) * np.float32(np.ptp(self.levels))
            self._improve(keep_levels)
            self.edges = self._fit_edges([shape for shape, _ in self.edges.terms])
        return self

    def calibration(self, is_segmented: bool = False) -> Calibration:
        seen = self._blocks.greys[self._blocks.valid]
        return Calibration(
            tuple((self._zero + self._unit * self.levels).tolist()),
            tuple((self.variance * (not is_segmented)).tolist()),
            self._unit * self.noise,
            self._unit * self._shading,
            tuple(self._impurity),
            float(unexplained(self.residual, self.noise, self._contrast)[self.valid].mean()),
            np.histogram(seen, _bin_edges(seen, self._zero, self._unit)),
            is_segmented,
            self.edges,
            *((*self._textures(), self._haze(), self._surface()) if self.phases else ()),
        )

    @property
    def _contrast(self) -> float:
        return float(np.diff(self.levels).min())

    def _improve(self, keep_levels: bool) -> None:
        even = self.greys - self._shade - self._added
        self.phases = phases = seen_phases(even, self.levels, self.variance, self.noise)
        model = mixed(self.levels, phases)
        self.residual = residual = even - model
        self._purest = purest = [self._find_purest(k, phase) for k, phase in enumerate(phases)]
        seen = [residual.ravel()[at] for at in purest]
        offsets = np.array([np.median(each) if each.size else 0.0 for each in seen])
        scatter = np.concatenate([each - k for each, k in zip(seen, offsets, strict=True)])
        self.noise = MAD_TO_SIGMA * float(np.median(np.abs(scatter))) if scatter.size else 0.0
        residual -= mixed(offsets, phases)
        self._fit_blur(model)
        self._fit_shading(purest, phases)
        if not keep_levels and np.diff(self.levels + offsets).min() > 0:
            self.levels = self.levels + offsets

    def _find_purest(self, label: int, phase: Array) -> Array:
        depth = blurred(phase, 0.5)
        own = depth[self.valid & (phase > 0.5)]
        is_thick = np.count_nonzero(own >= _PURE) > _PUREST_SHARE * own.size
        least = _PURE if is_thick or not own.size else np.quantile(own, 1 - _PUREST_SHARE)
        chosen = np.flatnonzero(self.valid & (depth >= least))
        purity = float(depth.ravel()[chosen].mean()) if chosen.size else 0.0
        self._impurity[label] = max(0.0, 1 - purity)
        return chosen

    def _fit_blur(self, model: Array) -> None:
        """A little more variance along an axis adds half as much of the curvature along it."""
        bends = (
            np.array([(curvature(model, k) * self.valid).ravel() for k in range(model.ndim)]) / 2
        )
        normal = (bends @ bends.T).astype(float)
        normal += (1e-3 * np.trace(normal) + 1e-12) * np.eye(model.ndim)
        # Parallel walls show the blur along their normal alone. The other axes then follow that.
        least, *_, most = np.linalg.eigvalsh(normal)
        pull = max(0, most - least / _WELL_SEEN) * (np.eye(model.ndim) - 1 / model.ndim)
        right = 1.5 * (bends @ self.residual.ravel()) - pull @ self.variance
        step = np.linalg.solve(normal + pull, right)
        self.variance = np.clip(self.variance + step, 0, _MOST_VARIANCE)

    def _fit_shading(self, purest: list[Array], phases: list[Array]) -> None:
        """A phase with few pure cells follows the others."""
        (count, size), shape = self._shading.shape, self.greys.shape
        normals, rights = np.zeros((count, size, size)), np.zeros((count, size))
        for k, at in enumerate(purest):
            cells = zip(self._blocks.places, np.unravel_index(at, shape), strict=True)
            terms = np.array(polynomials([line.ravel()[index] for line, index in cells]))
            terms -= terms.sum(axis=1, keepdims=True) / max(1, terms.shape[1])
            left = np.clip(self.residual.ravel()[at], -3 * self.noise, 3 * self.noise)
            normals[k] = terms @ terms.T
            rights[k] = terms @ left + normals[k] @ self._shading[k]
        common = np.linalg.solve(normals.sum(axis=0) + 30 * np.eye(size), rights.sum(axis=0))
        pull = 100 * np.eye(size)
        self._shading = np.linalg.solve(normals + pull, (rights + common @ pull)[..., None])[..., 0]
        shades = (shade(self._terms, each) for each in self._shading)
        self._shade = np.asarray(sum(s * phase for s, phase in zip(shades, phases, strict=True)))

    def _fit_edges(self, shapes: list | None) -> Edges:
        excess = (self.residual + self._added) / np.float32(self._contrast)
        return fit_edges(self.phases[1], excess, self.valid, shapes)

    def _textures(self) -> tuple[float, float, float, float]:
        """The `Calibration.grain`, and the three after it."""
        floor, smooth = 0.004 * self._contrast, blurred(self.residual, 0.4)

        def size(values: Array, at: Array) -> float:
            seen = np.abs(values.ravel()[at])
            return floor + (
                float(np.minimum(seen, 3 * self.noise + floor).mean()) if at.size else 0
            )

        pure, fine = np.concatenate(self._purest), self.residual - smooth
        dark, bright = (size(fine, self._purest[k]) for k in (0, -1))
        even = blurred(self.greys - self._shade - self._added, 0.2)
        weights = np.square(np.square(steepness(even)[self.valid]), dtype=float) + 1e-30
        middle = np.average(even[self.valid], weights=weights) - self.levels[[0, -1]].mean()
        at_walls = np.abs(self.residual[self.valid & (np.max(self.phases, axis=0) < 0.9)])
        misfit = MAD_TO_SIGMA * float(np.median(at_walls)) if at_walls.size else 0.0
        is_seen = max(0, 1 - max(self._impurity) / _TOO_THIN) * (self.noise > floor)
        return (
            size(smooth, pure) / size(self.residual, pure),
            float(np.log(bright / dark)) * is_seen,
            float(middle) / self._contrast * (len(self.levels) == 2),
            max(misfit**2 - self.noise**2, 0) ** 0.5 / self._contrast,
        )

    def _surface(self) -> float:
        return float(steepness(self.phases[0])[self.valid].mean())

    def _haze(self) -> tuple[float, float]:
        own = (self.residual[self.valid & (self.phases[k] > 0.5)] for k in (0, -1))
        dark, bright = (float(each.mean()) / self._contrast if each.size else 0.0 for each in own)
        return dark, -bright


def unexplained(residual: Array, noise: float, contrast: float) -> Array:
    """By cell: by how much of the contrast the greys differ from the model, beyond the noise."""
    excess = np.abs(blurred(residual, 0.4))
    excess -= np.float32(noise + 0.05 * contrast)
    return np.maximum(excess, 0, out=excess) / np.float32(contrast)


def _bin_edges(values: Array, dark: float, span: float) -> Array:
    """Whole greys fall equally into the bins. Outliers are left out."""
    low, high = max(values.min(), dark - 2 * span), min(values.max(), dark + 3 * span)
    if (values[:_FIRST_LOOK] % 1).any():
        return np.linspace(low, max(high, low + span), _BINS + 1)
    low, step = np.floor(low), np.ceil((max(high, low) - low + 1) / _BINS)
    return np.arange(low - 0.5, max(high, low) + step, step)
