"""The smoke profile through real DVC."""

import json
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import lddm
from lddm.core import archive, record
from lddm.learning.weights import SOLVER_MODELS, locate
from lddm.pipeline.audit import audit
from lddm.study.promote import promote
from lddm.study.running.datasets import SPLITS, Split
from lddm.study.running.settings import load_parameters
from tests import checkouts
from tests.checkouts import edit, run


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = checkouts.study(tmp_path_factory.mktemp("smoke") / "checkout")
    run(folder, "dvc", "repro")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "checkout")


def stages_run(folder):
    return re.findall(r"Running stage '(.*)'", run(folder, "dvc", "repro").stdout)


def test_the_report_is_whole_and_self_contained(finished):
    folder = finished / "reports/smoke"
    page, twin = ((folder / name).read_text() for name in ("index.html", "report.md"))
    figures = {path.name for path in (folder / "figures").iterdir()}
    assert set(re.findall(r"\(figures/(.*)\)", twin)) == figures
    assert page.count('src="data:') == page.count("<figcaption>") == len(figures)
    assert not re.search(r"https?://", page)
    cases = pd.read_csv(folder / "tables/cases.csv").set_index("method")
    assert cases.loc["corrector"].gradient.max() < 0.1 < cases.loc["ignores a"].gradient.min()
    errors = pd.read_csv(folder / "tables/estimate.csv").set_index("method").k
    assert errors["estimate"] < errors["lower bound"] < errors["on the voxels"]


@pytest.mark.parametrize("width", [1400, 375])
@pytest.mark.parametrize("profile", ["smoke", "cpu"])
def test_the_report_reads_in_a_browser(finished, browser, profile, width):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    root = finished if profile == "smoke" else checkouts.ROOT
    browser.get((root / "reports" / profile / "index.html").as_uri())

    def each(selector, expression):
        found = f"[...document.querySelectorAll('{selector}')]"
        return browser.execute_script(f"return {found}.map(e => {expression})")

    opening = ["Findings", "Scoreboard", "Speed beside the fastest peer"]
    assert each("h2", "e.innerText")[:3] == opening
    assert each("img", "e.offsetTop")[0] < screen["height"]
    assert each("html", "e.scrollWidth")[0] <= width
    assert all(each("img", "e.naturalWidth > 0"))
    assert all(each("nav a", "document.querySelector(e.hash).innerText == e.innerText"))
    # Wide tables scroll inside their box, but the scoreboard's verdicts must be in sight.
    assert each("table", "e.getBoundingClientRect().right")[0] <= width


def test_each_claim_that_fails_has_a_reason(finished):
    board = pd.read_csv(finished / "reports/smoke/tables/scoreboard.csv")
    assert board.network.value_counts().to_dict() == {"printed": 21, "ppno": 21}
    assert (board.reason.isna() == board.held).all()
    twin = (finished / "reports/smoke/report.md").read_text()
    assert all(reason in twin for reason in board.reason.dropna())


def test_the_splits_share_no_microstructure(finished):
    data = load_parameters(finished / "params.yaml").profiles["smoke"].data
    splits = [Split(finished / "data/smoke", name, getattr(data, name)) for name in SPLITS]
    # Grain values survive every rotation and mirroring, so they identify a microstructure.
    tiles = [np.unique(split[k][0]).tobytes() for split in splits for k in range(len(split))]
    assert len(set(tiles)) == data.train + data.validation + data.test


def test_only_what_changed_runs_again(copy):
    assert stages_run(copy) == []
    edit(copy / "params.yaml", "pattern: voronoi, grains: 80", "pattern: voronoi, grains: 81")
    assert sorted(stages_run(copy)) == ["case@l_shape", "offer", "report"]
    assert audit(copy / "reports/smoke").changed == []


def test_a_misspelt_parameter_stops_the_run(copy):
    edit(copy / "params.yaml", "trials: 2", "trails: 2")
    done = run(copy, "dvc", "repro", check=False)
    assert done.returncode
    assert "profiles.smoke.robustness.trails" in done.stdout
    assert "Traceback" not in done.stdout


def test_metrics_and_plots(finished):
    shown = run(finished, "dvc", "metrics", "show").stdout
    assert "sweeps" in shown and max(map(len, shown.splitlines())) <= 120
    assert checkouts.report(finished, "metrics")["cases"]["square"]["corrector"]["u"] < 0.1
    assert "corrector.csv" in run(finished, "dvc", "plots", "show", "--json").stdout


def test_push_then_pull_leaves_nothing_to_run(copy, tmp_path):
    run(copy, "dvc", "remote", "add", "--default", "lab", tmp_path / "remote")
    run(copy, "dvc", "push")
    checkouts.commit(copy)
    run(tmp_path, "git", "clone", "--quiet", copy, clone := tmp_path / "clone")
    before = audit(clone / "reports/smoke")
    assert before.absent
    assert not before.changed
    run(clone, "dvc", "pull")
    assert stages_run(clone) == []
    assert not audit(clone / "reports/smoke").absent


@pytest.mark.parametrize(
    "name",
    [
        "reports/smoke/tables/cases.csv",
        "reports/smoke/metrics.json",
        "data/smoke/results/scaling.csv",
    ],
)
def test_the_audit_names_an_edited_file(copy, command, name):
    assert command("audit", copy / "reports/smoke")[0] == 0
    edit(copy / name, "7", "8")
    status, out, _ = command("audit", copy / "reports/smoke")
    assert status == 1
    assert f"CHANGED {name}" in out


def test_the_record_says_where_the_numbers_came_from(finished):
    content = checkouts.report(finished, "record")
    (context,) = content["contexts"]
    assert context["commit"] == run(finished, "git", "rev-parse", "HEAD").stdout.strip()
    assert context["labeller"] == "scipy"
    assert "torch" in context["packages"]
    assert {
        k: v["undeclared_code"] for k, v in content["stages"].items() if v["undeclared_code"]
    } == {}
    assert content["seeds"]["data.seed"] == 0
    assert set(content["stages"]) == set(
        run(finished, "dvc", "stage", "list", "--name-only").stdout.split()
    )


def test_promoted_weights_are_those_of_the_record(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    promote(finished / "reports/smoke", tmp_path)
    outputs = record.flatten(checkouts.report(finished, "record")["stages"]).values()
    assert all(record.hash_file(locate(model, tmp_path)) in outputs for model in SOLVER_MODELS)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("report.md", "solved with SciPy", "solved with DOLFINx", "labeller in report.md: DOLFINx"),
        ("index.html", "All 13 networks", "All 14 networks", "trainings in index.html: 14"),
        ("record.json", '"labeller": "scipy"', '"labeller": "dolfinx"', "the labeller: the record"),
        ("record.json", '"steps": 40', '"steps": 4000', "ran with 40, and the record says 4000"),
    ],
)
def test_the_audit_checks_what_the_report_says_of_itself(
    finished, tmp_path, name, old, new, message
):
    report = shutil.copytree(finished / "reports/smoke", tmp_path / "reports/smoke")
    before = record.hash_file(report / name)
    edit(report / name, old, new)
    text = (report / "record.json").read_text()
    (report / "record.json").write_text(text.replace(before, record.hash_file(report / name)))
    assert any(message in each for each in audit(report).changed)


def test_a_kept_training_is_reused_openly_and_only_while_it_holds(copy, monkeypatch):
    def stage(*name, check=True):
        return run(copy, sys.executable, "-m", "lddm.study", *name, check=check).stdout

    def relabel(change):
        archive.write(labels, "tiles", {"u": change(original)}, labeller="scipy")

    run(copy, sys.executable, "-m", "lddm.study.keep", "smoke")
    receipt, labels = (
        copy / "data/smoke/receipts/train@fcnn.json",
        copy / "data/smoke/labels/train-00000.safetensors",
    )
    before, original = json.loads(receipt.read_text()), archive.read(labels, "tiles")[0]["u"]
    monkeypatch.setenv("LDDM_REUSE", "1")
    assert "reusing" in run(copy, "dvc", "repro", "--single-item", "offer", "train@fcnn").stdout
    assert load_parameters(copy / "params.yaml").reuse
    monkeypatch.delenv("LDDM_REUSE")
    stage("report")
    twin = (copy / "reports/smoke/report.md").read_text()
    assert f"| train@fcnn | reused | {before['context']['commit'][:7]} |" in twin
    assert "| train@cnn | trained in this run |" in twin and "1 were reused" in twin
    assert "train@fcnn: reused" in audit(copy / "reports/smoke").trail[0]
    relabel(lambda u: np.nextafter(u, np.inf))
    assert "reusing" in stage("train", "fcnn")
    after = json.loads(receipt.read_text())
    assert after.pop("reused")["data"][f"data/smoke/labels/{labels.name}"] == "equal to rounding"
    assert after == before
    file = copy / "data/kept-runs/smoke/train@fcnn/kept.json"
    sums = {f"data/smoke/labels/{labels.name}": float(abs(original).sum(dtype=float))}
    newer, content = file.read_text(), {"format": "kept", "version": 1, "data_sums": sums}
    file.write_text(json.dumps(content | {"receipt": before}))
    rim = [(0, 0), (0, 0), (1, 1), (1, 1)]
    for change in (lambda u: u[::-1], lambda u: u + np.pad(u[..., 1:-1, 1:-1], rim) / 1000):
        relabel(change)
        assert "not taking the kept training" in stage("train", "fcnn")
    one_step = np.arange(original.size).reshape(original.shape) == 100
    relabel(lambda u: np.where(one_step, np.nextafter(u, np.inf), u))
    assert "reusing" in stage("train", "fcnn")
    assert record.BY_SUM in json.loads(receipt.read_text())["reused"]["data"].values()
    file.write_text(newer)
    edit(
        copy / "lddm/ppno/training.py",
        "def tile_errors(",
        "def tile_errors(*a):\n    return np.ones(1)\n\n\ndef old(",
    )
    assert (
        "had a validation error of" in stage("train", "fcnn", check=False) and not receipt.exists()
    )
    relabel(lambda u: u[::-1])
    assert "not taking the kept training" in stage("train", "fcnn")


def test_a_users_image_gives_the_tiles_and_a_case_under_the_audit(copy, command):
    image = copy / "data/user-images/mine.npy"
    np.save(image, np.where(lddm.voronoi((60, 90), 30) < 5, 3, 4).astype(np.uint8))
    edit(copy / "params.yaml", "pattern: voronoi, grains: 80", "image: mine.npy, phases: '3=1,4=7'")
    run(copy, "dvc", "repro", "--single-item", "case@l_shape", "report")
    fields = archive.read(copy / "data/smoke/results/l_shape/fields.safetensors", "fields")[0]
    assert np.array_equal(fields["a"], np.where(np.load(image) == 3, 1, 7))
    assert command("audit", copy / "reports/smoke")[0] == 0
    assert checkouts.report(copy, "record")["stages"]["case@l_shape"]["undeclared_code"] == []
    np.save(image, np.load(image)[::-1])
    assert "CHANGED data/user-images/mine.npy" in command("audit", copy / "reports/smoke")[1]
    edit(
        copy / "params.yaml", "grains: 12,", "grains: 12, images: [mine.npy], phases: {3: 2, 4: 9},"
    )
    run(copy, "dvc", "repro", "label")
    assert set(Split(copy / "data/smoke", "test", 6).batch(0, 6)[0].flat) == {2, 9}


def test_two_processes_calibrate_and_score_as_one_does(finished, copy):
    edit(copy / "params.yaml", "threads: 1", "threads: 2")
    for stage in ("calibrate_specimen", "compare_specimen"):
        run(copy, sys.executable, "-m", "lddm.study", stage)
    shared, alone = (pd.read_csv(k / "data/smoke/results/specimen.csv") for k in (copy, finished))
    pd.testing.assert_frame_equal(shared.drop(columns="seconds"), alone.drop(columns="seconds"))
