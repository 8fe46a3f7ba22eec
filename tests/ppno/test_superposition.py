import numpy as np
import pytest
import torch

from lddm.ppno.operators import ExactTiles
from lddm.ppno.schwarz import Schwarz
from lddm.ppno.superposition import Superposition
from lddm.ppno.tiling import Tiling


class Counted(ExactTiles):
    calls = 0

    def solver(self, a):
        solve = super().solver(a)

        def counted(g):
            Counted.calls += 1
            return solve(g)

        return Superposition(counted, len(a), self.size + 1)


@pytest.mark.parametrize(("level", "unit"), [(0, 1), (300, 1e-3), (0, 1e-60)])
def test_it_keeps_the_sweeps_and_their_limit_with_far_fewer_solves(level, unit):
    rng = np.random.default_rng(0)
    a, g = rng.uniform(1, 10, (60, 60)), level + unit * rng.normal(size=(61, 61)).cumsum(0)
    Counted.calls, tiling = 0, Tiling(np.ones(a.shape, bool), 16)
    plain, saving = (
        (each := Schwarz(a, tiling, operator)).settle(each.extend(g), 1e-6, 400)
        for operator in (ExactTiles(16), Counted(16))
    )
    assert saving.converged and abs(saving.iterations - plain.iterations) <= 2
    assert (saving.u - plain.u).abs().max() < 1e-4 * unit
    assert Counted.calls < plain.iterations / 2


def test_unrelated_rims_are_each_solved_however_many_there_are():
    generator = torch.Generator().manual_seed(0)
    solve = ExactTiles(12).solver(1 + torch.rand(3, 12, 12, generator=generator).double())
    saving = Superposition(solve, 3, 13)
    for _ in range(40):
        g = torch.randn(3, 13, 13, generator=generator).double()
        g[0] = 7
        assert (saving(g) - solve(g)).abs().max() < 1e-5
