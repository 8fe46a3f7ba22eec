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

    u = np.empty(g.shape)
    for index, values in enumerate(a):
        coefficient.x.array[:] = values[cell]
        matrix = assemble_matrix(form)
        matrix.assemble()
        inside = np.pad(values > 0, 1)
        free = (inside[:-1, :-1] & inside[:-1, 1:] & inside[1:, :-1] & inside[1:, 1:])[node]
        u[index][:, node[0], node[1]] = _solve_loads(matrix, free, g[index][:, node[0], node[1]])
    return u


def _solve_loads(matrix: Any, free: Any, loads: Any) -> Any:
    from petsc4py import PETSc

    unknowns = PETSc.IS().createGeneral(np.flatnonzero(free).astype(PETSc.IntType), matrix.comm)
    reduced = matrix.createSubMatrix(unknowns, unknowns)
    reduced.setOption(PETSc.Mat.Option.SPD, True)
    solver = PETSc.KSP().create(matrix.comm)
    solver.setOperators(reduced)
    solver.setType("preonly")
    solver.getPC().setType("cholesky")
    solver.getPC().setFactorSolverType(
        "cholmod" if PETSc.Sys.hasExternalPackage("suitesparse") else "petsc"
    )
    lifted, image = matrix.createVecs()
    inner, load = reduced.createVecs()
    u = np.where(free, 0.0, loads)
    for field in u:
        lifted.array[:] = field
        matrix.mult(lifted, image)
        load.array[:] = -image.array[free]
        solver.solve(load, inner)
        if solver.getConvergedReason() < 0:
            raise RuntimeError(f"PETSc's factorisation failed ({solver.getConvergedReason()})")
        field[free] = inner.array
    for resource in (solver, reduced, matrix, unknowns, lifted, image, inner, load):
        resource.destroy()
    return u


if __name__ == "__main__":
    with np.load(sys.argv[1]) as batch:
        np.save(sys.argv[2], solve(batch["a"], batch["g"]))
