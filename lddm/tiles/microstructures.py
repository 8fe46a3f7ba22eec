"""The paper's microstructures, as arrays of one conductivity a cell.

Each generator draws a continuous pattern from ``seed`` and samples it at the cell centres, so
the same seed and aspect ratio give the same pattern at every resolution.
"""

from collections.abc import Callable, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from lddm.core.arrays import Field
from lddm.core.errors import InputError

__all__ = ["fibre_composite", "graded_voronoi", "hexagonal", "voronoi"]

Seed = int | Sequence[int] | np.random.Generator

MAX_CONDUCTIVITY = 10.0
_CELLS_PER_QUERY = 1 << 20


def voronoi(shape: tuple[int, int], grains: int = 50, *, seed: Seed = 0) -> Field:
    """Voronoi grains with uniform centres and ``a`` uniform on (0, 10].

    Parameters
    ----------
    shape : (rows, cols) of cells.
    grains : the number of centres in the whole array.
    """
    rng, extent = _begin(shape, grains, seed)
    return _fill_grains(shape, rng.random((grains, 2)) * extent, rng)


def graded_voronoi(
    shape: tuple[int, int],
    grains: int = 50,
    *,
    seed: Seed = 0,
    grading: tuple[float, float] = (8.0, 8.0),
) -> Field:
    """Voronoi grains that are finest at the bottom left.

    ``grading`` is the factor by which the mean grain area grows along x and along y.
    """
    rng, extent = _begin(shape, grains, seed)
    if not all(0 < factor < np.inf for factor in grading):
        raise InputError(f"grading must be two positive factors, not {grading}")
    centres = rng.random((grains, 2))
    for axis, factor in enumerate(grading):
        if factor != 1:  # Invert the distribution whose density is factor ** -position.
            centres[:, axis] = -np.log1p(centres[:, axis] * (1 / factor - 1)) / np.log(factor)
    return _fill_grains(shape, centres * extent, rng)


def hexagonal(shape: tuple[int, int], grains: int = 50, *, seed: Seed = 0) -> Field:
    """About ``grains`` regular hexagons, each with ``a`` uniform on (0, 10]."""
    rng, extent = _begin(shape, grains, seed)
    return _fill_grains(shape, _triangular_lattice(extent, grains, rng)[0], rng)


def fibre_composite(
    shape: tuple[int, int],
    grains: int = 50,
    *,
    seed: Seed = 0,
    fraction: float = 0.3,
    matrix: float = 1.0,
    fibre: float = 10.0,
) -> Field:
    """About ``grains`` equal discs that cover ``fraction`` of the area and do not overlap."""
    rng, extent = _begin(shape, grains, seed)
    if not 0 < fraction < 0.9:
        raise InputError(f"fraction must lie between 0 and 0.9, not {fraction}")
    sites, spacing = _triangular_lattice(extent, grains, rng)
    radius = spacing * np.sqrt(fraction * np.sqrt(3) / (2 * np.pi))
    angle = rng.uniform(0, 2 * np.pi, len(sites))
    shift = (spacing / 2 - radius) * np.sqrt(rng.random(len(sites)))
    centres = sites + shift[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    inside = _nearest_centre(shape, centres, within=radius) < len(centres)
    return np.where(inside, float(fibre), float(matrix))


FAMILIES: dict[str, Callable[..., Field]] = {
    "voronoi": voronoi,
    "graded": graded_voronoi,
    "hexagonal": hexagonal,
    "fibre": fibre_composite,
}


def _begin(shape: tuple[int, int], grains: int, seed: Seed) -> tuple[np.random.Generator, Field]:
    """Check the shared arguments; return the generator and (width, height) in units of height."""
    if len(shape) != 2 or not all(isinstance(n, Integral) and n > 0 for n in shape):
        raise InputError(f"shape must be two positive integers, not {shape}")
    if not isinstance(grains, Integral) or grains < 1:
        raise InputError(f"grains must be a positive integer, not {grains}")
    return np.random.default_rng(seed), np.array([shape[1] / shape[0], 1.0])


def _triangular_lattice(extent: Field, count: int, rng: np.random.Generator) -> tuple[Field, float]:
    spacing = float(np.sqrt(2 * extent.prod() / (np.sqrt(3) * count)))
    pitch = np.array([spacing, spacing * np.sqrt(3) / 2])
    across, up = np.ceil(extent / pitch).astype(int) + 2
    i, j = np.mgrid[-2:across, -2:up].reshape(2, -1)
    return (np.column_stack([i + (j % 2) / 2, j]) + rng.random(2)) * pitch, spacing


def _fill_grains(shape: tuple[int, int], centres: Field, rng: np.random.Generator) -> Field:
    values = MAX_CONDUCTIVITY * (1 - rng.random(len(centres)))
    return values[_nearest_centre(shape, centres)]


def _nearest_centre(
    shape: tuple[int, int], centres: Field, within: float = np.inf
) -> NDArray[np.intp]:
    """The index of each cell's nearest centre, or ``len(centres)`` if none is ``within`` reach."""
    rows, cols = shape
    tree = KDTree(centres)
    nearest = np.empty(shape, np.intp)
    x, y = (np.arange(cols) + 0.5) / rows, 1 - (np.arange(rows) + 0.5) / rows
    band = max(1, _CELLS_PER_QUERY // cols)
    for top in range(0, rows, band):
        points = np.stack(np.meshgrid(x, y[top : top + band]), axis=-1)
        nearest[top : top + band] = tree.query(points, distance_upper_bound=within)[1]
    return nearest
