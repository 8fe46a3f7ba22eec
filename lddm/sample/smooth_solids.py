"""Generated specimens with smooth surfaces, as level sets."""

import numpy as np
from scipy.ndimage import gaussian_filter

from lddm.core.arrays import Array
from lddm.sample.regular_solids import REGULAR, regular_solid
from lddm.sample.solids import SOLIDS, Rng, Shape
from lddm.scan.filters import doubled
from lddm.scan.scanner import random_field

FAMILIES = {
    "rock": 6,
    "electrode": 6,
    "spheres": 2,
    "foam": 2,
    "blobs": 1,
    "fibres": 1,
    "cracks": 1,
    "plates": 3,
    "flakes": 3,
    "debris": 6,
    "trabeculae": 5,
    **dict.fromkeys(REGULAR, 2),
}
"""Each with its odds."""


def draw_specimen(shape: Shape, rng: Rng) -> tuple[str, Array]:
    """A family, and a level set on cells half as wide that is positive in the usual conductor."""
    odds = np.array([*FAMILIES.values()])
    family = str(rng.choice([*FAMILIES], p=odds / odds.sum()))
    if family in REGULAR:
        return family, regular_solid(family, shape, rng)
    if family == "plates":
        return family, _sheets(shape, rng.uniform(-0.3, 1.2), rng)
    if family == "flakes":  # Broken films of insulator, among grains.
        grains = _smoothed(str(rng.choice(["rock", "electrode", "spheres"])), shape, rng)
        return family, np.minimum(grains, -_sheets(shape, rng.uniform(-0.8, 0.1), rng) / 4)
    if family == "trabeculae":  # Thin sheets that join thick bodies, or cracks between pores.
        bodies = random_field(tuple(2 * side for side in shape), width := rng.uniform(5, 12), rng)
        sheets = _sheets(shape, rng.uniform(0, 1.5), rng, (0.55, 1.6))
        return family, np.maximum(sheets, np.float32(width * (bodies - rng.uniform(0.7, 1.8))))
    if family == "debris":
        return family, _debris(shape, rng)
    return family, _smoothed(family, shape, rng)


def _debris(shape: Shape, rng: Rng) -> Array:
    """Large grains among patches of specks that are finer than a voxel, as of binder or clay."""
    fine = tuple(2 * side for side in shape)
    kind, size = str(rng.choice(["electrode", "electrode", "spheres"])), rng.uniform(16, 56)
    is_grain = SOLIDS[kind](fine, size, rng) == 1
    beside = gaussian_filter(is_grain.astype(np.float32), rng.uniform(1, 3))
    dust = random_field(fine, rng.uniform(0.5, 1.4), rng) + rng.uniform(0, 4) * beside
    dust += rng.uniform(0, 1) * random_field(fine, rng.uniform(2, 8), rng)
    is_speck = dust > np.quantile(dust[~is_grain], 1 - rng.uniform(0.04, 0.35))
    pores = gaussian_filter((~(is_grain | is_speck)).astype(np.float32), rng.uniform(0.5, 0.9))
    return pores - np.float32(rng.uniform(0.47, 0.58))


def _sheets(
    shape: Shape, cover: float, rng: Rng, thickness: tuple[float, float] = (0.7, 2.2)
) -> Array:
    """Curved sheets, about a voxel thick, that taper into holes. More ``cover`` leaves fewer."""
    fine, width = tuple(2 * side for side in shape), rng.uniform(3.5, 8)
    field = random_field(fine, width * np.exp(rng.normal(0, 0.25, len(shape))), rng)
    steepness = gaussian_filter(sum(each**2 for each in np.gradient(field)), 2)
    half, swell = rng.uniform(*thickness), random_field(fine, rng.uniform(3, 7), rng)
    squared = half**2 * (0.6 + cover + 0.7 * swell) * np.exp(0.3 * swell) / 1.2
    # In the squared distance a sheet is a parabola, which interpolation keeps however thin it is.
    return ((squared - field**2 / steepness) / (2 * half)).clip(-8, None).astype(np.float32)


def _smoothed(family: str, shape: Shape, rng: Rng) -> Array:
    # Detail is drawn on the scan's own cells, or on finer ones, which leaves some under the voxel.
    fine = 1 + int(rng.random() < 0.6)
    size = fine * np.exp(
        rng.uniform(np.log(9 if fine == 1 else 4.5), np.log(36 if fine == 1 else 24))
    )
    labels = SOLIDS[family](tuple(fine * side for side in shape), size, rng)
    conducts = labels == (family in ("foam", "fibres", "blobs"))
    if family == "electrode" and rng.random() < 0.3:
        conducts = labels != 1
    level_set = gaussian_filter(conducts.astype(np.float32), rng.uniform(0.5, 1.1) * fine**0.3)
    roughness = gaussian_filter(
        rng.standard_normal(labels.shape, np.float32), rng.uniform(0.7, 1.6)
    )
    roughness *= 4 * level_set * (1 - level_set) / roughness.std()
    level_set += rng.uniform(0, 0.25) * rng.integers(2) * roughness - rng.uniform(0.42, 0.6)
    return level_set if fine == 2 else doubled(level_set)
