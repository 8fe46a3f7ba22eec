"""Kept trainings beside the package's weights."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lddm.core import archive, record
from lddm.core.errors import InputError
from lddm.study.promote import promote_kept
from lddm.study.running import kept
from lddm.study.running.fingerprints import are_alike, fingerprint
from tests.checkouts import ROOT


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(kept, "SHIPPED", folder := tmp_path / "shipped")
    folder.mkdir()
    (folder / "provenance.json").write_text('{"weights": {}}')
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
    files = [*(ROOT / kept.FOLDER).rglob("*.safetensors"), *kept.SHIPPED.glob("*.safetensors")]
    assert set(Counter(map(record.hash_file, files)).values()) == {1}
    assert all(kept.read(folder) for folder in (ROOT / kept.FOLDER).glob("*/*"))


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
