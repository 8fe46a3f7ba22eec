"""The smoke profile of models/, through real DVC."""

import shutil
import sys

import pandas as pd
import pytest

from lddm.core import record
from lddm.learning.weights import SOLVER_MODELS, TILE_MODELS, locate
from lddm.pipeline.audit import audit
from lddm.study.promote import promote
from tests import checkouts
from tests.checkouts import edit, run

pytestmark = pytest.mark.pipelines


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = checkouts.study(tmp_path_factory.mktemp("smoke") / "checkout") / "models"
    run(folder, "dvc", "repro")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished.parent, tmp_path / "checkout", symlinks=True) / "models"


def test_it_has_a_report_and_an_audit_of_its_own(finished):
    errors = pd.read_csv(finished / "reports/smoke/tables/estimate.csv").set_index("method").k
    assert errors["estimate"] < errors["lower bound"] < errors["on the voxels"]
    corrector = pd.read_csv(finished / "reports/smoke/tables/corrector.csv")
    assert corrector.gradient.max() < 0.1
    found, stages = (
        audit(finished / "reports/smoke"),
        checkouts.report(finished, "record")["stages"],
    )
    assert found.verified > 40 and not (found.changed or found.absent)
    assert {k: v["undeclared_code"] for k, v in stages.items() if v["undeclared_code"]} == {}
    assert run(finished, "dvc", "status", "--json").stdout.strip() == "{}"
    assert "train_walls" not in run(finished.parent, "dvc", "dag", "--dot").stdout


def test_promoted_weights_are_those_of_the_record(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    promote(finished / "reports/smoke", tmp_path)
    outputs = record.flatten(checkouts.report(finished, "record")["stages"]).values()
    for model in {*SOLVER_MODELS} - {*TILE_MODELS}:
        assert record.hash_file(locate(model, tmp_path)) in outputs


def test_two_processes_calibrate_and_score_as_one_does(finished, copy):
    edit(copy / "params.yaml", "threads: 1", "threads: 2")
    for stage in ("calibrate_specimen", "compare_specimen"):
        run(copy, sys.executable, "-m", "lddm.models", stage)
    shared, alone = (pd.read_csv(k / "data/smoke/results/specimen.csv") for k in (copy, finished))
    pd.testing.assert_frame_equal(shared.drop(columns="seconds"), alone.drop(columns="seconds"))
