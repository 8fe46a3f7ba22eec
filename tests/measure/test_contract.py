"""Every property with every feature of a sample. Each pair is honoured or refused."""

import json
from functools import cache

import numpy as np
import pytest

import lddm
from lddm.jobs.commands import COMMANDS
from tests.checkouts import launch
from tests.measure.cases import CALLS, GREYS, LABELS, in_a_field_of_view, scanned, solved, values

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
each_property = pytest.mark.parametrize("name", COMMANDS)
plain = cache(solved)
FEATURES = {
    "mask": lambda name: solved(name, mask="cylinder"),
    "unit": lambda name: solved(name, pixel_size=2, unit="um"),
    "anisotropic voxels": lambda name: solved(name, pixel_size=(1, 1, 1.8)),
    "image": lambda name: solved(name, LABELS[3], axis="x"),
    "greys": scanned,
    "interfaces": lambda name: solved(
        name,
        microporosity={2: (0.5, 2)} if name == "conductivity" else None,
        interfaces={(0, 2): 30},
    ),
    "microporosity": lambda name: solved(name, microporosity={2: (0.5, 2)}),
}
REFUSED = {
    (name, feature)
    for name in ("permeability", "electrode", "drainage", "elasticity")
    for feature in ("interfaces", "microporosity", "ranks")
} - {("permeability", "ranks"), ("elasticity", "ranks"), ("electrode", "microporosity")}
HAS_NO_LENGTH = {("conductivity", "unit"), ("elasticity", "unit")}
HAS_NO_SPECIMEN = {"drainage"}


def test_every_property_is_here():
    assert CALLS.keys() == COMMANDS.keys()


def assert_well_formed(result):
    assert result.best and len(repr(result)) < 160
    for key, each in result.best.items():
        assert isinstance(each, lddm.Quantity) and each.basis in ("specimen", "estimate", "voxels")
        assert (each.value is None) == bool(each.reason), key
        assert each.interval is None or each.low <= each.value <= each.high, key


@each_property
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_honoured_or_refused(name, feature):
    if (name, feature) in REFUSED:
        with pytest.raises(lddm.InputError, match=f"{name} cannot take a sample's {feature}"):
            FEATURES[feature](name)
        return
    assert_well_formed(result := FEATURES[feature](name))
    without = FEATURES["microporosity"](name) if feature == "interfaces" else plain(name)
    is_same = values(result) == pytest.approx(values(without), rel=5e-3, abs=0)
    assert is_same == ((name, feature) in HAS_NO_LENGTH)
    bases = {each.basis for each in result.best.values()}
    assert ("specimen" in bases) == (feature == "greys" and name not in HAS_NO_SPECIMEN)


@each_property
@pytest.mark.parametrize("option", [{"subvolumes": 2}, {"sampling": True}], ids=str)
def test_blocks_are_solved_and_leave_the_answer_alone(name, option):
    result, ((key, whole),) = solved(name, call=option), plain(name).sampled().items()
    assert result.best == plain(name).best and plain(name).sampling is None
    assert result.sampling[key].interval[0] < whole < result.sampling[key].interval[1]
    if "subvolumes" in option:
        first = solved(name, LABELS[:8, :9, :10], call={"tol": 1e-4}).sampled()[key]
        assert result.block_rows["subvolumes"][0][key] == pytest.approx(first, rel=2e-3)
        assert result.subvolumes[key]["least"] < whole < result.subvolumes[key]["most"]
    with pytest.raises(lddm.InputError, match="blocks an axis"):
        solved(name, LABELS[:1], call=option)


def test_two_ranks_give_what_one_gives_or_are_refused():
    for name in COMMANDS:  # Compiles once, and not on every rank.
        plain(name), scanned(name)
    solved("permeability", call={"porous": {2: 0.1}})
    done = launch(2, "-m", "tests.measure.slabs")
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert len(outcomes) == 3 * len(COMMANDS) + 2
    for case, outcome in outcomes.items():
        if (case.partition(",")[0], "ranks") in REFUSED:
            assert "cannot take several MPI ranks" in outcome
        else:
            assert None not in outcome[0].values(), case
            assert outcome[0] == pytest.approx(outcome[1], rel=5e-3, abs=0), case


@each_property
@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"array": LABELS.transpose(2, 0, 1), "axis": "y"}, id="turned"),
        pytest.param({"array": LABELS.transpose(1, 2, 0), "axis": "x"}, id="turned again"),
        pytest.param({"array": LABELS[:, ::-1, ::-1]}, id="half a turn"),
        pytest.param({"array": LABELS[:, :, ::-1]}, id="mirrored"),
        pytest.param(
            {"array": np.uint16([700, 3, 41])[LABELS], "labels": (700, 3, 41)}, id="relabelled"
        ),
        *(
            pytest.param(
                {"array": np.pad(LABELS, pad), "mask": np.pad(LABELS >= 0, pad)}, id=f"padded {pad}"
            )
            for pad in ([(0, 0), (2, 3), (1, 0)], 2)
        ),
    ],
)
def test_the_answer_does_not_depend_on_how_the_sample_is_given(name, change):
    expected, result = values(plain(name)), values(solved(name, **change))
    if name == "electrode":  # The particles that a face or a mask cuts are told apart by ties.
        assert result.pop("particle_radius") == pytest.approx(
            expected.pop("particle_radius"), rel=0.05
        )
    assert result == pytest.approx(expected, rel=3e-3, abs=0)


@each_property
def test_a_change_of_unit_scales_each_value_by_its_dimension(name):
    micro, milli = (solved(name, pixel_size=k, unit=unit) for k, unit in ((2, "um"), (0.002, "mm")))
    assert values(micro) == pytest.approx(values(milli), rel=1e-6, abs=0)
    for key, each in micro.best.items():
        # A capillary pressure falls with the size of the pores, and a modulus does not.
        power = {None: 0, "m": 1, "m²": 2, "1/m": -1, "Pa": -(name == "drainage")}[each.unit]
        assert each.value == pytest.approx(
            plain(name).best[key].value * 2e-6**power, rel=1e-6, abs=0
        )


@each_property
def test_a_field_of_view_that_was_found_is_no_part_of_the_sample(name):
    found = scanned(name, in_a_field_of_view())
    given = scanned(name, GREYS, mask=in_a_field_of_view() != 0)
    assert values(found) == pytest.approx(values(given), rel=0.03, abs=0)
    assert found.sampled() == pytest.approx(given.own.sampled(), rel=0.03, abs=0)
    assert found.porosity == pytest.approx(given.own.porosity, rel=0.01)


@pytest.mark.parametrize("name", ["conductivity", "permeability"])
def test_across_a_field_of_view_the_value_is_that_of_a_box_inside_it(name):
    result = scanned(name, in_a_field_of_view(), axis="x")
    (said,) = (k.message for k in result.findings if "a box inside" in k.message)
    crop = tuple(slice(*map(int, k.split(":"))) for k in said.split("'")[-2].split(","))
    assert result.best == scanned(name, GREYS[crop], axis="x").best
    both = scanned(name, in_a_field_of_view(), axis="xz")  # One answer is of one sample.
    found, alone = both.best["kz"], scanned(name, in_a_field_of_view()).best["kz"]
    assert (found.value, *found.interval) == pytest.approx(
        (alone.value, *alone.interval), rel=1e-12
    )
    assert both.kx is None
    core = scanned(name, mask="cylinder", axis="xz")
    assert "section changes along x" in core.best["kx"].reason and core.kx > 0


@each_property
def test_a_finding_withholds_every_value(name):
    noisy = GREYS + np.random.default_rng(0).normal(0, 90, GREYS.shape)
    assert_well_formed(result := scanned(name, noisy, levels=(40, 200)))
    assert result.is_withheld and not any(values(result).values())
    assert all("Denoise or bin the scan" in each.reason for each in result.best.values())


@each_property
def test_an_iterate_that_has_not_converged_is_no_answer(name):
    solving = {"transport": True} if name == "drainage" else {}  # Its curve takes no solve.
    with pytest.warns(lddm.ConvergenceWarning):
        result = solved(name, call={"max_iterations": 1, "tol": 1e-8} | solving)
    (key,) = ["saturation_exponent"] if solving else result.sampled()
    assert "did not converge" in result.best[key].reason and result.best["porosity"].value


def test_the_margin_of_a_field_of_view_is_no_wall():
    padded, bare = (
        lddm.permeability(lddm.Sample(each, threshold="auto"), pores=0, axes="z")
        for each in (np.pad(GREYS, [(0, 0), (2, 3), (3, 0)]), GREYS)
    )
    assert values(padded) == pytest.approx(values(bare), rel=0.01, abs=0)
