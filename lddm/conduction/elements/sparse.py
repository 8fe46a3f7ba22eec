"""The classical solvers, as preconditioners: a sparse factorisation and algebraic multigrid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lddm.conduction.elements.stencil import Stencil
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


@dataclass
class MatrixPreconditioner:
    """Lets a solver of assembled matrices act on padded vectors."""

    solve: MatrixSolver
    unknowns: Array
    correction: Array

    @classmethod
    def build(
        cls, stencil: Stencil, prepare: Callable[["csr_array"], MatrixSolver]
    ) -> "MatrixPreconditioner":
        matrix, unknowns = stencil.matrix()
        solve = prepare(matrix) if matrix.shape[0] else np.copy
        return cls(solve, unknowns, np.zeros_like(stencil.links[0]))

    def __call__(self, residual: Array) -> Array:
        self.correction[self.unknowns] = self.solve(np.asarray(residual[self.unknowns], np.float64))
        return self.correction
