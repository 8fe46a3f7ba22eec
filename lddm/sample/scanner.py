"""Generated specimens with smooth surfaces, and a scanner that makes grey levels of them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from lddm.core.arrays import Array
from lddm.sample.filters import binned, blurred, doubled
from lddm.sample.solids import SOLIDS, Rng, Shape

FAMILIES = {
    "rock": 6,
    "electrode": 6,
    "spheres": 2,
    "foam": 2,
    "blobs": 1,
    "fibres": 1,
    "cracks": 1,
    "plates": 5,
    "flakes": 4,
}
"""Each with its odds."""
MOST_BLUR, MOST_NOISE = 1.3, 0.14
"""In voxels, and over the contrast."""


def draw_specimen(shape: Shape, rng: Rng) -> tuple[str, Array]:
    """A family, and a level set on cells half as wide that is positive in the usual conductor."""
    odds = np.array([*FAMILIES.values()])
    family = str(rng.choice([*FAMILIES], p=odds / odds.sum()))
    if family == "plates":
        return family, _sheets(shape, rng.uniform(-0.3, 1.2), rng)
    if family == "flakes":  # Broken films of insulator, among grains.
        grains = _smoothed(str(rng.choice(["rock", "electrode", "spheres"])), shape, rng)
        return family, np.minimum(grains, -_sheets(shape, rng.uniform(-0.8, 0.1), rng) / 4)
    return family, _smoothed(family, shape, rng)


def _sheets(shape: Shape, cover: float, rng: Rng) -> Array:
    """Curved sheets, about a voxel thick, that taper into holes. More ``cover`` leaves fewer."""
    fine, width = tuple(2 * side for side in shape), rng.uniform(3.5, 8)
    field = _random_field(fine, width * np.exp(rng.normal(0, 0.25, len(shape))), rng)
    steepness = gaussian_filter(sum(each**2 for each in np.gradient(field)), 2)
    half, swell = rng.uniform(0.7, 2.2), _random_field(fine, rng.uniform(3, 7), rng)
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


@dataclass(frozen=True)
class Scanner:
    """Lengths are in voxels, and amplitudes are over the contrast between the two phases."""

    blur: tuple[float, ...]
    """The Gaussian's standard deviation along each axis, before the voxel's own average."""
    noise: float
    grain: float = 0.0
    """The distance over which the noise is correlated."""
    texture: tuple[float, float] = (0.0, 0.0)
    """Inside each phase."""
    shading: tuple[float, float] = (0.0, 0.0)
    fringe: float = 0.0
    """Of phase contrast, which overshoots on both sides of an edge."""
    halo: float = 0.0
    """The share of the light that is scattered widely."""

    @classmethod
    def random(cls, spacing: tuple[float, ...], rng: Rng) -> "Scanner":
        def sometimes(odds: float, most: float) -> float:
            return float(rng.uniform(0, most) * (rng.random() < odds))

        blur = rng.uniform(0.2, 0.75) if rng.random() < 0.75 else rng.uniform(0.6, MOST_BLUR)
        shading = sometimes(0.3, 0.08)
        return cls(
            tuple(blur * (min(spacing) / np.array(spacing)) ** rng.random()),
            rng.uniform(0.005, 0.07) if rng.random() < 0.8 else rng.uniform(0.05, MOST_NOISE),
            sometimes(0.5, 0.9),
            (sometimes(0.25, 0.07), sometimes(0.25, 0.07)),
            (shading * rng.uniform(0.2, 1), shading * rng.uniform(0.2, 1)),
            sometimes(0.25, 0.5),
            sometimes(0.2, 0.15),
        )

    def scan(self, occupied: Array, rng: Rng) -> Array:
        """Greys that are 0 and 1 in the pure phases, from occupancies on cells half as wide."""
        sharp = blurred(occupied, 4 * np.square(self.blur))
        clean = binned(sharp, 2)
        shape, phases = clean.shape, (1 - clean, clean)
        greys = clean + self.fringe * (clean - blurred(clean, 1.0))
        greys += self.halo * (blurred(clean, 5.0) - clean)
        places = np.meshgrid(
            *(np.linspace(-1, 1, side) for side in shape), indexing="ij", sparse=True
        )
        trend = sum(rng.normal() * x for x in places) + rng.normal() * sum(x**2 for x in places)
        trend = (trend - np.mean(trend)) / (2 * np.std(trend))
        for phase, texture, shading in zip(phases, self.texture, self.shading, strict=True):
            greys += phase * (
                texture * _random_field(shape, rng.uniform(1, 3), rng) + shading * trend
            )
        return greys + self.noise * _random_field(shape, self.grain, rng)


def _random_field(shape: Shape, width: float | Array, rng: Rng) -> Array:
    field = gaussian_filter(rng.standard_normal(shape, np.float32), width, mode="wrap")
    return (field - field.mean()) / field.std()
