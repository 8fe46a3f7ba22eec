"""A GPU against the CPU, whose answers the other tests check."""

import warnings

import numpy as np
import pytest
import torch

import lddm
from lddm.learning.precision import without_tf32
from lddm.ppno.networks.training import TileLoss
from lddm.tiles.norms import relative_error
from tests.ppno.test_models import MODELS, labelled, losses, smoke_model

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no GPU")
GPU = "cuda"


@pytest.mark.parametrize("name", MODELS)
@without_tf32()
def test_the_loss_and_its_gradient_are_the_cpus(name):
    found = []
    for device in ("cpu", GPU):
        model = smoke_model(name).to(device)
        loss = TileLoss(model, labelled(device=device), 2, True, 0.1, relative=True, loads=2)
        value = loss(np.random.default_rng(0), 0)
        slopes = torch.autograd.grad(value, [*model.parameters()])
        found.append((value.item(), torch.cat([each.flatten().cpu() for each in slopes])))
    (wanted, wanted_slope), (value, slope) = found
    assert value == pytest.approx(wanted, rel=1e-5)
    assert (slope - wanted_slope).norm() < 1e-3 * wanted_slope.norm()


@pytest.mark.parametrize("name", MODELS)
def test_a_captured_training_is_the_plain_one(tmp_path, name):
    plain, captured = (
        losses(name, tmp_path / str(capture), GPU, optimiser="muon", capture=capture)
        for capture in (False, True)
    )
    assert captured == pytest.approx(plain, rel=0.01)
    assert not torch.backends.cudnn.benchmark


@pytest.mark.parametrize("name", ["printed_u", "fno"])
@pytest.mark.parametrize("optimiser", ["adam", "muon"])
@pytest.mark.parametrize("capture", [False, True])
def test_a_training_resumes(tmp_path, name, optimiser, capture):
    options = {"device": GPU, "optimiser": optimiser, "capture": capture}
    whole = losses(name, tmp_path / "whole", **options)
    with pytest.raises(InterruptedError):
        losses(name, tmp_path / "killed", stop_at=10, **options)
    assert (tmp_path / "killed").exists()
    assert losses(name, tmp_path / "killed", **options) == pytest.approx(whole, rel=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"network": "paper"},
        {"schwarz": "alternating"},
        {"anderson": 8, "coarse": True},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_solution_is_the_cpus(options):
    a, g = lddm.voronoi((128, 216), 84, seed=1), lddm.random_boundary((128, 216), seed=1)
    wanted, found = (
        lddm.solve(a, g, method="ppno", device=device, tol=1e-6, **options)
        for device in ("cpu", GPU)
    )
    assert found.converged
    assert relative_error(found.u, wanted.u) < 2e-5
    assert relative_error(found.gradient, wanted.gradient) < 2e-4


def test_the_guard_and_a_hole_take_exact_tiles_as_on_the_cpu():
    a, g = lddm.voronoi((128, 400), 150, seed=2), lddm.random_boundary((128, 400), seed=2)
    a[:, :80] = 10.0 ** np.random.default_rng(0).integers(0, 4, (128, 80))
    a[50:70, 350:370] = 0
    with warnings.catch_warnings(action="ignore"):
        wanted, found = (lddm.solve(a, g, method="ppno", device=k) for k in ("cpu", GPU))
    assert found.rejected_tiles == wanted.rejected_tiles > 0
    assert found.tiles == wanted.tiles
    assert relative_error(found.u, wanted.u) < 1e-3


def test_a_conductivity_and_its_gradient_come_back_to_the_gpu():
    a = torch.rand(12, 10, generator=torch.Generator().manual_seed(0)) + 0.5
    here, there = (a.to(device, copy=True).requires_grad_() for device in ("cpu", GPU))
    wanted, found = map(lddm.differentiable_conductivity, (here, there))
    wanted.backward()
    found.backward()
    assert found.device == there.device
    assert torch.allclose(there.grad.cpu(), here.grad)
