"""Kept trainings beside the package's weights."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lddm.core import archive, record
from lddm.core.errors import InputError
from lddm.running import kept, receipts
from lddm.running.declarations import declarations
from lddm.running.fingerprints import are_alike, fingerprint
from lddm.running.migrations import settings_of
from lddm.study.promote import promote_kept
from tests.checkouts import PROJECTS


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(kept, "SHIPPED", folder := tmp_path / "shipped")
    folder.mkdir()
    return folder


def trained_and_kept(root, profile, content):
    model = root / "data" / profile / "models/estimate.safetensors"
    receipt = root / "data" / profile / "receipts/train_estimate.json"
    for path in (model, receipt):
        path.parent.mkdir(parents=True)
    model.write_bytes(content)
    outputs = {model.relative_to(root).as_posix(): record.hash_file(model)}
    receipt.write_text(json.dumps({"inputs": {}, "outputs": outputs}))
    kept.keep(profile, "train_estimate")
    return kept.FOLDER / profile / "train_estimate/estimate.safetensors"


def test_promoting_moves_weights_and_gives_back_those_that_it_replaces(shipped, tmp_path):
    first, second = (trained_and_kept(tmp_path, name, name.encode()) for name in ("one", "two"))
    promote_kept("one", shipped)
    assert not first.exists() and second.exists()
    assert kept.locate(first.parent, first.name).read_bytes() == b"one"
    promote_kept("two", shipped)
    assert first.read_bytes() == b"one" and not second.exists()
    assert (shipped / second.name).read_bytes() == b"two"


def test_other_weights_in_the_package_do_not_pass_for_a_kept_trainings(shipped, tmp_path):
    file = trained_and_kept(tmp_path, "one", b"one")
    promote_kept("one", shipped)
    (shipped / file.name).write_bytes(b"other")
    with pytest.raises(InputError, match="not the file that its receipt names"):
        kept.read(file.parent)


def test_the_project_holds_each_kept_training_once():
    folders = [folder for each in PROJECTS for folder in (each / kept.FOLDER).glob("*/*")]
    files = [file for folder in (*folders, kept.SHIPPED) for file in folder.glob("*.safetensors")]
    assert set(Counter(map(record.hash_file, files)).values()) == {1}
    assert all(map(kept.read, folders))


@pytest.mark.parametrize("project", PROJECTS, ids=lambda folder: folder.name)
def test_every_training_of_the_cpu_profile_is_cached_with_todays_settings(project, monkeypatch):
    """Some of these receipts have the names of an earlier release's settings."""
    monkeypatch.chdir(project)
    parameters = PROJECTS[project].load().model_copy(update={"profile": "cpu"})
    trainings = {k: v for k, v in declarations(parameters).items() if record.is_training(k)}
    for name, declared in trainings.items():
        then = kept.read(kept.FOLDER / "cpu" / name)["receipt"]
        now = {"parameters": receipts.settings_used(declared, parameters)}
        assert settings_of(then, "cpu") == settings_of(now, "cpu"), name
    assert trainings


def test_a_retired_setting_counts_if_it_was_in_use():
    def of(**training):
        return settings_of({"parameters": {"profiles.cpu.training": training}}, "cpu")

    assert (
        of(coarse_fraction=0.0) == of(precision="float32", compile=False) != of(coarse_fraction=0.5)
    )


def test_either_labeller_serves_a_training_that_draws_its_own_tiles():
    def of(labeller, seed):
        parameters = {"profiles.cpu.labeller": labeller, "profiles.cpu.data": {"seed": seed}}
        return settings_of({"parameters": parameters}, "cpu")

    assert of("scipy", 1) == of("dolfinx", 1) != of("dolfinx", 2)


@given(st.integers(0, 2**32 - 1))
def test_a_fingerprint_sees_all_but_rounding(tmp_path_factory, seed):
    def of(values, limits):
        archive.write(path, "solids", {"a": values}, labels=[{"limit": k} for k in limits])
        return fingerprint(path)

    path, rng = tmp_path_factory.getbasetemp() / "shard", np.random.default_rng(seed)
    values, limits = rng.random((20, 9, 9), np.float32), [1.0, 2.0]
    first = of(values, limits)
    assert are_alike(first, of(np.nextafter(values, 2), [1 + 1e-9, 2.0]))
    for other in (values[[1, 0, *range(2, 20)]], values.swapaxes(1, 2), -values, 1.001 * values):
        assert not are_alike(first, of(other, limits))
    assert not are_alike(first, of(values, limits[::-1]))
