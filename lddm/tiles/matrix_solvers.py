"""The classical solvers of an assembled matrix: a sparse factorisation and algebraic multigrid."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from lddm.core.arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MatrixSolver = Callable[[Array], Array]


def factorise(matrix: "csr_array") -> MatrixSolver:
    """SuperLU without pivoting and with a symmetric ordering, which suit a definite matrix."""
    from scipy.sparse.linalg import splu

    options = {"SymmetricMode": True}
    return splu(matrix.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve


def ruge_stuben(matrix: "csr_array") -> MatrixSolver:
    """One V-cycle of PyAMG in the fastest configuration found for these problems."""
    import pyamg

    hierarchy = pyamg.ruge_stuben_solver(
        matrix,
        # Oblong pixels and matrices give positive entries, which must not count as strong.
        strength=("classical", {"theta": 0.25, "norm": "min"}),
        interpolation="direct",
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=300,
        coarse_solver="splu",
    )
    cycle = hierarchy.aspreconditioner().matvec

    def solve(residual: Array) -> Array:
        try:
            return cycle(residual)
        except RuntimeError:  # Rounding has made its coarsest level singular: report a stall.
            return np.full_like(residual, np.nan)

    return solve


def multigrid_cg(matrix: "csr_array", rtol: float = 1e-7) -> MatrixSolver:
    """Conjugate gradients around `ruge_stuben`."""
    from scipy.sparse.linalg import LinearOperator, cg

    cycle = LinearOperator(matrix.shape, ruge_stuben(matrix), dtype=float)
    return lambda load: cg(matrix, load, rtol=rtol, maxiter=500, M=cycle)[0]
