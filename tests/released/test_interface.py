"""Programs written against a release keep working. Add a folder a release; never edit one."""

import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import lddm
from lddm.core.record import flatten
from lddm.physics.conduction.effective import measurement
from lddm.physics.conduction.estimate.network import read_network
from lddm.study.shared.inputs.settings import Parameters
from tests import checkouts
from tests.released import snapshot

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
PINNED = {
    release.name: json.loads((release / "interface.json").read_text()) for release in RELEASES
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
# The third release's tile models are stored as the second's are.
with_models = pytest.mark.parametrize(
    "release", [each for each in RELEASES if (each / "models").exists()], ids=lambda k: k.name
)
# None now stands for "whatever suits the input", which for a released input is the old value.
RESOLVED_LATER = {
    ("effective_conductivity", "tol"),
    ("conductivity", "--tol"),
    ("conductivity", "--pixel-size"),
    ("solve", "--pixel-size"),
    ("init", "--sides"),
}
UPGRADED = {"--keep-capacity": True}
"""Defaults whose change has its step in the changelog."""
ONLY_RETURNED = {"Conductivity", "Permeability", "Electrode"}
"""No release's manual builds one. Their attributes are pinned."""


def each_pinned(part):
    pairs = [(release, name) for release, pinned in PINNED.items() for name in pinned[part]]
    pairs = [k for k in pairs if part != "signatures" or k[1] not in ONLY_RETURNED]
    return pytest.mark.parametrize(("release", "name"), pairs)


@each_pinned("signatures")
def test_a_signature_only_grows_optional_parameters(release, name):
    then, now = PINNED[release]["signatures"][name], snapshot.signatures()[name]
    positional = [entry for entry in then if entry[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    for parameter, kind, default in then:
        default = "None" if (name, parameter) in RESOLVED_LATER else default
        assert [parameter, kind, default] in now
    known = {entry[0] for entry in then}
    assert all(default != "required" for parameter, _, default in now if parameter not in known)


@each_pinned("attributes")
def test_results_keep_their_attributes_and_exceptions_their_bases(release, name):
    assert set(snapshot.attributes()[name]) >= set(PINNED[release]["attributes"][name])


@each_pinned("flags")
def test_a_command_keeps_its_flags(release, name):
    then, now = PINNED[release]["flags"][name], snapshot.flags()[name]
    for flag, before in then.items():
        after = now[flag]
        assert (after["required"], after["is_switch"]) == (before["required"], before["is_switch"])
        assert not after["choices"] or set(after["choices"]) >= set(before["choices"])
        default = None if (name, flag) in RESOLVED_LATER else before["default"]
        assert after["default"] == UPGRADED.get(flag, default)
    assert not any(now[flag]["required"] for flag in now.keys() - then.keys())


@each_release
def test_the_json_keeps_its_keys_and_their_meaning(release, monkeypatch):
    # The pinned estimates are those of the weights that the releases shipped.
    shipped = release if release.name == "b3cb896" else release.parents[1] / "stored/2/shipped"
    monkeypatch.setattr(measurement, "read_network", lambda _: read_network(shipped))
    rounding, summaries = {"history", "residual", "flux_balance"}, snapshot.summaries()
    for command, then in PINNED[release.name]["summaries"].items():
        now = summaries[command]
        assert now.keys() >= then.keys()
        leaves = flatten(now)
        assert now["network"] == bool(now.get("networks", now["network"]))
        if "networks" in now and "networks" not in then and "network" in then:
            # Up to baf8636 `network` spoke of the corrector alone, and since 9decabf of any.
            assert then["network"] == ("corrector" in now["networks"])
            then = {key: value for key, value in then.items() if key != "network"}
        for key, value in flatten(then).items():
            if np.asarray(value).dtype.kind == "U":
                assert leaves[key] == value
            elif key.startswith("iterations"):  # They follow the multigrid's tuning.
                assert leaves[key] == pytest.approx(value, abs=1), (command, key)
            elif key.startswith("sampling."):  # The changelog says that it was too narrow.
                assert key in leaves
            elif value is not None and key not in rounding:
                expected = pytest.approx(np.array(value, float), rel=1e-6, abs=1e-12, nan_ok=True)
                assert np.array(leaves[key], float) == expected, (command, key)


@each_release
def test_a_seed_gives_the_same_sample(release):
    assert snapshot.generated() == pytest.approx(PINNED[release.name]["generated"], rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        ("lddm --version", 0, "lddm 0."),
        ("lddm.study", 1, "STAGE [ITEM]"),
        ("lddm.models", 1, "STAGE [ITEM]"),
        ("lddm.study.promote", 1, "PROFILE"),
        ("flows --help", 0, "--scheduler"),
        ("flows.serve --help", 0, "--port"),
        ("benchmarks --help", 0, "Usage"),
    ],
)
def test_the_documented_modules_run(arguments, status, expected):
    done = checkouts.run(checkouts.ROOT, sys.executable, "-m", *arguments.split(), check=False)
    assert (done.returncode, expected in done.stdout) == (status, True)


@each_release
def test_the_keys_that_are_gone_are_named_and_each_has_its_upgrade_step(release):
    with pytest.raises(lddm.InputError, match="unknown key"):
        Parameters.load(release / "params.yaml")
    released, today = (
        flatten(profiles["cpu"])
        for profiles in (
            yaml.safe_load((release / "params.yaml").read_text())["profiles"],
            Parameters.load(checkouts.ROOT / "params.yaml").model_dump()["profiles"],
        )
    )
    changelog = (checkouts.ROOT / "CHANGELOG.md").read_text()
    for key in released.keys() - today.keys():
        assert any(re.search(rf"[`.]{part}`", changelog) for part in key.split(".")[-2:]), key


def test_the_released_settings_still_train_the_released_model(tmp_path):
    release, folder = Path(__file__).with_name("baf8636"), checkouts.study(tmp_path / "checkout")
    old, new = (yaml.safe_load((each / "params.yaml").read_text()) for each in (release, folder))
    for section in ("data", "training"):
        given = old["profiles"]["smoke"][section]
        new["profiles"]["smoke"][section] |= {
            k: v for k, v in given.items() if k != "coarse_fraction"
        }
    (folder / "params.yaml").write_text(yaml.safe_dump(new))
    checkouts.run(folder, "dvc", "repro", "train@ppno_u")
    trained = shutil.copytree(release / "models", tmp_path / "models")
    shutil.copy(folder / "data/smoke/models/ppno_u.safetensors", trained)
    assert by_the_paper(trained).u == pytest.approx(np.load(release / "ppno.npz")["u"], abs=1e-3)


def by_the_paper(weights):
    a, g = lddm.voronoi((32, 54), 20, seed=1), lddm.random_boundary((32, 54), seed=1)
    with pytest.warns(lddm.ConvergenceWarning, match="errs by about"):  # They trained for 40 steps.
        return lddm.solve(a, g, method="ppno", weights=weights, guard=False)


@with_models
def test_the_released_weights_give_the_released_fields(release):
    solution, expected = by_the_paper(release / "models"), np.load(release / "ppno.npz")
    assert solution.iterations == expected["iterations"]
    assert solution.u == pytest.approx(expected["u"], abs=1e-5)
    assert solution.gradient == pytest.approx(expected["gradient"], abs=1e-5)
