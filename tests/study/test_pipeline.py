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
from lddm.learning.weights import TILE_MODELS, locate
from lddm.pipeline.audit import audit
from lddm.study.promote import promote
from lddm.study.shared.inputs.datasets import SPLITS, read_split
from lddm.study.shared.inputs.settings import Parameters
from lddm.tiles.norms import relative_error
from tests import checkouts
from tests.checkouts import edit, run


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = checkouts.study(tmp_path_factory.mktemp("smoke") / "checkout")
    run(folder, "dvc", "repro")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "checkout", symlinks=True)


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
    assert cases.loc["PyAMG"].gradient.max() < 0.1 < cases.loc["ignores a"].gradient.min()
    tiles = pd.read_csv(folder / "tables/tiles.csv").set_index("method").sees
    assert (
        tiles[["printed", "fno", "vit", "cnn", "transformer", "fcnn"]].tolist()
        == [33] * 4 + [9] * 2
    )
    assert "Transformer (on 9² nodes)" in twin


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

    opening = ["Findings", "Scoreboard", "Tile models"]
    assert each("h2", "e.innerText")[:3] == opening
    assert each("img", "e.offsetTop")[0] < screen["height"]
    assert each("html", "e.scrollWidth")[0] <= width
    assert all(each("img", "e.naturalWidth > 0"))
    assert all(each("nav a", "document.querySelector(e.hash).innerText == e.innerText"))
    # Wide tables scroll inside their box, but the scoreboard's verdicts must be in sight.
    assert each("table", "e.getBoundingClientRect().right")[0] <= width
    assert each("td", "e.offsetWidth")[0] > 200


def test_the_models_report_fits_a_phone_and_breaks_no_number(browser):
    screen = {"width": 375, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get((checkouts.ROOT / "models/reports/cpu/index.html").as_uri())
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    lines = browser.execute_script(
        "const range = new Range();"
        "return [...document.querySelectorAll('td')].filter(e => +e.innerText)"
        ".map(e => (range.selectNodeContents(e), range.getClientRects().length))"
    )
    assert set(lines) == {1}


def test_each_claim_that_fails_has_a_reason(finished):
    board = pd.read_csv(finished / "reports/smoke/tables/scoreboard.csv")
    assert board.network.value_counts().to_dict() == {"printed": 21, "ppno": 21}
    assert (board.reason.isna() == board.held).all()
    twin = (finished / "reports/smoke/report.md").read_text()
    assert all(reason in twin for reason in board.reason.dropna())


@pytest.mark.parametrize("profile", ["smoke", "cpu"])
def test_each_claims_words_and_its_sum_agree(finished, profile):
    folder = (finished if profile == "smoke" else checkouts.ROOT) / "reports" / profile / "tables"
    names = ("scoreboard", "tiles", "resolution", "generalisation", "cases", "robustness")
    board, *tables = (pd.read_csv(folder / f"{name}.csv") for name in names)
    tile, resolution, families, cases, trials = (
        t[t.method.str.startswith("printed")] for t in tables
    )
    tile, retrained = tile.iloc[0], resolution.u[resolution.method == "printed, retrained"]
    cases, trials = cases[cases.method == "printed"].set_index("case"), trials.set_index("varied")
    baselines = tables[0].set_index("method").u[["fno", "vit", "transformer", "fcnn", "cnn"]]
    expected = {
        "Tiles: the mean error in u": tile.u,
        "Tiles: the mean error in ∂u/∂x": tile.gradient_x,
        "below that of each of five": (tile.u < baselines).sum(),
        "beside the grain boundaries": tile.boundary_ratio,
        "largest error in u, over the least": retrained.max() / retrained.min(),
        "worst other microstructure, over the test error": families.u.max() / tile.u,
        "on the square, over the test error": cases.u["square"] / tile.u,
        "three rectangles": cases.converged[["graded", "hexagonal", "fibre"]].sum(),
        "with the initial state, over": (trials.from_first / trials.u)["initial state"],
        **{f"redraws the {varied}": count for varied, count in trials.converged.items()},
    }
    for title, name in (("Square", "square"), ("L shape", "l_shape"), ("I shape", "i_shape")):
        expected[f"{title}: the error in u"] = cases.u[name]
        expected[f"{title}: the error in ∂u/∂x"] = cases.gradient_x[name]
        expected[f"{title}: additive"] = cases.iterations[name] if cases.converged[name] else np.inf
    assert len(expected) == 21
    for words, figure in expected.items():
        (row,) = board[(board.network == "printed") & board.claim.str.contains(words)].itertuples()
        assert row.figure == pytest.approx(figure, rel=1e-5)
        is_within = figure <= row.limit if row.rule == "at most" else figure >= row.limit
        assert row.held == (is_within and row.is_tested)
        assert ", is at" not in row.claim or row.claim.endswith(f"is {row.rule} {row.limit:g}")
    assert board.is_tested.all() == (profile == "cpu")


def test_the_splits_share_no_microstructure(finished):
    data = Parameters.load(finished / "params.yaml").profiles["smoke"].data
    splits = [read_split(finished / "data/smoke", name, getattr(data, name))[0] for name in SPLITS]
    # Grain values survive every rotation and mirroring, so they identify a microstructure.
    tiles = [np.unique(a).tobytes() for split in splits for a in split]
    assert len(set(tiles)) == data.train + data.validation + data.test


@pytest.mark.pipelines
def test_only_what_changed_runs_again(copy):
    edit(copy / "lddm/core/progress.py", "= 10, 3", "= 11, 3")
    assert stages_run(copy) == []
    edit(copy / "lddm/io/readers/dicom.py", '"""', '"""Edited. ')
    edit(copy / "params.yaml", "pattern: voronoi, grains: 80", "pattern: voronoi, grains: 81")
    assert sorted(stages_run(copy)) == ["case@l_shape", "read_images", "report"]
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
    assert checkouts.report(finished, "metrics")["cases"]["square"]["PyAMG"]["u"] < 0.1
    assert "fno.csv" in run(finished, "dvc", "plots", "show", "--json").stdout


@pytest.mark.pipelines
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
        "data/smoke/results/robustness.csv",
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
    assert all(record.hash_file(locate(model, tmp_path)) in outputs for model in TILE_MODELS)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("report.md", "solved with SciPy", "solved with DOLFINx", "labeller in report.md: DOLFINx"),
        ("index.html", "All 11 networks", "All 12 networks", "trainings in index.html: 12"),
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


@pytest.mark.pipelines
def test_a_kept_training_is_reused_openly_and_only_while_it_holds(copy):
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
    edit(copy / "params.yaml", "reuse: false", "reuse: true")
    assert "reusing" in run(copy, "dvc", "repro", "--single-item", "prepare", "train@fcnn").stdout
    assert "reusing" in stage("retrain", "printed")
    stage("report")
    twin = (copy / "reports/smoke/report.md").read_text()
    assert f"| train@fcnn | reused | {before['context']['commit'][:7]} |" in twin
    assert "| train@cnn | trained in this run |" in twin and "2 were reused" in twin
    assert "train@fcnn: reused" in audit(copy / "reports/smoke").trail[1]
    relabel(lambda u: np.nextafter(u, np.inf))
    assert "reusing" in stage("train", "fcnn")
    after = json.loads(receipt.read_text())
    assert after.pop("reused")["data"][f"data/smoke/labels/{labels.name}"] == "equal to rounding"
    assert after == before
    file = copy / "data/kept-runs/smoke/train@fcnn/kept.json"
    sums = {f"data/smoke/labels/{labels.name}": float(abs(original).sum(dtype=float))}
    newer, content = file.read_text(), {"format": "kept", "version": 1, "data_sums": sums}
    file.write_text(json.dumps(content | {"receipt": before}))
    stage("prepare")
    rim = [(0, 0), (0, 0), (1, 1), (1, 1)]
    for change in (lambda u: u[::-1], lambda u: u + np.pad(u[..., 1:-1, 1:-1], rim) / 1000):
        relabel(change)
        assert "not taking the cached training" in stage("train", "fcnn")
    one_step = np.arange(original.size).reshape(original.shape) == 100
    relabel(lambda u: np.where(one_step, np.nextafter(u, np.inf), u))
    assert "reusing" in stage("train", "fcnn")
    assert record.BY_SUM in json.loads(receipt.read_text())["reused"]["data"].values()
    file.write_text(newer)
    stage("prepare")
    edit(
        copy / "lddm/ppno/networks/training.py",
        "def tile_errors(",
        "def tile_errors(*a):\n    return np.ones(1)\n\n\ndef old(",
    )
    assert (
        "had a validation error of" in stage("train", "fcnn", check=False) and not receipt.exists()
    )
    relabel(lambda u: u[::-1])
    assert "not taking the cached training" in stage("train", "fcnn")


@pytest.mark.pipelines
def test_a_users_image_gives_the_tiles_and_a_case_under_the_audit(copy, command):
    image = copy / "data/user-images/mine.npy"
    np.save(image, np.where(lddm.voronoi((60, 90), 30) < 5, 3, 4).astype(np.uint8))
    edit(copy / "params.yaml", "pattern: voronoi, grains: 80", "image: mine.npy, phases: '3=1,4=7'")
    run(copy, "dvc", "repro")
    fields = archive.read(copy / "data/smoke/results/l_shape/fields.safetensors", "fields")[0]
    assert np.array_equal(fields["a"], np.where(np.load(image) == 3, 1, 7))
    assert command("audit", copy / "reports/smoke")[0] == 0
    assert checkouts.report(copy, "record")["stages"]["read_images"]["undeclared_code"] == []
    np.save(image, np.load(image)[::-1])
    assert "CHANGED data/user-images/mine.npy" in command("audit", copy / "reports/smoke")[1]
    edit(
        copy / "params.yaml", "grains: 12,", "grains: 12, images: [mine.npy], phases: {3: 2, 4: 9},"
    )
    run(copy, "dvc", "repro", "label")
    assert set(read_split(copy / "data/smoke", "test", 6)[0].flat) == {2, 9}


@pytest.mark.pipelines
def test_two_processes_draw_and_label_as_one_does(finished, copy):
    edit(copy / "params.yaml", "threads: 1", "threads: 2")
    for stage in ("synthesise", "label"):
        run(copy, sys.executable, "-m", "lddm.study", stage)
    shared, alone = (record.hash_files([k / "data/smoke/labels"]) for k in (copy, finished))
    assert [*shared.values()] == [*alone.values()] != []


@pytest.mark.pipelines
def test_committed_weights_are_scored_openly_and_the_own_trainings_stand_apart(copy):
    run(copy, sys.executable, "-m", "lddm.study.keep", "smoke")
    edit(copy / "params.yaml", "{quick: cpu}", "{smoke: smoke}")
    edit(
        copy / "params.yaml",
        "fcnn: {<<: *fcnn, samples: 9}",
        "fcnn: {<<: *fcnn, samples: 9, steps: 3}",
    )
    assert sorted(stages_run(copy)) == ["prepare", "report", "select", "train@fcnn"]
    tiles = pd.read_csv(copy / "reports/smoke/tables/tiles.csv").set_index("method")
    twin = (copy / "reports/smoke/report.md").read_text()
    assert tiles.steps["fcnn"] == 40 and "| fcnn | 3 |" in twin.partition("short trainings\n")[2]
    assert "## Findings\n\nThese are the committed weights of the profile smoke" in twin
    assert audit(copy / "reports/smoke").changed == []
    with pytest.raises(lddm.InputError, match="cannot vouch for its own"):
        promote(copy / "reports/smoke", copy)
    edit(copy / "reports/smoke/report.md", "scores the committed weights", "scores the weights")
    assert (
        "committed in report.md: None, recorded as smoke" in audit(copy / "reports/smoke").changed
    )


NETWORK = """
from torch import nn

def Small(inputs, outputs, nodes, width, padding=1):
    layers = nn.Conv2d(inputs, width, 3, padding=padding), nn.BatchNorm2d(width), nn.GELU()
    return nn.Sequential(*layers, nn.Conv2d(width, outputs, 1))
"""


def with_own(folder, network="networks.small:Small", options="{width: 4}"):
    (folder / "networks/small.py").write_text(NETWORK)
    line = f"models:\n  mine: {{network: {network}, options: {options}, learning_rate: 0.01}}"
    edit(folder / "params.yaml", "models: {}", line)


@pytest.mark.pipelines
def test_one_line_adds_a_network_and_a_bare_machine_runs_it_without_dvc(copy, monkeypatch):
    with_own(copy)
    assert "train_own@mine" in run(copy, "dvc", "stage", "list", "--name-only").stdout
    absent = (
        "dvc prefect dolfinx tifffile imagecodecs pydicom netCDF4 nibabel zarr h5py wandb typer"
    )
    (bare := copy.parent / "bare").mkdir()
    (bare / "sitecustomize.py").write_text(
        f"import sys; sys.modules |= dict.fromkeys({absent.split()})"
    )
    monkeypatch.setenv("PYTHONPATH", str(bare))
    printed = run(copy, sys.executable, "-m", "lddm.study", "all", "--jobs", "2").stdout
    assert "running train_own@mine" in printed and "running train@" not in printed
    assert audit(copy / "reports/smoke").changed == []
    for table in ("tiles", "cases", "generalisation", "robustness"):
        rows = pd.read_csv(copy / f"reports/smoke/tables/{table}.csv").query("method == 'mine'")
        assert len(rows) and rows.u.between(0, 50).all()
    weights, exec_globals = copy / "data/smoke/models/mine.safetensors", {}
    assert b"networks.small" not in weights.read_bytes()
    with pytest.raises(lddm.InputError, match="give its class"):
        lddm.load_tile_solver(weights)
    exec(NETWORK, exec_globals)
    a, u = read_split(copy / "data/smoke", "validation", 4)
    found = lddm.load_tile_solver(weights, exec_globals["Small"])(a, u[:, 0])
    error = np.mean([relative_error(*pair) for pair in zip(found, u[:, 0], strict=True)])
    curve = pd.read_csv(copy / "data/smoke/results/curves/mine.csv")
    assert error == pytest.approx(curve.validation.iloc[-1], rel=1e-4)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"network": "networks.smal:Small"}, "cannot import networks.smal:Small: ModuleNotFound"),
        ({"options": "{widht: 4}"}, "Small(6, 1, 33, widht=4) raised TypeError"),
        ({"options": "{width: 4, padding: 0}"}, "into (2, 1, 31, 31), but must give"),
    ],
)
def test_a_faulty_network_is_named_before_any_training(copy, fault, message):
    with_own(copy, **fault)
    done = run(copy, "dvc", "repro", "train@fno", check=False)
    assert done.returncode and "error: models.mine: " in done.stdout and message in done.stdout
    assert "Traceback" not in done.stdout and "training on" not in done.stdout
