"""Clean scans of shapes that are left out of all training and calibration, beside the truth."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import lddm
from benchmarks.suites import Rows
from lddm.core.arrays import Array
from lddm.measure.quantity import Quantity
from lddm.physics.conduction.specimen.truth import true_conductivity
from lddm.physics.flow.truth import true_permeability
from lddm.sample.angular_solids import angular_solid
from lddm.sample.regular_solids import from_planes
from lddm.scan.filters import binned, doubled, occupancy
from lddm.scan.scanner import Scanner
from lddm.specimen.trials import Trial

_SIDES, _ANGULAR_SIDE, _EACH, _SEED = {2: 64, 3: 20}, 28, 20, 4
Shape = Callable[[Array, float, float], Array]
"""About the distance into the pores, from the coordinates (z, y, x), the throat and the period."""


def _wave(places: Array, period: float) -> Array:
    return np.sin(2 * np.pi * places / period)


def _winding(at: Array, throat: float, period: float) -> Array:
    return throat / 2 + 0.3 - from_planes(at[0] + period / 6 * _wave(at[-1], 1.5 * period), period)


def _pinched(at: Array, throat: float, period: float) -> Array:
    bulge = (period - throat) / 7 * (1 + _wave(at[-1], 1.3 * period))
    return throat / 2 + bulge - from_planes(at[0], period)


def _honeycomb(at: Array, throat: float, period: float) -> Array:
    """The channels between hexagonal pillars."""
    side = 3**0.5 * period
    cells = [
        (from_planes(at[0] + k * side, side), from_planes(at[1] + k * period, period))
        for k in (0, 0.5)
    ]
    hexagons = [np.maximum(x, x / 2 + y * 3**0.5 / 2) for y, x in cells]
    return np.minimum(*hexagons) - (period - throat) / 2


def _gyroid(at: Array, throat: float, period: float) -> Array:
    angles = 2 * np.pi * at / (side := 2.5 * throat)
    return (np.sin(angles) * np.cos(np.roll(angles, 1, 0))).sum(axis=0) * side / 9


def _triangular(at: Array, throat: float, period: float) -> Array:
    z, y = at[:2] % (side := period + throat) - side / 2
    return throat / 2 - np.maximum(-z - 1, (z + 1) / 2 + abs(y) * 3**0.5 / 2)


def _chambers(at: Array, throat: float, period: float) -> Array:
    """Spheres that are strung on pipes."""
    z, y, x = from_planes(at, period + 2)
    return np.maximum(throat / 2 - np.hypot(z, y), period / 2 - np.hypot(np.hypot(z, y), x))


def _bricks(at: Array, throat: float, period: float) -> Array:
    """In courses that are shifted against each other."""
    shift = np.floor(at[0] / period) % 2 * period / 2
    sides = (
        from_planes(at[0], period),
        from_planes(at[1], period),
        from_planes(at[2] + shift, period),
    )
    return np.max(sides, axis=0) - (period - throat) / 2


def _woven(at: Array, throat: float, period: float) -> Array:
    """Two sets of fibres that pass over and under each other."""
    radius, fibres = (period - throat) / 2, []
    for along, across, way in ((at[2], at[1], 1), (at[1], at[2], -1)):
        sign = way * (1 - 2 * (np.floor(across / period) % 2))
        height = at[0] + sign * 0.8 * radius * _wave(along, 2 * period)
        fibres.append(
            np.hypot(from_planes(height, period + 2 * radius), from_planes(across, period))
        )
    return np.minimum(*fibres) - radius


FAMILIES: dict[str, tuple[int, Shape]] = {
    "winding channels, in an image": (2, _winding),
    "pinched channels, in an image": (2, _pinched),
    "hexagonal pillars, in an image": (2, _honeycomb),
    "corrugated slits": (3, _winding),
    "a gyroid": (3, _gyroid),
    "triangular ducts": (3, _triangular),
    "chambers on pipes": (3, _chambers),
    "bricks": (3, _bricks),
    "a weave": (3, _woven),
}


@dataclass(frozen=True)
class Case:
    greys: Array
    k: float
    permeability: float


def cases(family: str, count: int, seed: int) -> Iterator[Case]:
    """Along x, with throats of 4 to 8 cells. Every second lies off the grid."""
    ndim, shape = FAMILIES[family]
    for index in range(count):
        rng = np.random.default_rng([seed, index, [*FAMILIES].index(family)])
        throat, side = rng.uniform(4, 8), _SIDES[ndim]
        period = throat + rng.uniform(5, 20 if ndim == 2 else 10)
        turn = np.linalg.qr(np.eye(ndim) + index % 2 * rng.normal(0, 0.15, (ndim, ndim)))[0]
        shift, level_sets = rng.uniform(0, period, ndim), []
        for factor in (2, 4):
            places = (np.indices((factor * side,) * ndim, np.float32) + 0.5) / factor
            turned = (np.tensordot(turn, places, 1).T + shift).T
            level_sets.append(shape(turned, throat, period).astype(np.float32))
        yield from _scanned(level_sets[0], level_sets[1], rng)


def angular_cases(count: int, seed: int) -> Iterator[Case]:
    """With gaps of 2 to 8 cells."""
    for index in range(count):
        rng = np.random.default_rng([seed, index, len(FAMILIES)])
        twice = angular_solid((_ANGULAR_SIDE,) * 3, rng)
        yield from _scanned(twice, doubled(twice), rng)


def _scanned(twice: Array, four_times: Array, rng: np.random.Generator) -> Iterator[Case]:
    """From level sets on finer cells. There is no case if nothing flows."""
    ndim = twice.ndim
    trial = Trial((0,) * ndim, len(twice) // 2, 0, (0.0, 1.0), (1.0,) * ndim)
    scanner = Scanner((rng.uniform(0.3, 0.8),) * ndim, rng.uniform(0.01, 0.05))
    greys = scanner.scan(1 - binned(occupancy(four_times), 2), rng)
    k = true_conductivity(trial, twice, four_times)
    if k and (permeability := true_permeability(trial, twice, four_times, 0.004)):
        yield Case(greys, k, permeability)


def _scores(found: Iterator[Case]) -> dict[str, list[Any]]:
    scores: dict[str, list[Any]] = {"k": [], "K": []}
    conduction = partial(lddm.effective_conductivity, bounds=False, estimate=False)
    flow = partial(lddm.permeability, pores=0)
    for case in found:
        sample = lddm.Sample(case.greys, phases={0: 1, 1: 0}, threshold="auto")
        for name, solve, truth in (("k", conduction, case.k), ("K", flow, case.permeability)):
            with warnings.catch_warnings(action="ignore"):
                learned, cut = (solve(sample, axes="x", network=k) for k in (True, False))
            scores[name].append((learned.best["kx"], truth, (cut.specimen or {})["kx"]))
    return scores


def shapes() -> Rows:
    scores = {family: _scores(cases(family, _EACH, _SEED)) for family in FAMILIES}
    scores["**all**"] = {name: [k for own in scores.values() for k in own[name]] for name in "kK"}
    scores["angular grains"] = _scores(angular_cases(_EACH, _SEED))
    return [
        {"shape": family} | _columns("k", own["k"]) | _columns("K", own["K"])
        for family, own in scores.items()
    ]


def _columns(name: str, scores: list[tuple[Quantity, float, float]]) -> dict[str, str]:
    """Each score is the answer, the truth, and the value without the network."""
    given = [(q.value, *q.interval, truth, rival) for q, truth, rival in scores if q.interval]
    value, low, high, truth, rival = np.array(given, float).T
    inside, far = (np.sum((low / k <= truth) & (truth <= k * high)) for k in (1, 1.05))
    errors = (100 * np.nanmean(abs(each / truth - 1)) for each in (value, rival))
    return {
        f"{name}: inside": f"{inside} of {len(given)}",
        f"{name}: far outside": f"{len(given) - far}",
        f"{name}: half-width": f"{50 * np.median(np.log(high / low)):.1f}",
        f"{name}: error, and without the network": "{:.1f}, {:.1f}".format(*errors),
    }
