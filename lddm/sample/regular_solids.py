"""Generated specimens that repeat on a lattice, as machined, printed and etched ones do.

Their walls are flat or evenly curved, and may follow the grid, which those of a rock never do.
Each function gives about the distance into the pores, in voxels. In an image a duct is a slit, and
rods and spheres are discs.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from lddm.core.arrays import Array
from lddm.sample.solids import Rng, Shape

_PACKINGS: dict[int, list[list[tuple[int, ...]]]] = {
    2: [[(0, 0)], [(0, 0), (1, 1)]],
    3: [[(0, 0, 0)], [(0, 0, 0), (1, 1, 1)], [(0, 0, 0), (1, 1, 0), (1, 0, 1), (0, 1, 1)]],
}
"""The sites of the square, staggered, and three cubic packings, in halves of a period."""


def regular_solid(family: str, shape: Shape, rng: Rng) -> Array:
    """Its level set, on cells half as wide."""
    centres = (np.indices([2 * side for side in shape], np.float32) + 0.5) / 2
    places = np.tensordot(rotation(len(shape), rng), centres, 1)
    # Made shapes are often drawn on whole voxels.
    is_whole = rng.random() < 0.3
    throat, wall = np.exp(rng.uniform(np.log([1.8, 2.5]), np.log([11, 40 / (len(shape) - 0.5)])))
    shift = rng.uniform(0, throat + wall, len(shape))
    if is_whole:
        throat, wall, shift = round(throat), round(wall), np.rint(2 * shift) / 2
    places = (places.T + shift).T.astype(np.float32)
    return REGULAR[family](places, float(throat), float(throat + wall), rng).astype(np.float32)


def _slits(places: Array, throat: float, period: float, rng: Rng) -> Array:
    return throat / 2 - from_planes(places[0], period)


def _ducts(places: Array, throat: float, period: float, rng: Rng) -> Array:
    """Round, square or oblong."""
    if len(places) == 2:
        return _slits(places, throat, period, rng)
    throat, period = throat + 1, period + 1
    stretch = 1 + rng.integers(2) * rng.uniform(0, 1.5)
    across = [from_planes(places[0], period), from_planes(places[1] / stretch, period)]
    return throat / 2 - np.linalg.norm(across, rng.choice([2, 4, np.inf]), 0)


def _lattices(places: Array, throat: float, period: float, rng: Rng) -> Array:
    """Pipes that cross, or struts that do."""
    apart, order = from_planes(places, period), rng.choice([2, 2, np.inf])
    lines = combinations(apart, len(places) - 1)
    from_lines = np.min([np.linalg.norm(each, order, 0) for each in lines], axis=0)
    if len(places) == 3 and rng.random() < 0.4:
        return from_lines - (period - throat) / 2
    return (throat + len(places) - 2) / 2 - from_lines


def _rods(places: Array, throat: float, period: float, rng: Rng) -> Array:
    """Parallel fibres, in a square or a staggered array."""
    return _packed(places[:2], throat, period, rng)


def _packed(places: Array, throat: float, period: float, rng: Rng) -> Array:
    """``period`` is the distance between neighbours. Spheres may overlap, as after sintering."""
    ndim = len(places)
    sites = np.array(_PACKINGS[ndim][rng.integers(len(_PACKINGS[ndim]))], np.float32) / 2
    side = period / (np.linalg.norm(sites[-1]) or 1)
    apart = (from_planes((places.T - side * site).T, side) for site in sites)
    radius = (period - throat) / 2
    if ndim == 3 and rng.random() < 0.5:
        radius = period * rng.uniform(0.42, 0.58)
    return np.min([np.linalg.norm(each, axis=0) for each in apart], axis=0) - radius


REGULAR: dict[str, Callable[[Array, float, float, Rng], Array]] = {
    "slits": _slits,
    "ducts": _ducts,
    "lattices": _lattices,
    "rods": _rods,
    "packed spheres": _packed,
}


def from_planes(places: Array, period: float) -> Array:
    """The distance to the nearest of the planes that lie halfway through each period."""
    return abs(places % period - period / 2)


def rotation(ndim: int, rng: Rng) -> Array:
    """Along the grid, turned about one of its axes, or at random."""
    turn, chance = np.eye(ndim), rng.random()
    if chance < 0.2:
        turn = np.linalg.qr(rng.standard_normal((ndim, ndim)))[0]
    elif chance < 0.6:
        angle = rng.choice([np.pi / 4, rng.normal(0, 0.1), *rng.uniform(0, np.pi, 2)])
        turn[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    return turn[rng.permutation(ndim)][:, rng.permutation(ndim)].astype(np.float32)
