"""Every option acts, or says why it cannot."""

import json
import re
import warnings

import numpy as np
import pytest
import torch

import lddm

A = lddm.voronoi((20, 24), 6, seed=1)


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("image.npy", A)
    np.save("volume.npy", np.stack([A[:5, :6]] * 4))


def test_force_replaces_our_files_as_a_set_and_touches_no_others(command, tmp_path):
    def names():
        return {path.name for path in tmp_path.glob("out/*")}

    assert command("conductivity", "volume.npy", "--out", "out", "--subvolumes", 2)[0] == 0
    theirs = {"notes.txt", "load_x.csv", "histogram.png"}
    for name in theirs:
        (tmp_path / "out" / name).write_text("mine")
    before = names()
    assert command("conductivity", "image.npy", "--out", "out", "--force", "--axes", "q")[0] == 2
    assert names() == before
    given = ("out/load_z.npz", "--variable", "a", "--out", "out", "--force")
    assert command("solve", *given)[0] == 0
    ours = {"summary.json", "solution.npz", "solution.vti", "solution.png"}
    assert names() == theirs | ours | {"load_z.npz"}


@pytest.mark.parametrize(
    ("spelt", "sides", "unit"),
    [
        ("0.4um", [0.4] * 3, "um"),
        ("4e2 NM", [400] * 3, "nm"),
        ("0.4 \xb5m", [0.4] * 3, "um"),
        ("1x1x2mm", [1, 1, 2], "mm"),
        ("1um x 1um x 500nm", [1, 1, 0.5], "um"),
        ("2", [2] * 3, None),
    ],
)
def test_a_pixel_size_may_have_a_unit_and_the_result_states_it(command, spelt, sides, unit):
    found = json.loads(
        command("solve", "volume.npy", "--pixel-size", spelt, "--json", "--out", "out")[1]
    )
    assert (found["physical_pixel_size"], found["unit"]) == (pytest.approx(sides), unit)
    assert found["length_unit"] == (unit or "units of --pixel-size")
    assert lddm.load_solution("out/solution.npz").length_unit == found["length_unit"]


@pytest.mark.parametrize("spelt", ["3 cubits", "um", "-1um", "1x2", "1umx1x1"])
def test_a_bad_pixel_size_is_refused(command, spelt):
    status, _, said = command("solve", "volume.npy", "--pixel-size", spelt)
    assert status == 2 and "pixel" in said


def test_a_solution_has_its_samples_unit():
    assert lddm.solve(lddm.Sample(A, pixel_size=2, unit="um"), 1.0).length_unit == "um"


@pytest.mark.parametrize("sides", [("--front", 1, "--back", 0), ("--top", 1, "--bottom", 0)])
def test_values_on_other_sides_seal_the_left_and_the_right(command, sides):
    sealed = command("solve", "volume.npy", *sides, "--left", "sealed", "--right", "sealed")
    assert command("solve", "volume.npy", *sides) == sealed and not sealed[0]


def test_an_imposed_flux_is_printed_in_the_units_that_it_was_given_in(command):
    np.save("uniform.npy", np.full((4, 4, 4), 2.5))
    sides = "--front", "flux:1e6", "--back", 300, "--pixel-size", "1um", "--tol", 1e-8
    assert "z 1e+06, in SI" in command("solve", "uniform.npy", *sides)[1]


def test_an_image_as_it_was_read_is_not_taken_for_conductivities_in_silence():
    with pytest.warns(lddm.OptionWarning, match="If they are labels"):
        lddm.effective_conductivity(np.where(np.median(A) < A, 85, 170).astype(np.uint8))


def test_a_missing_capacity_in_si_is_told():
    sample = lddm.Sample(np.full((4, 4), 2.5), pixel_size=1, unit="um")
    with pytest.warns(lddm.OptionWarning, match="diffusivities"):
        lddm.evolve(sample, {"left": 1.0}, initial=0.0, times=[1e-12])


def test_refine_says_that_it_leaves_the_specimen_alone(command):
    command("generate", "rock", "grey.tif", "--rows", 24, "--pages", 24, "--grains", 6, "--grey")
    reading = "--threshold", "auto", "--phases", "0=1,1=0", "--axes", "z"
    assert "not the specimen's" in command("conductivity", "grey.tif", *reading, "--refine", 2)[2]


def test_a_module_as_the_network_is_not_ignored_in_silence():
    for call in (
        lambda **k: lddm.solve(A, 1.0, **k),
        lambda **k: lddm.effective_conductivity(A, **k),
    ):
        with pytest.warns(lddm.OptionWarning, match="`weights`"):
            call(network=torch.nn.Linear(1, 1))


def test_the_network_can_be_switched_off_everywhere():
    on, off = (lddm.effective_conductivity(A, method="corrector", network=k) for k in (True, False))
    assert (on.networks, off.networks) == (("corrector",), ())
    on, off = (lddm.effective_conductivity(A, scheme="volumes", network=k) for k in (True, False))
    assert (on.networks, off.networks) == (("estimate",), ())
    assert on.estimate != off.estimate and off.estimate == pytest.approx(on.estimate, rel=0.02)


def test_a_second_conductor_says_why_there_is_no_tortuosity():
    with pytest.warns(lddm.OptionWarning, match="no tortuosity"):
        lddm.effective_conductivity(np.tile([[0.0], [1], [2]], 3))


def test_ppno_is_not_offered_for_the_conductivity(command):
    assert "ppno" not in command("conductivity", "--help")[1]


@pytest.mark.parametrize("file", ["image.npy", "volume.npy"])
@pytest.mark.parametrize("scale", [1e-320, 1e300, 1.7e308])
@pytest.mark.parametrize(
    "given",
    [
        ("conductivity",),
        ("conductivity", "--sides", "periodic", "--pixel-size", "1e200", "--out", "out"),
        ("solve", "--left", "1e308", "--right", "-1e308"),
        ("solve", "--source", "1e300", "--pixel-size", "1e-200", "--out", "out"),
    ],
)
def test_numbers_at_the_end_of_the_range_raise_no_warning_of_numpys(command, file, scale, given):
    np.save(file, np.load(file) / A.max() * scale)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        status, printed, said = command(given[0], file, *given[1:])
    assert "encountered in" not in said
    assert "floating point" in said if status == 2 else not re.search(r"\b(nan|inf)\b", printed)
