"""What a petrophysicist asks for beside k."""

import copy
import csv
import json
import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import lddm
from lddm.measure.sampling import in_words
from tests.physics.conduction.effective.scans import blobs, measured

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
PLAIN = {"axes": "x", "bounds": False, "estimate": False}


def medium(seed, shape):
    return 1.0 * (
        gaussian_filter(np.random.default_rng(seed).normal(size=shape), 1.2, mode="wrap") > -0.02
    )


def test_archies_numbers_are_those_of_the_value_to_quote():
    scan = measured(blobs(), {0: 5, 1: 0}, axes="x")
    image = lddm.effective_conductivity(5 * medium(0, (12, 12, 12)), axes="x")
    for found, k, span, porosity in (
        (scan, scan.specimen, scan.specimen_interval, scan.specimen_fractions[0]),
        (image, image.estimate, image.bounds, image.phase_fractions[5]),
    ):
        assert porosity ** found.cementation_exponent["kx"] == pytest.approx(k["kx"] / 5)
        assert porosity ** np.array(
            found.cementation_exponent_interval["kx"][::-1]
        ) == pytest.approx(np.divide(span["kx"], 5))
    assert scan.formation_factor_specimen["kx"] == pytest.approx(5 / scan.specimen["kx"])
    assert scan.formation_factor_specimen_interval["kx"][0] == pytest.approx(
        5 / scan.specimen_interval["kx"][1]
    )
    assert image.formation_factor_estimate["kx"] == pytest.approx(5 / image.estimate["kx"])


def test_a_clay_counts_in_the_porosity_the_formation_factor_and_the_tortuosity(command, tmp_path):
    layers = np.repeat([0, 1, 2, 2, 3], 6).reshape(5, 6)
    sample = lddm.Sample(layers, phases={0: 4, 1: 0}, microporosity={2: (0.5, 2), 3: (0.25, 1)})
    found, porosity, factor = lddm.effective_conductivity(sample, **PLAIN), 2.25 / 5, 5 / 1.75
    assert (found.porosity, found.formation_factor[0], found.tortuosity[0]) == pytest.approx(
        (porosity, factor, porosity * factor), rel=1e-5
    )
    np.save(tmp_path / "a.npy", layers)
    given = ("--phases", "0=4,1=0", "--microporosity", "2=0.5:2,3=0.25:1", "--axes", "x", "--json")
    assert json.loads(command("conductivity", tmp_path / "a.npy", *given)[1])["tortuosity"][
        0
    ] == pytest.approx(porosity * factor, rel=1e-5)


@pytest.mark.parametrize(
    ("phases", "given", "message"),
    [
        ("0=1,1=0", "1=1.5:2", "a porosity over 0"),
        ("0=1,1=0", "7=0.5:2", "label 7, which does not occur"),
        ("0=1,1=2", "1=0.5:2", "must give it 0 or nothing"),
        ("0=0,1=0", "1=0.5:2", "the fluid's"),
    ],
)
def test_a_bad_microporosity_is_refused(phases, given, message):
    with pytest.raises(lddm.InputError, match=message):
        lddm.effective_conductivity(
            lddm.Sample(np.eye(3, dtype=int), phases=phases, microporosity=given)
        )


def test_the_sampling_error_holds_the_mean_of_many_samples():
    found = [
        lddm.effective_conductivity(medium(seed, (24,) * 3), sampling=True, **PLAIN)
        for seed in range(60)
    ]
    k, errors = np.array([each.kx for each in found]), [each.sampling["kx"] for each in found]
    assert np.mean([each.interval[0] < k.mean() < each.interval[1] for each in errors]) >= 0.85
    assert np.median([each.error for each in errors]) == pytest.approx(
        1.645 * k.std() / k.mean(), rel=0.45
    )
    growth = np.prod(errors[0].shape_for_5_percent) / 24**3
    assert growth == pytest.approx((np.log1p(errors[0].error) / np.log(1.05)) ** 2, rel=0.1)


@pytest.mark.parametrize(
    ("error", "words"),
    [(0.293, "±29.3%"), (1.229, "a factor of 2.2"), (3510, "more than a factor of 10")],
)
def test_a_large_sampling_error_is_told_as_a_factor(error, words):
    assert in_words(error) == words


def test_with_a_mask_each_k_has_its_own_sampling_interval():
    options = PLAIN | {"axes": "z", "mask": "cylinder"}
    found = lddm.effective_conductivity(medium(0, (24,) * 3), sampling=True, **options)
    for each in (found, found.within_mask):
        assert np.sqrt(np.prod(each.sampling["kz"].interval)) == pytest.approx(each.kz)


def test_the_command_draws_the_blocks_and_leaves_out_those_that_a_mask_cuts(command, tmp_path):
    np.save(tmp_path / "a.npy", medium(0, (24,) * 3))
    given = ("conductivity", tmp_path / "a.npy", "--axes", "z", "--sampling", "--mask", "cylinder")
    printed = command(*given, "--out", tmp_path / "out")[1]
    rows = [*csv.DictReader((tmp_path / "out/sampling.csv").read_text().splitlines())]
    assert len(rows) == 99 and sum(row["is_inside"] == "True" for row in rows) == 3 + 16
    assert "z: the mean of many such samples may differ by" in printed
    assert (tmp_path / "out/sampling.png").exists()


def test_a_copy_of_a_result_has_its_areas_and_not_its_sample():
    found = lddm.effective_conductivity(medium(0, (40,) * 3), **PLAIN)
    assert len(pickle.dumps(found)) < 10_000 and copy.deepcopy(found).interface_areas[1, 0] > 0
