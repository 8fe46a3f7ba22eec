import numpy as np
import pytest

import lddm
from lddm.conduction.elements import dolfinx_worker
from lddm.conduction.problem.norms import relative_error
from lddm.conduction.transient.stepping import Stepper
from lddm.ppno.tiling import Tiling
from lddm.ppno.time_steps import TileStages


def test_a_disc_goes_partly_to_the_network():
    mask = np.hypot(*np.mgrid[:300, :300] - 149.5) < 150
    a, g = lddm.voronoi(mask.shape, 270), lddm.random_boundary(mask)
    found, exact = (lddm.solve(a, g, mask=mask, method=k) for k in ("ppno", "direct"))
    assert found.tiles == {"network": 1, "exact": 8} and found.network
    assert np.array_equal(np.isnan(found.u), np.isnan(exact.u))
    assert relative_error(found.u, exact.u) < 3e-3 and relative_error(found.flux, exact.flux) < 0.03


@pytest.mark.parametrize(
    "options", [{}, {"schwarz": "alternating"}, {"coarse": True}, {"overlap": 0.6}]
)
def test_exact_tiles_take_sources_sealed_edges_and_insulators(options):
    rng = np.random.default_rng(0)
    a = (lddm.voronoi((40, 260), 30) + 1) * (rng.random((40, 260)) > 0.15)
    posed = {"g": lambda x, y: x / 260, "edges": {"top": "sealed", "bottom": "sealed"}}
    posed["source"] = 1e-3 * (np.abs(lddm.solve(a, **posed).flux[0]) > 1e-3)
    exact = lddm.solve(a, **posed, method="direct", tol=1e-10)
    found = lddm.solve(a, **posed, method="ppno", tol=1e-9, anderson=8, **options)
    assert (
        found.tiles == {"network": 0, "exact": 4 if "overlap" in options else 3}
        and not found.network
    )
    for name in ("u", "gradient", "flux"):
        np.testing.assert_allclose(getattr(found, name), getattr(exact, name), atol=1e-6)
    assert found.face_fluxes == pytest.approx(exact.face_fluxes, abs=1e-5)


def test_a_source_takes_its_tiles_from_the_network_for_that_load_alone():
    a, source = lddm.voronoi((128, 216), 80), np.zeros((128, 216))
    source[60:70, 5:15] = 1
    solver = lddm.Solver(a, method="ppno")
    found = solver.solve(0, source=source)
    assert found.tiles == {"network": 1, "exact": 1}
    assert relative_error(found.u, lddm.solve(a, 0, source=source).u) < 3e-3
    assert solver.solve(lambda x, y: x).tiles == {"network": 2, "exact": 0}


def test_steps_on_tiles_agree_with_dolfinx(dolfinx):
    a, g = lddm.voronoi((60, 60), 20), lddm.random_boundary((60, 60))
    theirs = dolfinx.call(dolfinx_worker.evolve, a=a, g=g, time=20.0, steps=200)
    stages = TileStages(a, Tiling(np.ones(a.shape, bool), 32), 100)
    ours = next(Stepper(stages, g, 1e-3).fields([20.0]))
    assert np.abs(ours - theirs).max() < 2e-3 * np.ptp(g) < np.abs(ours - lddm.solve(a, g).u).max()
