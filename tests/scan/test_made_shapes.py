"""Clean scans that the checks once took for faulty, and a phase that they must not miss."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import lddm
from tests.physics.conduction.effective.scans import PORES, measured, scanned, spheres

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")


def with_a_binder(level):
    """Greys, and the shares of the pores, the binder and the grains."""
    rng = np.random.default_rng(3)
    a, b = (gaussian_filter(rng.normal(size=(48,) * 3), k, mode="wrap") for k in (3, 2))
    labels = np.where(a > np.median(a), 2, b > np.quantile(b, 0.7))
    greys = gaussian_filter(np.array([0, level, 1])[labels], 0.6) + rng.normal(0, 0.05, a.shape)
    return greys, np.bincount(labels.ravel()) / labels.size


@pytest.mark.parametrize("level", [0.16, 0.45])
def test_a_binder_that_is_not_named_withholds_the_value_until_it_is(level):
    greys, shares = with_a_binder(level)
    assert [(k.kind, k.effect) for k in measured(greys, axes="z").findings] == [
        ("more phases", "withheld")
    ]
    named = measured(greys, {0: 1, 1: 0, 2: 0}, axes="z")
    assert named.best["porosity"].low < shares[0] < named.best["porosity"].high
    assert named.specimen_fractions[1] == pytest.approx(shares[1], rel=0.15)
    assert sum(named.specimen_fractions.values()) == pytest.approx(1, abs=1e-4)


def test_parallel_walls_do_not_send_the_blur_along_them_astray():
    greys = scanned(lambda y, x: (y + 0.12 * x) % 16 > 5, (64, 64), mode="reflect")
    assert lddm.Sample(greys, threshold="auto").calibration.blur == pytest.approx(
        (0.5, 0.5), abs=0.15
    )


def test_a_slice_that_grazes_a_flat_wall_is_not_corrected():
    def solid(z, y, x):
        return (abs(z - 11.5) > 3) | (abs(y - 10) > 7) | (x < 0)

    result = measured(scanned(solid, (20, 20, 20), blur=0.4), axes="x")
    assert not result.findings and result.specimen["kx"] == pytest.approx(84 / 400, rel=0.02)


@pytest.mark.parametrize("seed", [0, 21, 35])
def test_one_large_pore_is_no_core(seed):
    rng = np.random.default_rng(seed)
    field = gaussian_filter(rng.normal(size=(40,) * 3), 8, mode="wrap")
    greys = -gaussian_filter(1.0 * (field < np.quantile(field, 0.17)), 0.6)
    assert not lddm.Sample(greys + rng.normal(0, 0.03, field.shape), threshold="auto").findings


def test_the_interval_of_one_narrow_channel_holds_its_permeability():
    greys = scanned(lambda y, x: abs(y - 32) + 0 * x > 2, (64, 64), blur=0.6, noise=0.03)
    best = lddm.permeability(lddm.Sample(greys, threshold="auto"), pores=0, axes="x").best["kx"]
    assert best.low < 4 / 64 * 4**2 / 12 < best.high


def test_no_interval_reaches_a_tortuosity_under_one():
    greys = scanned(lambda z, y, x: np.hypot(z % 12 - 6.3, y % 12 - 5.8) + 0 * x > 4, (24, 24, 12))
    tortuosity = measured(greys, axes="x").best["tortuosity_x"]
    assert 1 - 1e-9 < tortuosity.low <= tortuosity.value < 1.02


def test_the_porosity_has_an_interval_that_both_properties_share():
    sample = lddm.Sample(scanned(spheres(12, shift=2.3), (24,) * 3), phases=PORES, threshold="auto")
    conducting = lddm.effective_conductivity(sample, axes="x").best["porosity"]
    flowing = lddm.permeability(sample, pores=0, axes="x").best["porosity"]
    assert 0.69 < conducting.low < 0.7 < conducting.high < 0.71
    assert flowing.interval == pytest.approx(conducting.interval)


@pytest.mark.parametrize("shift", [0.0, 0.3, 0.5])
def test_the_flat_walls_of_a_lattice_are_no_seams(shift):
    def solid(z, y, x):
        in_pipe = [(each + shift) % 10 < 5 for each in (z, y, x)]
        return sum(1 * each for each in in_pipe) < 2

    greys = scanned(solid, (30, 30, 30), blur=0.3)
    assert "seam" not in [each.kind for each in lddm.Sample(greys, threshold="auto").findings]


def test_the_area_of_spheres_lies_in_a_narrow_interval():
    found = measured(scanned(spheres(12, shift=2.3), (24,) * 3), sides="periodic", axes="x")
    low, high = found.surface_area_interval
    assert 0.9 * found.surface_area < low < (36 * np.pi * 0.3**2) ** (1 / 3) / 12 < high < 1.3 * low


def test_a_phase_of_a_middle_grey_does_not_line_the_other_walls():
    def layers(levels):
        return np.broadcast_to(np.repeat(levels, 8), (12, 12, 48))

    labels = layers([0, 2, 1, 2, 0, 2])
    noise = np.random.default_rng(0).normal(0, 0.02, labels.shape)
    greys = gaussian_filter(labels / 2, 0.9) + noise
    scan = lddm.Sample(greys, threshold="auto", phases=dict.fromkeys(range(3), 1))
    stiff = {"young": {0: 1.0, 1: 1e-2, 2: 1.0}, "poisson": {"*": 0.0}, "loads": "xx"}
    found, exact = (
        (
            lddm.elasticity(each, **stiff).stiffness[0, 0],
            lddm.permeability(each, pores=0, porous={1: 10}, axes="z").kz,
            lddm.drainage(each, pores=0).porosity,
        )
        for each in (scan, lddm.Sample(labels))
    )
    assert found == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("noise", [0, 0.15, 0.3, 0.5])
def test_a_quiet_scan_in_eight_bits_has_no_findings(noise):
    greys = scanned(spheres(12, shift=2.3), (24,) * 3, noise=noise / 160)
    assert not lddm.Sample(np.rint(greys).astype(np.uint8), threshold="auto").findings


@pytest.mark.parametrize(("width", "blur"), [(3, 0.5), (4, 0.5), (5, 0.8), (6, 0.8)])
def test_channels_whose_walls_lie_in_the_middle_of_a_pixel(width, blur):
    greys = scanned(lambda y, x: (y - 8.5) % 16 + 0 * x > width, (96, 96), blur)
    found = lddm.permeability(
        lddm.Sample(greys, threshold="auto"), pores=0, axes="x", sides="periodic"
    )
    assert found.best["kx"].low < width**3 / 12 / 16 < found.best["kx"].high


@pytest.mark.parametrize(("dense", "effects"), [(1, []), (5, ["withheld"]), (12, ["withheld"])])
def test_a_few_dense_fibres_do_not_turn_the_others_into_pores(dense, effects):
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:672, :672] / 4
    density = np.ones((14, 14))
    density.flat[rng.choice(density.size, 6, replace=False)] = dense
    fibres = (np.hypot(y % 12 - 6, x % 12 - 6) < 1.8) * np.kron(density, np.ones((48, 48)))
    greys = gaussian_filter(fibres, 3.4).reshape(168, 4, 168, 4).mean(axis=(1, 3))
    result = measured(greys + rng.normal(0, 0.045, greys.shape), axes="x")
    assert [each.effect for each in result.findings] == effects
