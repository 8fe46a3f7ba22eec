"""The Dirichlet problem on a whole domain, as a sparse matrix."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array

from lddm.core.arrays import Field, Mask
from lddm.tiles.boundary import boundary_nodes
from lddm.tiles.domains import touched_nodes
from lddm.tiles.matrix_solvers import MatrixSolver


def stiffness(a: Field) -> csr_array:
    """Of bilinear elements on square pixels, with the nodes in reading order."""
    cells, width = np.pad(a, 1), a.shape[1] + 1
    nw, ne, sw, se = cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]
    links = {1: (ne + se) / 6, width: (sw + se) / 6, width - 1: sw / 3, width + 1: se / 3}
    upper = diags_array([link.ravel()[:-k] for k, link in links.items()], offsets=[*links])
    return (diags_array(2 * (nw + ne + sw + se).ravel() / 3) - upper - upper.T).tocsr()


def solve_domain(
    a: Field, g: Field, mask: Mask, solver: Callable[[csr_array], MatrixSolver]
) -> Field:
    """u on the nodes of the cells in ``mask``, and NaN elsewhere. It equals g on their boundary."""
    inside, fixed = touched_nodes(mask), boundary_nodes(mask)
    u, free = np.where(fixed, g, 0.0), inside & ~fixed
    rows = stiffness(a * mask)[np.flatnonzero(free)]
    u[free] = solver(rows[:, np.flatnonzero(free)])(-(rows @ u.ravel()))
    return np.where(inside, u, np.nan)
