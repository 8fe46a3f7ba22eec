"""Stokes flow under a unit pressure gradient, with a viscosity of one.

The system is ``A u + G p = f`` and ``G' u = 0``, where p is the pressure less its even fall. Its
preconditioner is a multigrid cycle for each velocity. For the pressure it is a cycle on Darcy's
``G' diag(m) G``, with m the velocity under an even force, and a multiple of the identity.
Darcy's flow is also the first guess, which saves a third of the steps in rock.

An even force drives far more through an orifice than the pressure does. Left in m, that makes modes
which converge slowly and hardly show in the residual, so m is cut back where it is steep.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array, batches
from lddm.core.kernels import at, kernel, typed
from lddm.physics.flow.grid import LEAST_OPEN, Grid
from lddm.physics.flow.pores import Domain, Pores
from lddm.solvers.cg import Stop
from lddm.solvers.iteration import solve_in_place
from lddm.solvers.minres import Outcome, dot, minres
from lddm.solvers.multigrid.lattice import Equations, Lattice
from lddm.solvers.multigrid.preconditioner import Multigrid
from lddm.solvers.multigrid.slots import Geometry, blanks_round, inflow

_IDENTITY, _DARCY = 0.75, 0.5
_STEEP, _CUT = 12.0, 2.0
_PER_RESIDUAL = {True: 30.0, False: 10.0}
"""K errs by less than this times the squared residual: with orifices, and with none."""
_SINGLE_PORES, _SINGLE_TOL = 20_000, 2e-5
_ROUGHLY = Stop(0.05, 10)
_AS_A_WALL = 16.0
"""The drag, over a link, of a phase whose boundary layer is a quarter of a cell thick."""


def precision(pores: int, tol: float) -> Any:
    return np.float32 if pores > _SINGLE_PORES and tol >= _SINGLE_TOL else np.float64


@dataclass(frozen=True)
class Flow:
    grid: Grid
    outcome: Outcome
    viscosity: float = 1.0
    """That of the shear term. The ``outcome`` has the velocities over it, as they really are."""

    @property
    def permeability(self) -> float:
        """In the square of the unit of the cells' sides."""
        return self.outcome.functional * self._per_flux

    def mean_velocity(self, axis: int) -> float:
        """The velocity along an axis of the box, averaged over the whole box."""
        flux = self.grid.box.sum(dot(self.grid.volumes(axis), self.outcome.x[axis]))
        return float(flux) * self._per_flux

    def faces(self, pages: range, axes: int | slice = np.s_[:3]) -> Array:
        """A window of the velocities."""
        return self.grid.window(self.outcome.x[axes], pages)

    def throat(self) -> float:
        """In cells: the width of the slit that has the same share of its dissipation at walls.

        That share is ``3 w / (w² + 2)``. It is the whole for a width of both 1 and 2, which the
        velocity itself tells apart.
        """
        grid, sums = self.grid, np.zeros(2)
        if grid.drag is not None:
            return self._throat_with_drag(grid.drag)
        for axis in grid.domain.axes:
            lattice, u = grid.viscous[axis], self.outcome.x[axis]
            ones = grid.layout.exchange(lattice.free.astype(u.dtype))
            sums += (
                dot(lattice.apply(ones, np.zeros_like(u)), u * u),
                dot(grid.volumes(axis), u * u),
            )
        share, speed = grid.box.sum(sums) / self.outcome.functional
        share = min(share, 1)
        widest = 4 * speed * (grid.domain.per_length**2).max()
        return float(min((3 + np.sqrt(9 - 8 * share**2)) / (2 * share), widest))

    def _throat_with_drag(self, drag: Array) -> float:
        """Tight phases count as walls. It is infinite if only the drag resists."""
        grid, at_walls = self.grid, 0.0
        for axis in grid.domain.axes:
            lattice, u = grid.viscous[axis], self.outcome.x[axis]
            is_open = drag[axis] < _AS_A_WALL * (grid.domain.per_length**2).max()
            ones = grid.layout.exchange((lattice.free * is_open).astype(u.dtype))
            at_walls += dot(lattice.apply(ones, np.zeros_like(u)) - drag[axis], ones * u * u)
        share = min(self.viscosity * grid.box.sum(at_walls) / self.outcome.functional, 1)
        return float((3 + np.sqrt(9 - 8 * share**2)) / (2 * share)) if share > 1e-4 else np.inf

    @property
    def _per_flux(self) -> float:
        return self.grid.domain.side**2 / prod(self.grid.domain.shape)


def solve(pores: Pores, axis: int, wanted: Array, stop: Stop, orifices: bool = True) -> Flow:
    """Drive the flow along an axis of the box, through the ``wanted`` local components.

    Smooth, generated pores have no ``orifices`` to allow for.
    """
    medium, dtype = pores.medium, precision(pores.count(wanted), stop.tol)
    grid = Grid.of(pores, axis, wanted, np.float64 if medium and medium.needs_double else dtype)

    def force() -> Array:
        load = grid.layout.zeros(grid.viscous[0].links.dtype, 4)
        load[axis] = grid.volumes(axis)
        return load

    system, blocks = Stokes(grid), BlockPreconditioner(grid, orifices, bool(pores.openness))
    guess = blocks.darcy_flow(system, force)
    outcome = minres(system, blocks, force, guess, stop, _PER_RESIDUAL[orifices])
    if not medium:
        return Flow(grid, outcome)
    outcome.x[:3] /= medium.viscosity
    functional = outcome.functional / medium.viscosity
    return Flow(grid, replace(outcome, functional=functional), medium.viscosity)


class Stokes:
    """A `lddm.solvers.minres.Symmetric` system."""

    def __init__(self, grid: Grid) -> None:
        self._grid, lattices = grid, grid.viscous
        links, grounds = (tuple(getattr(k, name) for k in lattices) for name in ("links", "ground"))
        self._inputs = links, grounds, grid.free, grid.domain.per_length, grid.layout.geometry

    def apply(self, z: Array, scale: float, keep: float, out: Array) -> float:
        box = self._grid.box
        return self.sum(
            sum(box.over_pages(_apply, *self._inputs, z, float(scale), float(keep), out))
        )

    def sum(self, value: float) -> float:
        return float(self._grid.box.sum(value))


class BlockPreconditioner:
    def __init__(self, grid: Grid, orifices: bool, is_cut: bool) -> None:
        self._grid, layout = grid, grid.layout
        self._cycles = {k: Multigrid(grid.viscous[k], symmetric=True) for k in grid.domain.axes}
        darcy = layout.zeros(grid.viscous[0].links.dtype, 3)
        for axis, cycle in self._cycles.items():
            volumes = grid.volumes(axis)
            mobility = np.maximum(cycle(volumes, darcy[axis]), LEAST_OPEN / 2, out=darcy[axis])
            if orifices:
                steepness = _steepness(cycle.lattice, mobility)
                if is_cut:  # m tends to 0 as a wall nears a face, which is no sign of an orifice.
                    steepness /= _nearness(cycle.lattice, grid.domain.per_length.max())
                mobility /= np.maximum(1, _CUT * (steepness - _STEEP))
            if grid.drag is not None:
                _limit_by_drag(mobility, cycle.lattice, grid.drag[axis], volumes, grid.domain)
            np.divide(mobility, volumes, out=mobility, where=volumes > 0)
            mobility *= grid.free[axis]
            mobility *= grid.domain.per_length[axis] ** 2 * _DARCY
        self._cycles[3] = Multigrid(
            Lattice(layout, layout.close_seams(darcy), grid.free[3]), symmetric=True
        )

    def __call__(self, residual: Array, out: Array) -> None:
        for part, cycle in self._cycles.items():
            cycle(residual[part], out[part])
        for run in batches(out[3]):  # A whole temporary would be mapped afresh at each step.
            out[3, run] += _IDENTITY * residual[3, run]
        self._grid.layout.exchange(out[3])

    def darcy_flow(self, system: Stokes, force: Callable[[], Array]) -> Array:
        """Each velocity is m times the force less the pressure's gradient, and they balance."""
        grid, cycle = self._grid, self._cycles[3]

        def driven_by(net: Array) -> Array:
            for axis in grid.domain.axes:
                net[axis] *= cycle.lattice.links[axis]
                net[axis] /= float(grid.domain.per_length[axis] ** 2 * _DARCY)
                grid.layout.exchange(net[axis])
            return net

        system.apply(driven_by(force()), _DARCY, 0, imbalance := force())
        pressure, net = np.zeros_like(imbalance), force()
        solve_in_place(Equations(cycle.lattice, imbalance[3]), cycle, pressure[3], _ROUGHLY)
        system.apply(pressure, -1, 1, net)
        net[3] = pressure[3]
        return driven_by(net)


def _steepness(viscous: Lattice, mobility: Array) -> Array:
    """``|grad m|² / m``. Near a wall it is m over the square of the distance from it."""
    m = viscous.layout.exchange(mobility * viscous.free)
    steepness = viscous.apply(m * m, np.zeros_like(m))
    steepness /= -2 * mobility
    steepness += viscous.apply(m, np.zeros_like(m))
    return steepness


def _limit_by_drag(
    mobility: Array, viscous: Lattice, drag: Array, volumes: Array, domain: Domain
) -> None:
    """Keep m in a porous phase between that of a face whose neighbours stand still, and its k."""
    has_drag, links = drag > 0, float(2 * (domain.per_length**2).sum())
    assert viscous.ground is not None
    np.maximum(mobility, volumes / (viscous.ground + links), out=mobility, where=has_drag)
    np.minimum(mobility, volumes / np.where(has_drag, drag, 1), out=mobility, where=has_drag)


def _nearness(viscous: Lattice, per_length: float) -> Array:
    """How many times nearer than half a cell the wall is, and at least 1."""
    free = viscous.layout.exchange(viscous.free.astype(viscous.links.dtype))
    return np.maximum(1, viscous.apply(free, np.zeros_like(free)) / (2 * per_length**2))


@kernel
def _apply(
    start: int,
    stop: int,
    links: tuple[Array, Array, Array],
    grounds: tuple[Array, Array, Array],
    unknown: Array,
    per_length: Array,
    geometry: Geometry,
    z: Array,
    scale: float,
    keep: float,
    out: Array,
) -> float:
    rows, height, spans, neighbours, _ = geometry
    size, near, free, image, total = z.shape[1], at(neighbours, 0), at(unknown, 0), at(out, 0), 0.0
    u0, u1, u2, p = at(z, 0), at(z, size), at(z, 2 * size), at(z, 3 * size)
    w0, w1, w2 = at(links[0], 0), at(links[1], 0), at(links[2], 0)
    g0, g1, g2 = at(grounds[0], 0), at(grounds[1], 0), at(grounds[2], 0)
    h0, h1, h2 = typed(z, per_length[0]), typed(z, per_length[1]), typed(z, per_length[2])
    factor, kept = typed(z, scale), typed(z, keep)
    for k in range(start + 1, stop + 1):
        for line in range(k * height + 1, k * height + rows + 1):
            blanks, part = blanks_round(spans, line, height), typed(z, 0)
            for j in range(spans[line, 0] + 1, spans[line, 1]):
                front, back = blanks[0] + near[4 * j], blanks[1] + near[4 * j + 1]
                top, bottom = blanks[2] + near[4 * j + 2], blanks[3] + near[4 * j + 3]
                product = (
                    g0[j] * u0[j]
                    - inflow(u0, w0, near, blanks, j, size)[0]
                    + h0 * (p[j] - p[front]),
                    g1[j] * u1[j] - inflow(u1, w1, near, blanks, j, size)[0] + h1 * (p[j] - p[top]),
                    g2[j] * u2[j]
                    - inflow(u2, w2, near, blanks, j, size)[0]
                    + h2 * (p[j] - p[j - 1]),
                    h0 * (u0[j] - u0[back]) + h1 * (u1[j] - u1[bottom]) + h2 * (u2[j] - u2[j + 1]),
                )
                for n in range(4):
                    place = n * size + j
                    value = factor * typed(z, free[place]) * product[n] + kept * image[place]
                    image[place] = value
                    part += value * u0[place]
            total += part
    return total
