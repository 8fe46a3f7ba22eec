"""Generated specimens of flat-faced grains with sharp edges, as in fractured or crushed rock."""

import numpy as np
from scipy.spatial import KDTree

from lddm.core.arrays import Array
from lddm.sample.regular_solids import rotation
from lddm.sample.solids import Rng, Shape


def angular_solid(shape: Shape, rng: Rng) -> Array:
    """Its level set, on cells half as wide. The seeds lie on a lattice, which may be shaken."""
    ndim, gap = len(shape), np.exp(rng.uniform(np.log(2), np.log(8)))
    periods = gap + np.exp(rng.uniform(np.log(6), np.log(60 / (ndim - 0.5)), ndim))
    reach = np.ceil(np.linalg.norm(shape) / 2 / periods).astype(int) + 2
    sites = np.indices(2 * reach + 1).reshape(ndim, -1).T - reach + rng.random(ndim)
    sites += rng.choice([0, 0.08, 0.3]) * rng.standard_normal(sites.shape)
    centres = (np.indices([2 * side for side in shape]).reshape(ndim, -1).T + 0.5 - shape) / 2
    depth = depth_in_cells(sites * periods @ rotation(ndim, rng), centres)
    return (gap / 2 - depth).reshape([2 * side for side in shape]).astype(np.float32)


def depth_in_cells(seeds: Array, points: Array) -> Array:
    """Each point's distance from the faces of its Voronoi cell, judged by the nearest seeds."""
    distances, nearest = KDTree(seeds).query(points, 2 ** seeds.shape[1])
    apart = np.linalg.norm(seeds[nearest[:, 1:]] - seeds[nearest[:, :1]], axis=2)
    return ((distances[:, 1:] ** 2 - distances[:, :1] ** 2) / (2 * apart)).min(axis=1)
