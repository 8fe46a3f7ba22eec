"""A textbook Q1 code that shares nothing with the package: quadrature, triplets, a sparse solve."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

CORNERS = [(0, 0), (0, 1), (1, 0), (1, 1)]


def element_matrices(a, pixel=(1.0, 1.0)):
    tensor = a if a.ndim == 4 else a[..., None, None] * np.eye(2)
    total = 0
    gauss = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    for right in gauss:
        for down in gauss:
            dx = np.array([down - 1, 1 - down, -down, down]) / pixel[0]
            dy = np.array([1 - right, right, right - 1, -right]) / pixel[1]
            slopes = np.array([dx, dy])
            total = total + np.einsum("ia,rcij,jb->rcab", slopes, tensor, slopes)
    return total * pixel[0] * pixel[1] / 4


def corners(u):
    rows, cols = np.subtract(u.shape, 1)
    return np.stack([u[i : i + rows, j : j + cols] for i, j in CORNERS], -1)


def assemble(a, pixel=(1.0, 1.0), numbers=None):
    if numbers is None:
        nodes = np.add(a.shape[:2], 1)
        numbers = corners(np.arange(nodes.prod()).reshape(nodes))
    i, j = np.broadcast_arrays(numbers[..., :, None], numbers[..., None, :])
    return coo_array((element_matrices(a, pixel).ravel(), (i.ravel(), j.ravel()))).tocsr()


def solve(a, g, fixed, pixel=(1.0, 1.0), source=None):
    matrix, free = assemble(a, pixel), ~fixed.ravel()
    load = np.zeros(g.shape)
    if source is not None:
        for i, j in CORNERS:
            load[i : i + a.shape[0], j : j + a.shape[1]] += source * pixel[0] * pixel[1] / 4
    u = np.where(fixed, g, 0.0).ravel()
    if free.any():
        u[free] = spsolve(matrix[free][:, free], (load.ravel() - matrix @ u)[free])
    return u.reshape(g.shape)


def fixed_nodes(mask):
    return ~corners(np.pad(mask, 1)).all(-1)


def energy(a, u):
    values = corners(u)
    values = np.nan_to_num(values - values[..., :1])
    return np.einsum("rca,rcab,rcb->", values, element_matrices(a), values)


def conductivity_x(a, periodic):
    """kx, with a corner shared only among conducting cells that meet along an edge."""
    rows, cols = a.shape
    own = np.arange(4 * a.size).reshape(rows, cols, 4)
    pairs = []
    for axis, joined in ((1, [(1, 0), (3, 2)]), (0, [(2, 0), (3, 1)])):
        touching = (a > 0) & (np.roll(a, -1, axis) > 0)
        if not periodic:
            touching.swapaxes(0, axis)[-1] = False
        pairs += [(own[touching, p], np.roll(own, -1, axis)[touching, q]) for p, q in joined]
    i, j = np.concatenate(pairs, axis=1)
    graph = coo_array((np.ones(len(i)), (i, j)), shape=(own.size,) * 2)
    numbers = connected_components(graph, directed=False)[1].reshape(own.shape)
    x = corners(np.broadcast_to(np.arange(cols + 1.0), (rows + 1, cols + 1)))
    matrices, matrix = element_matrices(a), assemble(a, numbers=numbers).toarray()
    load = np.bincount(numbers.ravel(), -np.einsum("rcab,rcb->rca", matrices, x).ravel())
    free = np.ones(len(load), bool)
    if not periodic:
        free[numbers[(x == 0) | (x == cols)]] = False
    w = np.zeros(len(load))
    w[free] = np.linalg.lstsq(matrix[free][:, free], load[free], rcond=1e-11)[0]
    u = x + w[numbers]
    return np.einsum("rca,rcab,rcb->", u, matrices, u) / a.size
