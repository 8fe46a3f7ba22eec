import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lddm.scan import filters, model, outline
from lddm.scan.tomograph import Tomograph

SHAPES = st.lists(st.integers(1, 9), min_size=2, max_size=3)


@given(SHAPES, st.sampled_from([1, 3, 5, 13]), st.sampled_from([np.float32, float]))
def test_a_filter_is_scipys(shape, width, dtype):
    rng = np.random.default_rng(shape)
    values, taps = rng.random(shape).astype(dtype), rng.random(width)
    for axis in range(len(shape)):
        expected = ndimage.correlate1d(values, taps, axis)
        assert filters.correlated(values, taps, axis) == pytest.approx(expected, rel=1e-5)


@given(SHAPES, st.integers(0, 3))
def test_dilating_is_scipys(shape, reach):
    values = np.random.default_rng(shape).random(shape)
    assert np.array_equal(
        filters.dilated(values, reach), ndimage.maximum_filter(values, 2 * reach + 1)
    )


def test_moving_keeps_a_parabola():
    y, x = np.indices((12, 14), float)
    moved = filters.moved(y**2 + 3 * x, (1.3, -0.4))
    assert moved[4:-4, 4:-4] == pytest.approx(((y - 1.3) ** 2 + 3 * (x + 0.4))[4:-4, 4:-4])


def test_a_disc_is_its_own_hull_and_holds_its_square():
    disc = np.hypot(*(np.indices((60, 70)) - 30.2)) < 25
    pitted = disc & (np.random.default_rng(0).random(disc.shape) < 0.5)
    assert np.array_equal(
        outline.convex_hull(pitted | (disc & ~ndimage.binary_erosion(disc))), disc
    )
    (top, bottom), (left, right) = outline.inner_box(disc)
    assert disc[top:bottom, left:right].all() and (bottom - top) * (right - left) > 0.9 * 2 * 25**2


@pytest.mark.parametrize(("hardening", "least", "most"), [(0, -0.01, 0.01), (0.6, 0.03, 0.3)])
def test_a_tomograph_rebuilds_a_disc_and_two_energies_cup_it(hardening, least, most):
    radius = np.hypot(*(np.indices((128, 128)) - 63.5))
    disc = (radius < 48).astype(np.float32)
    greys = Tomograph(1, 2, hardening, 0).scan(disc, (0.3, 0.3), 0, 0, np.random.default_rng(0))
    radius = filters.binned(radius, 2)
    assert abs(greys[(radius > 56) & (radius < 62)].mean()) < 0.01 + hardening / 6
    assert least < greys[abs(radius - 40) < 2].mean() - greys[radius < 8].mean() < most


@pytest.mark.parametrize("shape", [(5, 6, 7), (4, 1), (1, 3, 2), (9,)])
def test_the_passes_over_six_neighbours_agree_with_scipy(shape):
    values, variance = np.random.default_rng(0).random(shape), np.arange(1.0, len(shape) + 1)
    slopes, bends = (
        np.array([ndimage.correlate1d(values, taps, k) for k in range(len(shape))])
        for taps in ([-0.5, 0, 0.5], [1, -2, 1])
    )
    assert filters.steepness(values) == pytest.approx(np.linalg.norm(slopes, axis=0))
    assert filters.sharpened(values, variance) == pytest.approx(values - (bends.T @ variance).T / 2)


@pytest.mark.parametrize("shape", [(5, 6, 7), (4, 9)])
def test_taking_the_shading_off_undoes_its_polynomials(shape):
    rng, places = (
        np.random.default_rng(0),
        np.ix_(*(np.linspace(-1, 1, k, dtype="f4") for k in shape)),
    )
    terms, even = model.polynomials(places), rng.random(shape)
    shading = 0.03 * rng.normal(size=(2, len(terms)))
    dark, bright = (sum(k * term for k, term in zip(each, terms, strict=True)) for each in shading)
    greys = even + (1 - even) * dark + even * bright
    assert model.unshaded(greys, places, shading) == pytest.approx(even, abs=1e-5)
