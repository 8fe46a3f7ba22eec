"""Work that a call leaves out, postpones or shares must not change its answer."""

import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import lddm
from lddm.physics.conduction.bounds import upper
from lddm.physics.conduction.effective import on_volumes
from lddm.solvers.multigrid import packed
from tests.physics.conduction.effective.scans import PORES, blobs

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
OF_THE_IMAGE = "kx", "kz", "estimate", "bounds", "iterations", "tortuosity", "networks", "method"


@pytest.fixture
def solves(monkeypatch):
    calls, respond = [], on_volumes.respond
    monkeypatch.setattr(on_volumes, "respond", lambda *k: calls.append(k) or respond(*k))
    return calls


def rock(shape, share, seed=0):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 1.2)
    return 1.0 * (field < np.quantile(field, share))


@pytest.mark.parametrize("mask", [None, "cylinder"])
def test_a_scans_image_is_solved_once_and_only_when_it_is_read(solves, mask):
    greys = blobs()
    sample = lddm.Sample(greys.copy(), phases=PORES, threshold="auto", mask=mask)
    later = lddm.effective_conductivity(sample)
    assert "tortuosity z" in str(later) and later.specimen["kz"] and not solves
    sample.values[...] = 0  # As when a buffer takes the next scan.
    assert later.kz and later.own.bounds and len(solves) == 1
    sample = lddm.Sample(greys, phases=PORES, threshold="auto", mask=mask)
    at_once = lddm.effective_conductivity(sample, keep_fields=True)
    for one, other in ((later, at_once), (later.own, at_once.own)):
        assert (one.kx is None) == (other.kx is None)
        assert one.kz == pytest.approx(other.kz, rel=1e-5)
        assert one.estimate["kz"] == pytest.approx(other.estimate["kz"], rel=1e-3)
        assert one.bounds["kz"] == pytest.approx(other.bounds["kz"], rel=1e-3)
        assert (one.networks, one.method) == (other.networks, other.method)


def test_a_copy_of_a_result_has_what_was_postponed():
    found = lddm.effective_conductivity(lddm.Sample(blobs(), phases=PORES, threshold="auto"))
    copied = pickle.loads(pickle.dumps(found))
    assert copied.kz > 0 and all(getattr(copied, k) == getattr(found, k) for k in OF_THE_IMAGE)


def test_a_blocked_scan_takes_its_answer_from_the_image_at_once():
    greys = blobs()
    greys[8:11] = 200 + np.random.default_rng(0).normal(0, 3, greys[8:11].shape)
    with pytest.warns(Warning):
        found = lddm.effective_conductivity(lddm.Sample(greys, phases=PORES, threshold="auto"))
    assert found.best["kz"].value == 0 and found.best["kx"].basis == "specimen"


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize(("share", "seed"), [(0.13, 0), (0.2, 1), (0.45, 2)])
def test_axes_that_share_a_lattice_agree_with_those_solved_alone(
    monkeypatch, is_packed, share, seed
):
    monkeypatch.setattr(packed, "FEWEST_POINTS", 0 if is_packed else np.inf)
    a = rock((17, 20, 23), share, seed)
    together = lddm.effective_conductivity(a, tol=1e-6)
    for name in ("kx", "ky", "kz"):
        alone = lddm.effective_conductivity(a, axes=name[1], tol=1e-6)
        assert getattr(together, name) == pytest.approx(getattr(alone, name), rel=1e-9)
        assert together.bounds[name] == pytest.approx(alone.bounds[name], rel=1e-4)
        assert together.connected_fractions[name] == alone.connected_fractions[name]


def test_the_upper_bound_without_its_solve_is_hardly_wider(monkeypatch):
    a = rock((24, 24, 24), 0.4)
    low, high = lddm.effective_conductivity(a, axes="z").bounds["kz"]
    monkeypatch.setattr(upper, "_FEWEST_TO_HURRY", 0)
    monkeypatch.setattr(upper, "solve_in_place", None)
    hurried = lddm.effective_conductivity(a, axes="z").bounds["kz"]
    assert hurried[0] == low and high <= hurried[1] < high + (high - low) / 20
