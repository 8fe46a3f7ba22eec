import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from lddm.physics.flow import specks


def counted(solid, noise, grain=0.0):
    field = gaussian_filter(np.random.default_rng(0).normal(size=solid.shape), grain)
    seen = gaussian_filter(solid, 1.1) + gaussian_filter(noise * field / field.std(), 0.9)
    return specks.total_drag(specks.peaks_and_pits(seen, (2, 1, 0)), 1.1**2, 3)


@pytest.mark.parametrize("volume", [0.5, 1.0, 2.0])
def test_specks_have_stokes_drag(volume):
    solid = np.zeros((44,) * 3)
    solid[7::10, 7::10, 7::10] = volume
    radius = (3 * volume / (4 * np.pi)) ** (1 / 3)
    assert counted(solid, 0.01) == pytest.approx(4**3 * 6 * np.pi * radius, rel=0.03)


@pytest.mark.parametrize("grain", [0, 0.7, 1.5])
def test_noise_and_walls_are_no_specks(grain):
    solid = np.zeros((44,) * 3)
    solid[:, 10:20], solid[30:33] = 1, 1
    assert counted(solid, 0.05, grain) == 0
