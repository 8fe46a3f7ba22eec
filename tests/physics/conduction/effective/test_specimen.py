import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import lddm
from lddm.core import memory
from lddm.physics.conduction.specimen import measurement
from tests.checkouts import launch
from tests.physics.conduction.effective.scans import SPHERE_ARRAY, blobs, measured, scanned, spheres

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
EITHER = pytest.mark.parametrize("network", [True, False])
BLOBS = blobs()


@EITHER
@pytest.mark.parametrize("stretch", [1, 2])
def test_an_array_of_insulating_spheres(network, stretch):
    greys = scanned(spheres(12, shift=2.3, stretch=stretch), (24 // stretch, 24, 24))
    found = measured(greys, pixel_size=(1, 1, stretch), sides="periodic", network=network)
    assert found.specimen_method == ("learned links" if network else "cut cells")
    assert ("specimen" in found.networks) == network
    for name, k in found.specimen.items():
        low, high = found.specimen_interval[name]
        assert k == pytest.approx(SPHERE_ARRAY, rel=0.015 if network or stretch == 1 else 0.04)
        assert low < SPHERE_ARRAY < high
    assert not found.findings
    assert found.kx < 0.99 * SPHERE_ARRAY
    k, pores = found.specimen["kx"], found.specimen_fractions[0]
    assert found.tortuosity_specimen["kx"] == pytest.approx(pores / k)
    assert pores ** found.bruggeman_exponent["kx"] == pytest.approx(k)


TOO_WIDE = pytest.mark.xfail(strict=True, reason="spheres only five slices tall misfit the model")


@pytest.mark.parametrize(
    ("network", "stretch"),
    [(True, 1), (True, 2), (False, 1), pytest.param(False, 2, marks=TOO_WIDE)],
)
def test_the_interval_of_a_clean_scan_of_spheres_is_narrow(network, stretch):
    greys = scanned(spheres(12, shift=2.3, stretch=stretch), (24 // stretch, 24, 24))
    found = measured(greys, pixel_size=(1, 1, stretch), sides="periodic", network=network)
    for low, high in found.specimen_interval.values():
        assert high < (1.1 if network or stretch == 1 else 1.15) * low


@EITHER
@pytest.mark.parametrize("a", [0.0, 0.1, 10.0, 1e6])
def test_an_image_of_discs_against_rayleigh(network, a):
    greys = scanned(lambda y, x: np.hypot((y + 1.3) % 16 - 8, x % 16 - 8) < 5, (64, 64))
    f, beta = np.pi * 25 / 256, (a - 1) / (a + 1)
    expected = 1 + 2 * beta * f / (1 - beta * f - 0.3058 * beta**2 * f**4)
    found = measured(greys, {0: 1, 1: a}, sides="periodic", axes="x", network=network)
    if network or a < 100:
        assert found.specimen["kx"] == pytest.approx(expected, rel=0.02 if a < 100 else 0.05)
    else:  # Cut cells enlarge a far better conductor, and their interval must say so.
        assert found.specimen_interval["kx"][0] < 1.05 * expected < found.specimen["kx"]


@pytest.mark.parametrize(("radius", "blur"), [(4, 0.3), (4, 0.8), (7, 0.5)])
def test_the_volume_and_surface_of_spheres(radius, blur):
    fraction = 4 / 3 * np.pi * (radius / 18) ** 3
    greys = scanned(spheres(18, fraction, 0.4), (18, 36, 36), blur)
    found = measured(greys, pixel_size=0.5, axes="x")
    assert found.specimen_fractions[1] == pytest.approx(fraction, rel=0.02)
    assert found.surface_area == pytest.approx(3 * fraction / (0.5 * radius), rel=0.02)


def test_the_levels_of_a_phase_with_no_peak_and_the_blur_and_noise():
    greys = scanned(spheres(20, 0.01), (40, 40, 20), blur=0.7, noise=0.04)
    found = measured(greys, axes="x").greys
    assert found["levels"] == pytest.approx({0: 40, 1: 200}, abs=16)
    assert found["blur"] == pytest.approx([0.7] * 3, abs=0.12)
    assert found["noise"] == pytest.approx(0.04 * 160, rel=0.1)


@EITHER
@pytest.mark.parametrize("poorer", [0, 0.05])
def test_the_answer_turns_with_the_sample_and_ignores_the_greys_scale_and_sign(network, poorer):
    first = measured(BLOBS, {0: 1, 1: poorer}, network=network).specimen
    turned = 7 - 300 * BLOBS.transpose(2, 0, 1)[::-1, :, ::-1]
    second = measured(turned, {0: 5 * poorer, 1: 5}, network=network).specimen
    expected = [5 * first[name] for name in ("ky", "kz", "kx")]
    assert [*second.values()] == pytest.approx(expected, rel=1e-3)


def test_given_levels_are_kept_and_a_threshold_only_helps():
    found = measured(BLOBS, axes="x")
    cut = lddm.Sample(BLOBS, phases="0=1,1=0", threshold=100)
    other = lddm.effective_conductivity(cut, axes="x")
    assert other.specimen == pytest.approx(found.specimen, rel=0.01) and other.kx < 0.9 * found.kx
    assert measured(BLOBS, axes="x", levels=(41, 199)).greys["levels"] == {0: 41, 1: 199}


def test_what_lies_outside_a_mask_does_not_matter():
    inside = np.zeros(BLOBS.shape, bool)
    inside[:, :, :16] = True
    masked = measured(np.where(inside, BLOBS, np.nan), mask=inside, axes="z").within_mask
    alone = measured(BLOBS[:, :, :16], axes="z")
    assert masked.specimen == pytest.approx(alone.specimen, rel=0.01)
    assert masked.specimen_fractions == pytest.approx(alone.specimen_fractions, abs=0.003)


def test_three_phases_in_layers_take_cut_cells():
    edges = [7.3, 15.6]
    layers = [scanned(lambda y, x, edge=edge: x > edge, (30, 24), mode="reflect") for edge in edges]
    with pytest.warns(lddm.ResolutionWarning, match="more than two phases"):
        found = measured(sum(layers), {0: 1, 1: 3, 2: 9})
    widths, a = np.diff([0, *edges, 24]) / 24, np.array([1, 3, 9])
    assert found.specimen == pytest.approx(
        {"kx": 1 / (widths / a).sum(), "ky": widths @ a}, rel=0.01
    )


def test_labels_are_smoothed_only_on_request():
    pores = scanned(spheres(16), (16, 16, 16), 0, 0) < 120
    assert lddm.effective_conductivity(pores, axes="x").specimen is None
    found = lddm.effective_conductivity(pores, axes="x", specimen=True)
    assert abs(found.specimen["kx"] - SPHERE_ARRAY) < abs(found.kx - SPHERE_ARRAY) / 2


@pytest.mark.parametrize(
    ("greys", "reason"),
    [
        (np.random.default_rng(0).normal(size=(20, 20, 20)), "greys do not"),
        (gaussian_filter(np.random.default_rng(0).normal(size=(24, 24, 24)), 3), "greys|wide"),
        (200 * (BLOBS > 120), "segmented already"),
    ],
)
def test_greys_that_are_no_scan_of_two_phases_give_no_confident_number(greys, reason):
    with pytest.warns(lddm.ResolutionWarning, match=reason):
        found = measured(greys, axes="x")
    span = found.specimen_interval["kx"]
    assert found.kx > 0 and (span is None or span[1] > 1.25 * span[0])


def test_a_lack_of_memory_loses_only_the_specimen(monkeypatch):
    monkeypatch.setattr(measurement, "_BYTES_A_VOXEL", memory.available())
    with pytest.warns(lddm.ResolutionWarning, match="GiB of memory"):
        found = measured(BLOBS, axes="x")
    assert found.specimen == {"kx": None}
    assert found.kx == measured(BLOBS, axes="x", specimen=False).kx


def test_the_estimate_of_a_graded_volume_comes_with_a_warning():
    a = np.exp(20 * gaussian_filter(np.random.default_rng(0).normal(size=(16, 16, 16)), 2))
    with pytest.warns(lddm.ResolutionWarning, match="smoothly graded"):
        lddm.effective_conductivity(a, axes="x")


def test_ranks_give_what_one_process_gives():
    measured(BLOBS, axes="x", mask="cylinder")  # Compiles once, and not on every rank.
    root, slabs = Path(__file__).parents[4], "tests.physics.conduction.effective.specimen_slabs"
    program = f"import sys; sys.path.insert(0, {str(root)!r}); import {slabs}"
    done = launch(3, "-c", program)
    assert done.returncode == 0, done.stderr
    for whole, shared in json.loads(done.stdout):
        assert shared == pytest.approx(whole, rel=1e-3)


def test_the_command_leads_with_the_specimen_and_imports_no_torch(tmp_path):
    np.save(tmp_path / "scan.npy", BLOBS)
    arguments = [
        "conductivity",
        "scan.npy",
        "--threshold",
        "auto",
        "--phases",
        "0=1,1=0",
        "--axes",
        "z",
        "--out",
        "o",
    ]
    command = [sys.executable, "-X", "importtime", "-m", "lddm", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    summary = json.loads((tmp_path / "o" / "summary.json").read_text())
    row = next(
        line.split() for line in done.stdout.splitlines() if line.startswith("conductivity z")
    )
    assert float(row[2]) == pytest.approx(summary["specimen"]["kz"], rel=1e-3)
    assert row[-1] == "specimen" and (tmp_path / "o" / "histogram.png").exists()
    assert "numba" in done.stderr and "torch" not in done.stderr
