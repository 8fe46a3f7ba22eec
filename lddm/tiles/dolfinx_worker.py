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
    from dolfinx import fem
    from dolfinx.fem.petsc import assemble_matrix

    nodal, coefficient, node, cell = _spaces(*a.shape[1:])
    trial, test = ufl.TrialFunction(nodal), ufl.TestFunction(nodal)
    form = fem.form(coefficient * ufl.inner(ufl.grad(trial), ufl.grad(test)) * ufl.dx)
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


def solve_nonlinear(a: Any, g: Any, gain: Any) -> Any:
    """With the conductivity ``a + gain * u**2`` on a rectangle, by DOLFINx's Newton solver."""
    import ufl
    from dolfinx import fem
    from dolfinx.fem import petsc
    from dolfinx.nls.petsc import NewtonSolver

    nodal, coefficient, node, cell = _spaces(*a.shape)
    u, fixed, test = fem.Function(nodal), fem.Function(nodal), ufl.TestFunction(nodal)
    coefficient.x.array[:], fixed.x.array[:] = a[cell], g[node]
    u.x.array[:] = solve(a[None], g[None, None])[0, 0][node]
    form = (coefficient + float(gain) * u**2) * ufl.inner(ufl.grad(u), ufl.grad(test)) * ufl.dx
    rim = fem.dirichletbc(fixed, np.flatnonzero(~_inner_nodes(g)[node]).astype(np.int32))
    problem = getattr(petsc, "NewtonSolverNonlinearProblem", petsc.NonlinearProblem)
    newton = NewtonSolver(nodal.mesh.comm, problem(form, u, [rim]))
    newton.convergence_criterion, newton.rtol = "incremental", 1e-9
    newton.solve(u)
    found = np.empty(g.shape)
    found[node] = u.x.array
    return found


def evolve(a: Any, g: Any, time: Any, steps: Any) -> Any:
    """``du/dt = div(a grad u)`` on a rectangle, from the node values ``g``, whose rim stays.

    The steps are equal, and of the second-order backward formula.
    """
    import ufl
    from dolfinx import fem
    from dolfinx.fem.petsc import assemble_matrix
    from scipy.sparse import csr_matrix

    nodal, coefficient, node, cell = _spaces(*a.shape)
    coefficient.x.array[:], matrices = a[cell], []
    trial, test = ufl.TrialFunction(nodal), ufl.TestFunction(nodal)
    for form in (coefficient * ufl.inner(ufl.grad(trial), ufl.grad(test)), trial * test):
        (matrix := assemble_matrix(fem.form(form * ufl.dx))).assemble()
        matrices.append(csr_matrix(matrix.getValuesCSR()[::-1]))
    found = np.empty(g.shape)
    stiffness, mass = matrices
    found[node] = march(stiffness, mass, g[node], _inner_nodes(g)[node], float(time), int(steps))
    return found


def march(stiffness: Any, mass: Any, u: Any, free: Any, time: float, steps: int) -> Any:
    """For `evolve`, on SciPy's matrices. The first step is Euler's."""
    from scipy.sparse.linalg import splu

    mass, u, change = mass * (steps / time), u.copy(), np.zeros(len(u))
    for weight, count in ((1.0, 1), (1.5, steps - 1)):
        factor = splu((stiffness + weight * mass)[free][:, free].tocsc(), "MMD_AT_PLUS_A")
        for _ in range(count):
            change[free] = factor.solve((mass @ change / 2 - stiffness @ u)[free])
            u += change
    return u


def _inner_nodes(g: Any) -> Any:
    return np.pad(np.ones_like(g[1:-1, 1:-1], bool), 1)


def _spaces(rows: int, cols: int) -> Any:
    """The nodes' space, a function on the cells, and the places of both in our arrays."""
    from dolfinx import fem, mesh
    from mpi4py import MPI

    corners = [np.zeros(2), np.array([cols, rows], float)]
    grid = mesh.create_rectangle(MPI.COMM_SELF, corners, [cols, rows], mesh.CellType.quadrilateral)
    space = getattr(fem, "functionspace", None) or fem.FunctionSpace
    nodal, cellwise = space(grid, ("Lagrange", 1)), space(grid, ("DG", 0))
    x, y = np.rint(nodal.tabulate_dof_coordinates()[:, :2]).astype(int).T
    node = (rows - y, x)
    x, y = np.floor(cellwise.tabulate_dof_coordinates()[:, :2]).astype(int).T
    return nodal, fem.Function(cellwise), node, (rows - 1 - y, x)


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
        np.save(sys.argv[2], globals()[sys.argv[3]](**batch))
