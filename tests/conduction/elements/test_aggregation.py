"""The lattice of nodes as a preconditioner of the elements."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter

import lddm
from lddm.conduction.elements.aggregation import node_lattice
from lddm.conduction.elements.system import System
from lddm.conduction.problem.definition import define
from tests.multigrid import plain
from tests.strategies import rough

SEALED = {"top": "sealed", "bottom": "sealed"}
PERIODIC = dict.fromkeys(("left", "right", "top", "bottom"), "periodic")
DISC = np.hypot(*np.indices((150, 150)) - 74.5) < 72


@pytest.mark.parametrize("pixel_size", [1, (1, 3)])
def test_its_energy_is_one_to_three_times_the_elements(pixel_size):
    system = System(define(rough((9, 8), 0, 6), edges=SEALED, pixel_size=pixel_size))
    lattice = node_lattice(system, np.float64)
    free = np.flatnonzero(lattice.free)
    five = plain.laplacian(plain.adjacency(lattice)).toarray()[np.ix_(free, free)]
    ratios = eigh(five, system.stencil().matrix()[0].toarray(), eigvals_only=True)
    assert 1 - 1e-6 < ratios.min() < ratios.max() < 3 + 1e-6


@pytest.mark.parametrize(
    "posed", [{"edges": SEALED}, {"edges": PERIODIC, "jump": (1, 0)}, {"mask": DISC}]
)
def test_auto_needs_few_iterations_among_islands_that_hold_up_the_corrector(posed):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(2, 150, 150)), (0, 2, 0.6))
    a = np.where(noise[0] > 0.15, 100, np.where(noise[1] > 0.2, 1, 1e-4))
    found, alone, exact = (
        lddm.solve(a, np.add, method=method, tol=1e-6, **posed)
        for method in ("auto", "corrector", "direct")
    )
    assert found.method == "corrector" and found.iterations <= 40 < alone.iterations
    assert found.energy == pytest.approx(exact.energy, rel=1e-9)
