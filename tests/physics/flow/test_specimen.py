import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import lddm
from tests.physics.conduction.effective.scans import scanned, spheres

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
EITHER = pytest.mark.parametrize("network", [True, False])


def measured(greys, **options):
    return lddm.permeability(lddm.Sample(greys, threshold="auto"), pores=0, axes="x", **options)


def of_spheres(network):
    """The result, and Zick and Homsy's K."""
    radius = 12 * (3 * 0.216 / (4 * np.pi)) ** (1 / 3)
    found = measured(scanned(spheres(12, 0.216, 2.3), (24,) * 3), sides="periodic", network=network)
    return found, 12**3 / (6 * np.pi * radius * 7.442)


@EITHER
def test_a_scan_of_spheres_gives_zick_and_homsys_drag(network):
    found, truth = of_spheres(network)
    assert found.specimen["kx"] == pytest.approx(truth, rel=0.02 if network else 0.1)


@EITHER
def test_the_interval_of_a_scan_of_spheres_holds_that_drag(network):
    found, truth = of_spheres(network)
    low, high = found.specimen_interval["kx"]
    assert found.network == network and not found.findings
    assert low < truth < high < (1.2 if network else 2.1) * low


@EITHER
def test_a_scan_of_pipes_against_poiseuille(network):
    def solid(z, y, x):
        return np.hypot((z + 0.3) % 12 - 6, (y + 0.8) % 12 - 6) > 4.2

    found = measured(scanned(solid, (24, 24, 12)), sides="periodic", network=network)
    (low, high), truth = found.specimen_interval["kx"], np.pi * 4.2**4 / 8 / 12**2
    assert found.specimen["kx"] == pytest.approx(truth, rel=0.1) and low < truth < high


def test_a_slit_of_three_and_a_half_voxels_needs_the_learned_walls():
    """The classical ones would make K over a quarter too high."""
    greys = scanned(lambda z, y, x: (y + 0.75) % 8 > 3.5, (12, 24, 12))
    learned = measured(greys, sides="periodic").best["kx"]
    assert learned.value == pytest.approx(3.5**3 / 12 / 8, rel=0.1)
    assert learned.low < 3.5**3 / 12 / 8 < learned.high
    with pytest.warns(lddm.ScanWarning, match="too narrow"):
        assert measured(greys, sides="periodic", network=False).specimen["kx"] is None


def test_the_findings_are_those_of_conductivity():
    greys = scanned(spheres(12, 0.3, 2.3), (24,) * 3)
    clean = measured(greys).specimen["kx"]
    greys[5, 6, 7] = 1e5
    with pytest.warns(lddm.ScanWarning, match="outliers"):
        found = measured(greys)
    assert [k.effect for k in found.findings] == ["corrected"]
    assert found.specimen["kx"] == pytest.approx(clean, rel=0.01)


@EITHER
def test_specks_that_are_finer_than_a_voxel_give_no_confident_value(network):
    """By Hasimoto's drag they about halve K, and the learned walls take off under a tenth."""
    grains, specks = spheres(24, 0.2, 2.3), spheres(6, 0.004, 1.1)
    assert measured(scanned(grains, (24,) * 3), sides="periodic").specimen["kx"]
    greys = scanned(lambda *places: grains(*places) | specks(*places), (24,) * 3)
    with pytest.warns(lddm.ScanWarning, match="finer than a cell"):
        assert measured(greys, sides="periodic", network=network).specimen["kx"] is None


def test_a_noisy_scan_of_wide_pipes_is_binned_and_keeps_its_value():
    def solid(z, y, x):
        return np.hypot((z + 0.3) % 24 - 12, (y + 0.8) % 24 - 12) + 0 * x > 9

    noise = gaussian_filter(np.random.default_rng(0).normal(size=(48, 48, 24)), 0.9)
    greys = scanned(solid, (48, 48, 24), noise=0) + 160 * 0.17 * noise / noise.std()
    with pytest.warns(lddm.ResolutionWarning, match="binned by"):
        best = measured(greys).best["kx"]
    assert best.low < np.pi * 9**4 / 8 / 24**2 < best.high < 1.7 * best.low


def test_a_binned_image_counts_its_channels_width_in_coarse_cells(monkeypatch):
    def solid(y, x):
        return np.abs((y + 0.3) % 24 - 12) + 0 * x > 5.5

    def half_width():
        with pytest.warns(lddm.ResolutionWarning, match="binned by 2"):
            best = measured(greys).best["kx"]
        assert best.low < 11**3 / 12 / 24 < best.high
        return np.log(best.high / best.value)

    noise = gaussian_filter(np.random.default_rng(0).normal(size=(192, 96)), 0.9)
    greys = scanned(solid, (192, 96), noise=0) + 160 * 0.17 * noise / noise.std()
    whole = half_width()
    monkeypatch.setattr("lddm.physics.flow.specimen._OF_A_CHANNEL", 0)
    assert whole**2 - half_width() ** 2 > (1 / 5.5**2) ** 2
