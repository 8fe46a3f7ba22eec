"""Q1 solves with DOLFINx, for version 0.5 and for the current interface.

Another interpreter may run this file as a script, so it imports nothing from lddm.
"""

import sys
from typing import Any

import numpy as np


def solve(a: Any, g: Any) -> Any:
    """Solve for (problems, rows, cols) ``a``, zero outside the domain, and each of its loads.

    ``g`` and the result are (problems, loads, rows + 1, cols + 1).
    """
    import ufl
    from dolfinx import fem, mesh
    from dolfinx.fem.petsc import assemble_matrix
    from mpi4py import MPI

    rows, cols = a.shape[1:]
    corners = [np.zeros(2), np.array([cols, rows], float)]
    grid = mesh.create_rectangle(MPI.COMM_SELF, corners, [cols, rows], mesh.CellType.quadrilateral)
    space = getattr(fem, "functionspace", None) or fem.FunctionSpace
    nodal, cellwise = space(grid, ("Lagrange", 1)), space(grid, ("DG", 0))
    coefficient = fem.Function(cellwise)
    trial, test = ufl.TrialFunction(nodal), ufl.TestFunction(nodal)
    form = fem.form(coefficient * ufl.inner(ufl.grad(trial), ufl.grad(test)) * ufl.dx)
    x, y = np.rint(nodal.tabulate_dof_coordinates()[:, :2]).astype(int).T
    node = (rows - y, x)
    x, y = np.floor(cellwise.tabulate_dof_coordinates()[:, :2]).astype(int).T
    cell = (rows - 1 - y, x)

    u, matrix = np.empty(g.shape), assemble_matrix(form)
    matrix.assemble()
    solver: _DirichletSolver | None = None
    for index, values in enumerate(a):
        coefficient.x.array[:] = values[cell]
        matrix.zeroEntries()
        assemble_matrix(matrix, form)
        matrix.assemble()
        inside = np.pad(values > 0, 1)
        free = (inside[:-1, :-1] & inside[:-1, 1:] & inside[1:, :-1] & inside[1:, 1:])[node]
        if solver is None or not np.array_equal(free, solver.free):
            solver = _DirichletSolver(matrix, free)
        u[index][:, node[0], node[1]] = solver.solve(g[index][:, node[0], node[1]])
    return u


class _DirichletSolver:
    """Cholesky on the ``free`` nodes. It keeps its ordering when the matrix's values change."""

    def __init__(self, matrix: Any, free: Any) -> None:
        from petsc4py import PETSc

        self.free, self._matrix = free, matrix
        indices = np.flatnonzero(free).astype(PETSc.IntType)
        self._unknowns = PETSc.IS().createGeneral(indices, matrix.comm)
        self._reduced = matrix.createSubMatrix(self._unknowns, self._unknowns)
        self._solver = PETSc.KSP().create(matrix.comm)
        self._solver.setOperators(self._reduced)
        self._solver.setType("preonly")
        self._solver.getPC().setType("cholesky")
        if PETSc.Sys.hasExternalPackage("suitesparse"):
            self._solver.getPC().setFactorSolverType("cholmod")
        else:
            self._solver.getPC().setFactorOrdering("nd")

    def solve(self, loads: Any) -> Any:
        self._matrix.createSubMatrix(self._unknowns, self._unknowns, submat=self._reduced)
        lifted, image = self._matrix.createVecs()
        inner, load = self._reduced.createVecs()
        u = np.where(self.free, 0.0, loads)
        for field in u:
            lifted.array[:] = field
            self._matrix.mult(lifted, image)
            load.array[:] = -image.array[self.free]
            self._solver.solve(load, inner)
            if (reason := self._solver.getConvergedReason()) < 0:
                raise RuntimeError(f"PETSc's factorisation failed ({reason})")
            field[self.free] = inner.array
        return u


if __name__ == "__main__":
    with np.load(sys.argv[1]) as batch:
        np.save(sys.argv[2], solve(batch["a"], batch["g"]))
