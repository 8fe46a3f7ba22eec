"""The kernels of the bounds and the estimate against their definitions, written out plainly."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from scipy.ndimage import label

from lddm.geometry import box
from lddm.learning.perceptron import forward
from lddm.physics.conduction.bounds.lower import lower_energy
from lddm.physics.conduction.bounds.upper import TrilinearField
from lddm.physics.conduction.estimate import features, network
from lddm.physics.conduction.problem.definition import define
from lddm.physics.conduction.problem.experiments import unit_gradient, with_sides
from lddm.physics.conduction.trilinear.copies import tables
from lddm.physics.conduction.volumes.method import FiniteVolumes
from lddm.solvers.cg import Stop
from tests import strategies

CORNERS = list(product((0, 1), repeat=3))
SMALL = strategies.volumes(5, (0, 1, 2))


def solved_along_z(a, spacing=(1, 1, 1), tol=1e-12):
    problem = with_sides(define(a, pixel_size=spacing), "sealed", 2)
    solved = FiniteVolumes(problem).iterate(unit_gradient(problem, 2), Stop(tol, 200))
    return solved, solved.cells.carrying(solved.load.levels)


@given(strategies.volumes(7, (0, 1, 2)), strategies.voxel_sides)
def test_the_lower_bound_is_the_loss_of_linear_face_currents(a, spacing):
    solved, carrying = solved_along_z(a, spacing)
    inner, loss = solved.cells.box.inner, 0.0
    a = inner(carrying)
    for axis, links in enumerate(solved.lattice.links):
        currents = links * (np.roll(solved.u, 1, axis) - solved.u)
        before, after = (inner(np.roll(currents, -k, axis))[a > 0] for k in (0, 1))
        mean_square = (before**2 + before * after + after**2) / 3
        loss += (mean_square / a[a > 0]).sum() / solved.cells.shape_factors[axis]
    expected = solved.outcome.energy**2 / loss if loss else 0
    assert lower_energy(solved, carrying) == pytest.approx(expected, rel=1e-7)


def groups_around(a, node):
    """The conducting voxels round a node that are joined through faces, largest group first."""
    numbers, count = label(a[tuple(slice(k, k + 2) for k in node)])
    found = [np.argwhere(numbers == k) + node for k in range(1, count + 1)]
    return sorted(([*map(tuple, group)] for group in found), key=len, reverse=True)


def owners_of(a, node, pages):
    """None of the voxels if the largest groups tie; all of them on a fixed face."""
    if node[0] in (0, pages):
        return {tuple(np.add(node, corner)) for corner in CORNERS}
    first, second, *_ = *groups_around(a, node), [], []
    return set(first) if len(first) > len(second) else set()


@given(SMALL, strategies.voxel_sides)
def test_the_trilinear_field_interpolates_and_its_energy_is_the_integral(a, spacing):
    solved, carrying = solved_along_z(a, spacing)
    field, factors = (
        TrilinearField(solved.cells, solved.load, solved.u),
        solved.cells.shape_factors,
    )
    values = {}
    for node in np.ndindex(*np.add(a.shape, 1)):
        for group in groups_around(carrying, node):
            where = tuple(np.transpose(group))
            mean = np.average(solved.u[where], weights=carrying[where])
            level = {0: 0.5, len(a): -0.5}.get(node[0], mean)
            values |= {(voxel, node): level for voxel in group}
    expected, gauss = 0.0, np.polynomial.legendre.leggauss(2)[0] / 2 + 0.5
    for voxel in map(tuple, np.argwhere(carrying)):
        c = [values[voxel, tuple(np.add(voxel, corner) - 1)] for corner in CORNERS]
        for axis, s, t in product(range(3), gauss, gauss):
            slope = [1 - s, s] @ np.diff(np.reshape(c, (2, 2, 2)), axis=axis).squeeze() @ [1 - t, t]
            expected += carrying[voxel] * factors[axis] * slope**2 / 4
    assert field._energy(carrying) == pytest.approx(expected, rel=1e-10, abs=1e-14)


@given(SMALL, strategies.voxel_sides)
def test_each_voxel_lends_a_quarter_to_the_edges_that_it_owns(a, spacing):
    solved, carrying = solved_along_z(a, spacing)
    field = TrilinearField(solved.cells, solved.load, solved.u)
    expected = np.zeros_like(found := field._links(carrying))
    for node, axis in product(np.ndindex(*np.add(a.shape, 1)), range(3)):
        if node[axis]:
            before = tuple(np.subtract(node, np.eye(3, dtype=int)[axis]))
            both = owners_of(carrying, node, len(a)) & owners_of(carrying, before, len(a))
            total = sum(carrying[voxel] for voxel in both) * solved.cells.shape_factors[axis]
            expected[(axis, *np.add(node, 1))] = total / 4
    assert found == pytest.approx(expected)
    assert tables()[1][0b10000001] == 0  # Two voxels that share only the corner tie.


def plain_features(r, du, factors):
    """Of one voxel, from its 3 x 3 x 3 conductivities over its own, and its rises in u."""

    def at(*steps):
        place = tuple(1 + sum(steps))
        return r[place], du[place]

    def link(ratio):
        return 2 * ratio / (1 + ratio)

    f, unit, contrast = np.zeros(features.FEATURES), np.eye(3, dtype=int), (1 - r) / (1 + r)
    f[22], f[23] = ((contrast[::2, ::2, ::2] ** k).sum() / 4 for k in (1, 2))
    for axis, way in product(range(3), (-1, 1)):
        g, (near, rise), (back, fall) = factors[axis], at(way * unit[axis]), at(-way * unit[axis])
        own, jump = g * link(near) * rise**2, (1 - near) / (1 + near)
        f[0] += g * (link(near) * rise + link(back) * fall) ** 2 / 2
        f[15:19] += own, own * jump, jump / 2, jump**2 / 2
        for other in {0, 1, 2} - {axis}:
            h, shears = factors[other], []
            for step in (-unit[other], unit[other]):
                (side, sideways), (far, beyond) = at(step), at(step, way * unit[axis])
                share = 2 * far / (near + far + 1e-30)
                out, out_side = np.sqrt(g * link(near)) * rise, np.sqrt(h * link(side)) * sideways
                onward = np.sqrt(h * share * near) * (beyond - rise)
                shears.append(link(side) * sideways - share * (beyond - rise))
                twist = (far - near * side) / (far + near * side + 1e-30)
                bay, flank, low = min(twist, 0) ** 2, max(twist, 0) ** 2, max(near, side)
                f[1] += h * link(near) * shears[-1] ** 2 / 4
                f[3:7] += bay * own, flank * own, bay * onward**2, flank * onward**2
                f[7] += np.sqrt(g * h) * max(np.sqrt(min(1, far) * low) - low, 0) * beyond**2 / 4
                f[8:11] += bay * out * out_side, flank * out * out_side, flank * out * onward
                f[11:15] += own * np.array([bay**2, flank**2, *(bay + flank) * np.log([g, h])])
                f[19:22] += bay / 4, flank * link(near) / 4, (1 - far) / (1 + far) / 12
            f[2] += h * link(near) * (shears[1] - shears[0]) ** 2 / 4
    roughness, energy = f[:8].sum(), f[15]
    f[: features.ROUGH] *= 4 / roughness
    f[15:17] = energy / (energy + roughness), f[16] / (energy or 1)
    return f, roughness


@pytest.mark.parametrize("spacing", list(permutations((1, 1.5, 0.8)))[::3])
def test_the_estimates_features_and_network(spacing, monkeypatch):
    monkeypatch.setattr(box, "WINDOW_POINTS", 0)  # So that the pages come in two runs.
    a = np.random.default_rng(0).choice([0, 1, 1, 9.0], (11, 5, 6))
    a[2:6, :4, :4] = 1
    solved, carrying = solved_along_z(a, spacing)
    inner = solved.cells.box.inner
    values, u = (np.pad(inner(each), 1, "symmetric") for each in (carrying, solved.u))
    u[0], u[-1] = 1 - u[0], -1 - u[-1]
    expected = {}
    for voxel in map(tuple, np.argwhere(inner(carrying))):
        window = tuple(slice(k, k + 3) for k in voxel)
        r, du = values[window] / values[window][1, 1, 1], u[window] - u[window][1, 1, 1]
        if (r != 1).any():
            place = np.ravel_multi_index(np.add(voxel, 1), carrying.shape)
            seen, roughness = plain_features(r, du * (r > 0), solved.cells.shape_factors)
            expected[place] = [*seen, roughness * values[window][1, 1, 1]]
    found = {}
    for pages in solved.cells.box.windows():
        for batch in features.batches(solved, carrying, pages):
            found |= zip(
                batch.places + pages.start * carrying[0].size,
                np.vstack([batch.features, batch.roughness]).T,
                strict=True,
            )
    assert list(found) == list(expected) and len(found) < np.count_nonzero(carrying)
    found, expected = (np.array([*each.values()]) for each in (found, expected))
    counts = expected[:, -1] > 1e-9
    assert found[counts] == pytest.approx(expected[counts], rel=2e-3, abs=1e-4)
    assert found[:, -1] == pytest.approx(expected[:, -1], rel=1e-3, abs=1e-12)
    hidden = inputs = found[:, :-1].T.astype(np.float32)
    for depth, (matrix, bias) in enumerate(layers := network.read_network()):
        hidden = matrix @ (np.maximum(hidden, 0) if depth else hidden) + bias
    assert forward(layers, inputs)[0] == pytest.approx(hidden[0], abs=1e-4)


def test_the_bounds_and_the_estimate_leave_the_solution_as_it_was():
    solved, carrying = solved_along_z(np.random.default_rng(0).choice([0, 1, 1, 9.0], (6, 5, 7)))
    given = solved.u, carrying, solved.lattice.links, solved.lattice.free, solved.multigrid.member
    before = [array.copy() for array in given]
    lower_energy(solved, carrying)
    network.shortfall(solved, carrying, network.read_network(), True)
    TrilinearField(solved.cells, solved.load, solved.u).least_energy(Stop(1e-3, 50))
    assert all(map(np.array_equal, given, before))
