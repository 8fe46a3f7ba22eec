import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

import lddm
from lddm.learning import checkpoints, weights
from lddm.learning.muon import Muon
from lddm.learning.precision import autocast, without_tf32
from lddm.learning.state import parameter_count
from lddm.learning.training import Schedule, fit, take_step
from lddm.physics.conduction.corrector.network import Corrector
from lddm.physics.conduction.corrector.training import CorrectorLoss
from lddm.ppno.networks.baselines import RowTransformer
from lddm.ppno.networks.layers import GroupNorm, InterpolatedConv, project_down, project_up
from lddm.ppno.networks.tile_model import TileModel
from lddm.ppno.networks.training import LabelledTiles, TileLoss, tile_errors
from lddm.study.shared.inputs.datasets import draw_tile
from lddm.study.shared.inputs.settings import Models, Parameters
from lddm.study.shared.inputs.tile_models import model_config, size_of
from lddm.tiles.boundary import on_rim
from lddm.tiles.factor import TileFactor
from tests.strategies import rough

PROFILES = Parameters.load(Path(__file__).parents[2] / "params.yaml").profiles
MODELS = list(Models.model_fields)


def tiles(nodes=33):
    a = rough((nodes - 1, nodes - 1), 0)
    return [(a, TileFactor(a).solve(rough((2, nodes, nodes), 1)))]


def labelled(nodes=33, device="cpu"):
    ((a, u),) = tiles(nodes)
    return LabelledTiles(a[None], u[None], torch.device(device))


def smoke_model(name):
    torch.manual_seed(0)
    return TileModel(model_config(PROFILES["smoke"], name))


def test_the_interpolated_convolution_converges_at_second_order():
    torch.manual_seed(0)
    convolution, values = InterpolatedConv(1, 3).double(), []
    for refinement in (1, 2, 4, 8, 16):
        x = torch.linspace(0, 1, 8 * refinement + 1, dtype=torch.float64)
        field = torch.sin(3 * x[:, None] + 1) * torch.exp(x)
        output = convolution(field[None, None], refinement).detach()
        values.append(output[..., ::refinement, ::refinement][..., 2:-2, 2:-2])
    changes = np.abs(np.diff(values, axis=0)).max(axis=(1, 2, 3, 4))
    assert changes[:-1] / changes[1:] == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("refinement", [0.25, 0.5, 1.5, 3])
def test_a_kernel_keeps_its_total_on_any_grid(refinement):
    convolution, ones = InterpolatedConv(2, 2), torch.ones(1, 2, 9, 9)
    assert torch.allclose(
        convolution(ones, refinement)[..., 4, 4], convolution(ones, 1)[..., 4, 4], atol=1e-6
    )


def test_projections_keep_linear_functions():
    ramp = torch.arange(9.0).expand(1, 2, 9, 9)
    assert torch.allclose(project_up(ramp[..., ::2, ::2]), ramp)
    assert torch.allclose(project_down(ramp)[..., 1:-1], ramp[..., ::2, 2:-2:2])


@pytest.mark.parametrize("refinement", [0.5, 1, 2])
def test_mixing_the_channels_before_the_projection_changes_nothing(refinement):
    convolution, field = InterpolatedConv(5, 2).double(), torch.randn(3, 5, 6, 6).double()
    expected = convolution(project_up(field), refinement)
    assert torch.allclose(convolution.after_project_up(field, refinement), expected)


def test_the_normalisation_in_reduced_precision_is_pytorchs():
    torch.manual_seed(0)
    norm, field = GroupNorm(3, 6), (2 + torch.randn(2, 6, 5, 5)).bfloat16().float()
    for parameter in norm.parameters():
        torch.nn.init.normal_(parameter)
    field, found = field.to(memory_format=torch.channels_last).requires_grad_(), []
    for dtype in (torch.float32, torch.bfloat16):
        with autocast(field, dtype):
            output = norm(field)
        found.append([output, *torch.autograd.grad(output.sin().sum(), [field, norm.weight])])
    assert output.is_contiguous(memory_format=torch.channels_last)
    torch.testing.assert_close(*found, atol=1e-4, rtol=1e-4)


def test_the_paper_size_ppno_takes_a_step():
    model = TileModel(model_config(PROFILES["paper"], "printed_u"))
    assert parameter_count(model) == pytest.approx(35_281_537, rel=0.01)
    before = model.network.lift.weight.detach().clone()
    loss = TileLoss(model, labelled(129), batch=1)(np.random.default_rng(0), 0)
    take_step(model, torch.optim.Adam(model.parameters(), 5e-5), loss, None)
    assert all(p.grad is not None and p.isfinite().all() for p in model.parameters())
    assert not torch.equal(model.network.lift.weight, before)


@pytest.mark.parametrize("profile", PROFILES)
def test_baselines_match_the_ppno_in_size(profile):
    sizes = [
        size_of(model_config(PROFILES[profile], name)) for name in MODELS if "gradient" not in name
    ]
    assert sizes == pytest.approx([sizes[0]] * len(sizes), rel=0.15)
    assert "wandb" not in sys.modules


@pytest.mark.parametrize("name", [*MODELS, "corrector"])
def test_a_training_step_keeps_to_one_device(name):
    """Mixing a CPU tensor into the meta device raises, as on a GPU. So does reading one back."""
    if name == "corrector":
        model = Corrector([4, 4]).to("meta")
        loss = CorrectorLoss(model, 32, 2, 1)
    else:
        model = smoke_model(name).to("meta")
        loss = TileLoss(model, labelled(device="meta"), 2, True, 0.1, relative=True, loads=2)
    value = loss(np.random.default_rng(0), 0)
    take_step(model, torch.optim.Adam(model.parameters()), value, 1.0)
    assert value.is_meta
    assert all(p.grad.is_meta for p in model.parameters())


@pytest.mark.parametrize("name", MODELS)
def test_weights_carry_their_configuration(name, tmp_path):
    model, ((a, u),) = smoke_model(name), tiles()
    model.save(tmp_path / "model")
    loaded = TileModel.load(tmp_path / "model")
    assert np.allclose(loaded.predict(a[None], u[:1]), model.predict(a[None], u[:1]), atol=1e-5)


def test_a_model_reads_only_the_rim_and_has_no_units():
    model, ((a, u),) = smoke_model("ppno_u"), tiles()
    g = 5 + 3 * u[:1]
    g[:, 1:-1, 1:-1] = np.nan
    expected = 5 + 3 * model.predict(a[None], u[:1])
    assert model.predict(1e-9 * a[None], g) == pytest.approx(expected, rel=1e-4)


def test_augmented_tiles_are_still_solutions():
    for seed in range(8):
        data = labelled(9)
        a, u = (k.numpy() for k in data.batch(data.draw(np.random.default_rng(seed), 2, 2, True)))
        for tile, field in zip(a.repeat(2, 0), u, strict=True):
            assert lddm.solve(tile, field, tol=1e-10).u == pytest.approx(field)


def test_the_gated_model_is_linear_in_the_boundary_values():
    model, ((a, u),) = smoke_model("ppno_gradient"), tiles()
    first, second, mixed = (model.predict(a[None], g[None]) for g in (*u, 2 * u[0] - 3 * u[1]))
    assert mixed == pytest.approx(2 * first - 3 * second, abs=1e-4 * np.ptp(first))


@pytest.mark.parametrize("nodes", [97, 193, 257])
def test_the_shipped_model_keeps_its_accuracy_at_other_resolutions(nodes):
    model = TileModel.load(weights.locate("ppno_u"))

    def error(nodes):
        drawn = [draw_tile(np.random.SeedSequence(seed), nodes, 50, 1) for seed in range(4)]
        u = [lddm.solve(a, on_rim(g)[0]).u for a, g in drawn]
        return tile_errors(model, np.stack([a for a, _ in drawn]), np.stack(u)).mean()

    assert error(nodes) < 2 * error(129)


def test_slow_checkpoints_take_under_two_per_cent_of_the_time(tmp_path, monkeypatch):
    model, now, saves = torch.nn.Linear(1, 1), [0.0], []

    def slow_write(*_, **__):
        now[0] += 4
        saves.append(now[0])

    monkeypatch.setattr(checkpoints.archive, "write", slow_write)
    keeper = checkpoints.Checkpoints(
        tmp_path / "c", model, torch.optim.Adam(model.parameters()), lambda: now[0]
    )
    for step in range(10_000):
        now[0] += 0.5
        keeper.offer(step % 500 == 0)
    assert 0.01 < 4 * len(saves) / now[0] < 0.02


@pytest.mark.parametrize("optimiser", ["adam", "muon", "soap"])
def test_training_learns_and_resumes_exactly(tmp_path, optimiser):
    def train(checkpoint, stop_at=2.0):
        model = smoke_model("ppno_u")
        loss, seen = TileLoss(model, labelled(), 2), []

        def interruptible(rng, done):
            if done >= stop_at:
                raise KeyboardInterrupt
            seen.append(done)
            return loss(rng, done)

        curve = fit(
            model,
            interruptible,
            lambda: 0.0,
            Schedule(20, 3e-3, optimiser=optimiser),
            0,
            tmp_path / checkpoint,
        )
        return model.state_dict(), curve, seen

    whole, curve, _ = train("whole")
    with pytest.raises(KeyboardInterrupt):
        train("killed", stop_at=0.5)
    resumed, resumed_curve, seen = train("killed")
    assert seen[0] == 0.5
    assert resumed_curve == curve
    assert all(torch.equal(whole[name], resumed[name]) for name in whole)
    assert curve[-1]["loss"] < curve[0]["loss"]


@pytest.mark.parametrize("shape", [(6, 4, 3, 3), (40, 5)])
def test_muon_steps_along_the_polar_factor_of_the_gradient(shape):
    torch.manual_seed(0)
    weights = [torch.zeros(shape, requires_grad=True) for _ in range(2)]
    gradients = [scale * torch.randn(shape) for scale in (1e-6, 1e3)]
    for weight, gradient in zip(weights, gradients, strict=True):
        weight.grad = gradient.clone()
    Muon(weights, lr=0.1).step()
    for weight, gradient in zip(weights, gradients, strict=True):
        left, _, right = torch.linalg.svd(gradient.flatten(1), full_matrices=False)
        size = 0.1 * max(1, shape[0] / gradient[0].numel()) ** 0.5
        step = -left.T @ weight.detach().flatten(1) @ right.T / size
        assert torch.allclose(step, step.diag().diag(), atol=1e-3)
        assert step.diag().numpy() == pytest.approx(1, abs=0.33)


def losses(name, checkpoint, device="cpu", stop_at=None, **options):
    """Of twenty steps, whose rate first rises and then falls."""
    model, validations = smoke_model(name).to(device), itertools.count(1)

    def validate():
        if next(validations) == stop_at:
            raise InterruptedError
        return 0.0

    loss = TileLoss(model, labelled(device=device), 2, augment=True)
    curve = fit(model, loss, validate, Schedule(20, 3e-3, 0.3, 1.0, **options), 0, checkpoint)
    return [row["loss"] for row in curve]


@pytest.mark.parametrize("optimiser", ["adam", "muon"])
def test_the_step_that_a_gpu_captures_is_the_plain_one(tmp_path, optimiser):
    plain = losses("printed_u", tmp_path / "plain", optimiser=optimiser)
    with pytest.raises(InterruptedError):
        losses("printed_u", tmp_path / "c", stop_at=10, optimiser=optimiser, capture=True)
    resumed = losses("printed_u", tmp_path / "c", optimiser=optimiser, capture=True)
    assert resumed == pytest.approx(plain, rel=1e-4)


def test_tf32_is_off_in_training_and_solving_and_is_then_restored(tmp_path):
    model, ((a, u),), seen = smoke_model("cnn"), tiles(), []
    model.network.register_forward_hook(lambda *_: seen.append(torch.backends.cudnn.allow_tf32))
    fit(model, TileLoss(model, labelled(), 1), lambda: 0.0, Schedule(1, 1e-3), 0, tmp_path / "c")
    model.predict(a[None], u[:1])
    assert seen == [False, False] and torch.backends.cudnn.allow_tf32


def test_only_the_validation_goes_without_cudnn(tmp_path):
    model, cudnn = smoke_model("cnn"), torch.backends.cudnn
    loss = TileLoss(model, labelled(), 1)
    (row,) = fit(model, loss, lambda: cudnn.enabled, Schedule(1, 1e-3), 0, tmp_path / "c")
    assert row["validation"] is False and cudnn.enabled


@pytest.mark.skipif(not hasattr(torch.backends.cudnn, "conv"), reason="PyTorch is older than 2.9")
@pytest.mark.parametrize(
    "setting",
    [
        "cudnn.conv.fp32_precision = 'ieee'",
        "cudnn.rnn.fp32_precision = 'ieee'; cuda.matmul.fp32_precision = 'tf32'",
        "cudnn.allow_tf32 = False; torch.set_float32_matmul_precision('medium')",
    ],
)
def test_the_callers_precision_is_left_as_it_was(setting):
    """In a process of its own, since not every setting can be undone."""
    program = f"""
import torch
from torch.backends import cuda, cudnn, mkldnn
from lddm.learning.precision import without_tf32
{setting}
now = lambda: [k.fp32_precision for k in (cudnn.conv, cuda.matmul, cudnn.rnn, mkldnn.matmul)]
before = now()
with without_tf32():
    assert "tf32" not in now()[:2], now()
assert now() == before, (now(), before)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("name", MODELS)
def test_bfloat16_changes_the_loss_and_its_gradient_little(name):
    model, found = smoke_model(name), []
    for model.precision in (torch.float32, torch.bfloat16):
        loss = TileLoss(model, labelled(), 1, relative=True)(np.random.default_rng(0), 0)
        slopes = torch.autograd.grad(loss, [*model.parameters()])
        found.append((loss.item(), torch.cat([each.flatten() for each in slopes])))
    (exact, wanted), (rounded, slope) = found
    assert rounded == pytest.approx(exact, rel=1e-3)
    assert (slope - wanted).norm() < 0.1 * wanted.norm()
    assert name == "fno" or not torch.equal(slope, wanted)


@pytest.mark.parametrize(
    ("name", "compiler"),
    [
        ("printed_u", "aot_eager"),
        *(pytest.param(k, "inductor", marks=pytest.mark.slow) for k in MODELS),
    ],
)
def test_a_compiled_step_is_the_plain_one_and_compiles_once(name, compiler):
    torch.compiler.reset()
    model, data = smoke_model(name), labelled()
    plain, compiled = (TileLoss(model, data, 2, True, 0.1, True, 1, k) for k in (None, compiler))
    with without_tf32():
        for seed in range(2):
            with torch._dynamo.config.patch(error_on_recompile=seed > 0):
                found = [loss(np.random.default_rng(seed), 0) for loss in (plain, compiled)]
            slopes = [torch.autograd.grad(k, [*model.parameters()]) for k in found]
            first, second = (torch.cat([k.flatten() for k in each]) for each in slopes)
            assert found[1].item() == pytest.approx(found[0].item(), rel=1e-4)
            assert (second - first).norm() < 1e-2 * first.norm()


def test_the_gpu_profiles_baselines_have_the_papers_size_and_see_whole_tiles():
    for name in MODELS:
        config = model_config(PROFILES["gpu"], name)
        assert size_of(config) == pytest.approx(35e6, rel=0.1)
        assert config.options.get("samples", 129) == 129


def test_a_transformer_of_rows_hears_every_node():
    network, field = RowTransformer(2, 3, 9, width=8, depth=1), torch.rand(1, 2, 9, 9)
    output = network(field.requires_grad_())
    assert output.shape == (1, 3, 9, 9)
    assert torch.autograd.grad(output[0, 0, 4, 4], field)[0].ne(0).all()
