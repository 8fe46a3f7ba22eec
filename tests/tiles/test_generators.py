import numpy as np
import pytest
import torch
from hypothesis import given

import lddm
from lddm.ppno.extension import extend
from lddm.ppno.networks.square import Square
from lddm.tiles.boundary import BoundaryFunction, boundary_nodes, outline
from lddm.tiles.domains import tiled_domain, touched_nodes
from lddm.tiles.harmonic import harmonic_extension, rim
from lddm.tiles.matrix_solvers import factorise, multigrid_cg
from lddm.tiles.microstructures import FAMILIES
from lddm.tiles.norms import relative_energy_error, relative_error
from lddm.tiles.sparse import solve_domain
from tests import reference
from tests.strategies import rough, seeds, shapes


@pytest.mark.parametrize("family", FAMILIES.values())
def test_a_seed_is_one_continuous_sample(family):
    coarse = family((20, 30), 12, seed=4)
    assert np.array_equal(family((60, 90), 12, seed=4)[1::3, 1::3], coarse)
    assert not np.array_equal(family((20, 30), 12, seed=5), coarse)
    assert 0 < coarse.min() < coarse.max() <= 10


def test_graded_grains_are_finest_at_the_bottom_left():
    a = lddm.graded_voronoi((100, 100), 300)
    assert len(np.unique(a[50:, :50])) > 3 * len(np.unique(a[:50, 50:]))


def test_fibres_cover_their_fraction():
    a = lddm.fibre_composite((300, 300), 200, fraction=0.4)
    assert np.mean(a == 10) == pytest.approx(0.4, abs=0.02)


def test_boundary_values_run_clockwise_from_the_top_left():
    function = BoundaryFunction.printed()
    g = function.on(np.ones((8, 8), bool))
    assert [g[0, 0], g[0, -1], g[-1, -1], g[-1, 0]] == pytest.approx(function(np.arange(4) / 4))
    assert function(np.linspace(0, 1, 64, endpoint=False)).mean() == pytest.approx(0.4153)


@pytest.mark.parametrize(("shape", "tiles", "edges"), [("L", (4, 4), 6), ("I", (3, 11), 12)])
def test_the_outlines_have_the_papers_edges(shape, tiles, edges):
    path = outline(tiled_domain(shape, tiles, 16, 0.3125))
    steps = np.roll(path, -1, 0) - path
    assert (steps != np.roll(steps, 1, 0)).any(axis=1).sum() == edges


@given(shapes(12), seeds)
def test_the_extension_is_the_papers_weighted_mean(shape, seed):
    rng = np.random.default_rng(seed)
    mask = rng.random(shape) > 0.1
    mask[0, 0] = True
    boundary, g = boundary_nodes(mask), rng.normal(size=np.add(shape, 1))
    weights = 1 / np.square(np.argwhere(~boundary)[:, None] - np.argwhere(boundary)).sum(-1)
    extended = extend(torch.tensor(g), torch.tensor(boundary)).numpy()
    assert extended[~boundary] == pytest.approx(weights @ g[boundary] / weights.sum(1))
    assert np.array_equal(extended[boundary], g[boundary])


def test_the_harmonic_extension_is_the_q1_solution():
    g = rough((13, 13), 0)
    assert harmonic_extension(g) == pytest.approx(reference.solve(np.ones((12, 12)), g, rim(13)))


@pytest.mark.parametrize("nodes", [5, 12])
def test_a_tiles_extensions_by_matrices_are_those_by_transforms(nodes):
    g, square = rough((2, nodes, nodes), 0), Square(nodes, torch.device("cpu"))
    hidden = torch.tensor(np.where(rim(nodes), g, np.nan)).float()
    extended = extend(torch.tensor(g), torch.tensor(rim(nodes))).numpy()
    assert square.extension(hidden).numpy() == pytest.approx(extended, rel=1e-5)
    assert square.harmonic(hidden).numpy() == pytest.approx(harmonic_extension(g), rel=1e-5)


@pytest.mark.parametrize("solver", [factorise, multigrid_cg])
def test_a_domain_is_solved_as_by_assembled_elements(solver):
    mask = tiled_domain("L", (3, 2), 12, 0.25)
    a, g = rough(mask.shape, 0, 1), lddm.random_boundary(mask)
    expected = np.where(
        touched_nodes(mask), reference.solve(a, g, reference.fixed_nodes(mask)), np.nan
    )
    assert solve_domain(a, g, mask, solver) == pytest.approx(expected, abs=1e-5, nan_ok=True)


def test_errors_are_not_squared():
    a, u, v = rough((5, 6), 0), rough((6, 7), 1), rough((6, 7), 2)
    assert relative_error(1.01 * u, u) == pytest.approx(0.01)
    ratio = reference.energy(a, v - u) / reference.energy(a, u)
    assert relative_energy_error(v, u, a) == pytest.approx(np.sqrt(ratio))
