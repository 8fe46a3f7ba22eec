"""What a scanner adds beside a wall: rims, halos, and the solid that shines through a pore.

Each is a sum of a few shapes that follow from the phases' shares of the cells. Their sizes are
fitted away from the walls, where the greys would else be pure.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import nnls

from lddm.core.arrays import Array
from lddm.scan.filters import blurred, correlated, curvature

REACH = 8
_VARIANCES, _DEPTHS = (1.0, 5.0), (1.0, 3.5)
_MIXED, _FEWEST_CELLS, _MOST_CELLS, _RIDGE = 0.1, 2_000, 40_000, 2e-5
LEAST_OVERSHOOT, _LEAST_SHINE, _AGREED = 0.015, 0.05, 0.85


@dataclass(frozen=True)
class Shape:
    kind: Literal["rim", "shine"]
    phase: int
    """The one that it lies in: 0 for the darker."""
    size: float
    axis: int = 0
    way: int = 0
    """Along ``axis``, towards what shines through."""

    def of(self, bright: Array) -> Array:
        own, other = (bright, 1 - bright) if self.phase else (1 - bright, bright)
        if self.kind == "rim":
            return own * blurred(other, self.size) * (2 * self.phase - 1)
        ahead = self.way * np.arange(-REACH, REACH + 1)
        taps = np.exp(-abs(ahead) / self.size) * (ahead > 0)
        return own * correlated(other, taps / taps.sum(), self.axis) * (1 - 2 * self.phase)


@dataclass(frozen=True)
class Edges:
    terms: tuple[tuple[Shape, float], ...] = ()

    def of(self, bright: Array) -> Array:
        added = (np.float32(weight) * shape.of(bright) for shape, weight in self.terms if weight)
        return sum(added, np.zeros_like(bright))

    def strength(self, kind: str, phase: int) -> float:
        """Over the contrast, about a cell from a flat wall."""
        own = [(s, weight) for s, weight in self.terms if (s.kind, s.phase) == (kind, phase)]
        return sum(w * (0.7 if kind == "shine" else 0.16 * s.size**0.5) for s, w in own)

    def significant(self, has_rims: bool) -> "Edges":
        shines = max(self.strength("shine", phase) for phase in (0, 1)) > _LEAST_SHINE
        return Edges(tuple(t for t in self.terms if (has_rims if t[0].kind == "rim" else shines)))


def overshoot(greys: Array, phase: Array, valid: Array) -> float:
    """By how much a phase is brighter near its walls than deep inside, beyond doubt.

    This needs no model of the walls, whose errors round thin features would pass for rims.
    """
    is_pure = valid & (phase > 1 - _MIXED)
    depths, seen = (each[is_pure] for each in (blurred(phase, 2.0), greys))
    depths, seen = (each[:: 1 + len(seen) // _MOST_CELLS] for each in (depths, seen))
    if len(seen) < 200:
        return 0.0
    bands = np.array_split(seen[np.argsort(depths, kind="stable")], 10)
    means = np.array([np.median(band) for band in bands])
    doubt = 3 * seen.std() / len(bands[0]) ** 0.5 + 0.04 * (np.quantile(depths, 0.9) < 0.9)
    return max(0.0, float(means[:6].max() - means[-2:].mean() - doubt))


def fit_edges(bright: Array, excess: Array, valid: Array, shapes: list[Shape] | None) -> Edges:
    """``excess`` is the greys less the plain model. Without ``shapes``, all are tried."""
    chosen = np.flatnonzero(valid & (abs(bright - 0.5) > 0.5 - _MIXED))
    chosen = chosen[:: 1 + len(chosen) // _MOST_CELLS]
    if len(chosen) < _FEWEST_CELLS or shapes == []:
        return Edges()

    def at(values: Array) -> Array:
        return values.ravel()[chosen].astype(float)

    # The levels and the blur are free to change, so no shape is credited with what they explain.
    bends = (at(curvature(bright, axis)) for axis in range(bright.ndim))
    free = np.linalg.qr(np.array([at(bright), 1 - at(bright), *bends]).T)[0]

    def left(values: Array) -> Array:
        return (seen := at(values)) - free @ (free.T @ seen)

    target = left(excess.clip(-0.7, 0.7))

    def solved(columns: list[Array]) -> Array:
        normal = (matrix := np.array(columns)) @ matrix.T / len(chosen)
        factor = np.linalg.cholesky(normal + _RIDGE * np.eye(len(columns)))
        return nnls(factor.T, np.linalg.solve(factor, matrix @ target / len(chosen)))[0]

    if shapes is None:
        shapes = [Shape("rim", phase, size) for phase in (0, 1) for size in _VARIANCES]
        # Porous walls grey both sides of a pore alike. Only what has a direction shines through.
        gains, agreement = {}, {}
        for phase, axis in np.ndindex(2, bright.ndim):
            ahead, behind = (
                left(Shape("shine", phase, 2.0, axis, way).of(bright)) for way in (1, -1)
            )
            lopsided = ahead - behind
            gains[phase, axis] = lopsided @ target / (lopsided @ lopsided + _RIDGE * len(chosen))
            # A lattice's walls all sit alike between the cells, which is lopsided on some planes.
            by_plane = np.bincount(np.unravel_index(chosen, bright.shape)[axis], lopsided * target)
            agreement[phase, axis] = abs(by_plane.sum()) / (abs(by_plane).sum() + 1e-30)
        (phase, axis), gain = max(gains.items(), key=lambda each: abs(each[1]))
        across = max(abs(each) for key, each in gains.items() if key[1] != axis)
        if abs(gain) > max(_LEAST_SHINE, 2 * across) and agreement[phase, axis] > _AGREED:
            shapes += [Shape("shine", phase, size, axis, int(np.sign(gain))) for size in _DEPTHS]
    weights = solved([left(shape.of(bright)) for shape in shapes])
    return Edges(tuple(zip(shapes, weights.tolist(), strict=True)))
