"""Generated stand-ins for users' images: phases, pores, thin films, noise and extreme grains."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter

from lddm.core.arrays import Field
from lddm.tiles.microstructures import MAX_CONDUCTIVITY, voronoi

Shape = tuple[int, int]
Rng = np.random.Generator


def blobs(shape: Shape, size: float, rng: Rng) -> Field:
    """A smooth random field with features ``size`` cells wide, uniform on [0, 1)."""
    field = gaussian_filter(rng.standard_normal(shape), size / 4, mode="wrap")
    return field.argsort(axis=None).argsort().reshape(shape) / field.size


def grains(shape: Shape, size: float, contrast: float, rng: Rng) -> Field:
    """The paper's grains; their distribution sets the contrast."""
    return voronoi(shape, max(2, round(shape[0] * shape[1] / size**2)), seed=rng)


def log_uniform_grains(shape: Shape, size: float, contrast: float, rng: Rng) -> Field:
    return contrast ** (grains(shape, size, contrast, rng) / MAX_CONDUCTIVITY)


def two_phase(shape: Shape, size: float, contrast: float, rng: Rng) -> Field:
    return np.where(blobs(shape, size, rng) < rng.uniform(0.15, 0.85), contrast, 1.0)


def three_phase(shape: Shape, size: float, contrast: float, rng: Rng) -> Field:
    particles = blobs(shape, size, rng) < rng.uniform(0.3, 0.6)
    binder = blobs(shape, size / 2, rng) < rng.uniform(0.2, 0.5)
    return rng.permutation([1.0, np.sqrt(contrast), contrast])[np.where(particles, 2, binder)]


def pores(shape: Shape, size: float, contrast: float, rng: Rng) -> Field:
    """One conducting phase around exact zeros."""
    return (blobs(shape, size, rng) > rng.uniform(0.1, 0.4)).astype(float)


def thin_films(shape: Shape, size: float, contrast: float, rng: Rng) -> Field:
    """Grain boundaries one cell thick that conduct better or worse than the grains."""
    values = grains(shape, 1.5 * size, contrast, rng)
    film = (values != np.roll(values, 1, 0)) | (values != np.roll(values, 1, 1))
    return np.where(film, contrast ** rng.choice([-1.0, 1.0]), 1.0)


def pixel_noise(shape: Shape, size: float, contrast: float, rng: Rng) -> Field:
    """Two phases with mislabelled pixels and grey-level scatter."""
    a = two_phase(shape, size, contrast, rng)
    flipped = rng.random(shape) < rng.uniform(0, 0.1)
    return np.where(flipped, contrast / a, a) * rng.lognormal(0, rng.uniform(0, 0.5), shape)


TEXTURES: dict[str, Callable[[Shape, float, float, Rng], Field]] = {
    texture.__name__: texture
    for texture in (
        grains,
        log_uniform_grains,
        two_phase,
        three_phase,
        pores,
        thin_films,
        pixel_noise,
    )
}
