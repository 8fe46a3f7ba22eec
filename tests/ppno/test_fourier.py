import copy

import pytest
import torch

from lddm.ppno.networks.fourier import fourier_operator, neuraloperator


@pytest.mark.parametrize(("modes", "side"), [(4, 20), (5, 24), (12, 150), (4, 45), (12, 12)])
def test_the_operator_and_its_gradients_are_the_packages(modes, side):
    torch.manual_seed(0)
    ours = copy.deepcopy(fourier_operator(2, 1, 4, modes, side))
    theirs = neuraloperator().FNO((modes, modes), 2, 1, 4)
    with torch.no_grad():
        for mine, other in zip(ours.parameters(), theirs.parameters(), strict=True):
            other.copy_(mine.normal_())
    field = torch.randn(2, 2, side, side)
    for model in (ours, theirs):
        model(field).square().mean().backward()
    pairs = zip(ours.parameters(), theirs.parameters(), strict=True)
    for found, wanted in [(ours(field), theirs(field)), *((a.grad, b.grad) for a, b in pairs)]:
        assert (found - wanted).norm() < 1e-4 * wanted.norm()
