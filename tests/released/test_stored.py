"""Files that a release wrote. Add a folder for each new version, and never rewrite an old one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import lddm
from lddm.core import archive, record
from lddm.learning.training import Schedule, fit
from lddm.learning.weights import SHIPPED
from lddm.models.estimate.shards import read_split
from lddm.models.links import specimens
from lddm.pipeline.audit import Audit, audit
from lddm.ppno.networks.tile_model import TileModel
from lddm.ppno.networks.training import LabelledTiles, TileLoss
from lddm.running import kept
from lddm.scan.filters import binned
from lddm.study.shared.inputs.datasets import read_shard
from lddm.tiles.boundary import on_rim
from tests.physics.conduction.effective.scans import blobs, measured

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
STORED = Path(__file__).parents[1] / "stored" / "1"


def first_tile():
    a, u = read_shard(STORED, "train", 0)
    return a[:1], u[:1, 0]


def test_a_solution_opens():
    solution = lddm.load_solution(STORED / "solution.npz")
    assert solution.u == pytest.approx(np.tile([1, 0.6, 0.2, 0.1, 0], (4, 1)))
    assert solution.gradient[0, 0] == pytest.approx([-0.4, -0.4, -0.1, -0.1])
    assert solution.flux[0] == pytest.approx(0.4)
    assert (solution.converged, solution.method, solution.iterations) == (True, "direct", 2)
    assert solution.energy == pytest.approx(1.2)


def test_a_summary_keeps_its_keys(command):
    stored = json.loads((STORED / "summary.json").read_text())
    _, printed, _ = command("solve", STORED / "solution.npz", "--variable", "a", "--json")
    assert json.loads(printed).keys() >= stored.keys()
    assert json.loads(printed)["mean_flux"] == pytest.approx(stored["mean_flux"])


def test_corrector_weights_solve():
    a = lddm.voronoi((40, 40), 9)
    solution = lddm.solve(a, np.multiply, method="corrector", weights=STORED, tol=1e-8)
    assert solution.u == pytest.approx(lddm.solve(a, np.multiply, method="direct").u, rel=1e-5)


def test_tiles_still_solve_their_problem():
    a, u = (each[0] for each in read_shard(STORED, "train", 0))
    tiles, _ = archive.read(STORED / "tiles" / "train-00000.safetensors", "tiles")
    assert lddm.solve(a, on_rim(tiles["g"])[0, 1]).u == pytest.approx(u[1], abs=1e-6)


def test_tile_weights_predict_the_stored_field():
    fields, header = archive.read(STORED / "fields.safetensors", "fields")
    predicted = TileModel.load(STORED / "ppno_u.safetensors").predict(*first_tile())
    assert header["labels"] == ["tile"]
    assert predicted[0] == pytest.approx(fields["tile/ppno_u"], abs=1e-6)


def test_a_checkpoint_resumes(tmp_path):
    model, checkpoint = (
        torch.nn.Linear(2, 1),
        shutil.copy(STORED / "checkpoint.safetensors", tmp_path),
    )

    def loss(rng, done):
        return (model(torch.ones(2)) - 1).square().sum()

    curve = fit(model, loss, lambda: 0.0, Schedule(4, 0.1), 0, Path(checkpoint))
    assert [point["step"] for point in curve] == [1, 2, 3, 4]
    assert model.weight[0].tolist() == pytest.approx([0.7730, 0.3536], abs=1e-4)


def test_a_record_audits():
    assert audit(STORED / "reports" / "cpu") == Audit(verified=1)


def test_a_newer_file_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setitem(archive.VERSIONS, "weights", archive.VERSIONS["weights"] + 1)
        archive.write(tmp_path / "corrector.safetensors", "weights", {})
    with pytest.raises(lddm.InputError, match="upgrade lddm"):
        lddm.Solver(np.ones((4, 4)), method="corrector", weights=tmp_path)


def test_the_shipped_weights_are_those_of_committed_runs():
    provenance = json.loads((SHIPPED / "provenance.json").read_text())
    for name, entry in provenance.items():
        path = Path(__file__).parents[2] / entry["recorded_in"]
        assert record.hash_file(path) == entry["record_sha256"]
        if path.name == kept.NAME:
            receipts = [kept.read(path.parent)["receipt"]]
        else:
            receipts = record.read_record(path.parent)["stages"].values()
            assert audit(path.parent).changed == []
        made = {output: digest for each in receipts for output, digest in each["outputs"].items()}
        assert made[f"data/cpu/models/{name}"] == entry["sha256"]
    files = {file.name: record.hash_file(file) for file in SHIPPED.glob("*.safetensors")}
    assert files == {name: entry["sha256"] for name, entry in provenance.items()}


def test_a_tile_model_resumes_from_a_released_checkpoint(tmp_path):
    """It was stopped after 10 of 20 steps; the release itself went on to ``ppno_u_resumed``."""
    model = TileModel.load(STORED / "ppno_u.safetensors")
    checkpoint = Path(shutil.copy(STORED / "tile_checkpoint.safetensors", tmp_path))
    tiles = LabelledTiles(*(each[:1] for each in read_shard(STORED, "train", 0)), model.device)
    loss = TileLoss(model, tiles, 2, True, 0.01)
    fit(model, loss, lambda: 0.0, Schedule(20, 3e-3, 0.05, 1.0), 0, checkpoint)
    tile = first_tile()
    expected = TileModel.load(STORED / "ppno_u_resumed.safetensors").predict(*tile)
    assert model.predict(*tile) == pytest.approx(expected, abs=1e-5)


def test_a_solution_on_cells_opens():
    solution = lddm.load_solution(STORED.with_name("2") / "solution.npz")
    assert (solution.scheme, solution.method, solution.converged) == (
        "volumes",
        "aggregation",
        True,
    )
    assert solution.u == pytest.approx(np.tile([0.8, 0.4, 0.15, 0.05], (2, 3, 1)))
    assert solution.flux[0] == pytest.approx(0.4)


def test_a_checkpoint_of_soap_resumes(tmp_path):
    """It was stopped after 30 of 40 steps, by when SOAP has rotated its basis."""
    model, points = torch.nn.Linear(3, 2), torch.arange(12.0).reshape(4, 3).sin()
    checkpoint = Path(shutil.copy(STORED.with_name("2") / "checkpoint.safetensors", tmp_path))
    schedule = Schedule(40, 0.02, optimiser="soap")
    curve = fit(
        model, lambda *_: (model(points) - 1).square().sum(), lambda: 0.0, schedule, 0, checkpoint
    )
    assert curve[-1]["loss"] == pytest.approx(1.49907, rel=1e-3)


def test_weights_of_version_2_give_their_estimate():
    a = np.random.default_rng(0).random((6, 7, 8)) < 0.8
    found = lddm.effective_conductivity(a, axes="x", tol=1e-9, weights=STORED.with_name("2"))
    stored = json.loads((STORED.with_name("2") / "estimate.json").read_text())
    assert found.estimate == pytest.approx(stored, rel=1e-6)
    assert found.estimate != lddm.effective_conductivity(a, axes="x", tol=1e-9).estimate


def test_solids_still_lie_inside_their_bounds():
    tiles = list(read_split(STORED / "solids", "test"))
    assert len(tiles) == 4
    for tile, limit in tiles:
        found = lddm.effective_conductivity(tile.a, pixel_size=tile.pixel_size, axes="x")
        assert found.bounds["kx"][0] < limit < found.bounds["kx"][1]


def test_a_kept_training_opens():
    receipt = kept.read(STORED / "kept")["receipt"]
    assert receipt["context"]["commit"].startswith("baf8636")
    assert "data/smoke/models/estimate.safetensors" in receipt["outputs"]


def test_a_specimen_still_scans_to_its_conductivity():
    (specimen,) = specimens.read_split(STORED / "specimens", "test")
    ((trial, truth),) = specimen.trials
    greys = binned(specimen.occupied.astype(np.float32), 2)
    sample = lddm.Sample(
        greys, phases=dict(enumerate(trial.phases)), levels=(0, 255), pixel_size=trial.pixel_size
    )
    name = f"k{'xyz'[trial.axis]}"
    assert lddm.effective_conductivity(sample, axes=name[1]).specimen[name] == pytest.approx(
        truth, rel=0.05
    )


def test_links_of_version_2_give_their_value():
    found = measured(blobs(), axes="x", weights=STORED.with_name("2"))
    stored = json.loads((STORED.with_name("2") / "specimen.json").read_text())
    assert found.specimen == pytest.approx(stored["specimen"], rel=1e-3)
    assert found.specimen_interval["kx"] == pytest.approx(
        stored["specimen_interval"]["kx"], rel=3e-3
    )
    assert found.specimen != measured(blobs(), axes="x").specimen


def test_links_and_walls_of_version_3_give_their_values(monkeypatch):
    # This term of K's interval is not in the weights, and the stored interval lacks it.
    monkeypatch.setattr("lddm.physics.flow.specimen._OF_THE_CORRECTION", {2: 0, 3: 0})
    monkeypatch.setattr("lddm.physics.flow.specimen._FOR_EDGES", 0)
    folder, sample = STORED.with_name("3"), lddm.Sample(blobs(), threshold="auto")
    stored = json.loads((folder / "values.json").read_text())
    for name, found in (
        ("k", measured(blobs(), axes="x", weights=folder)),
        ("K", lddm.permeability(sample, pores=0, axes="x", weights=folder)),
    ):
        values = [found.specimen["kx"], *found.specimen_interval["kx"]]
        assert values == pytest.approx(stored[name], rel=5e-3)


def test_a_flow_opens():
    with np.load(STORED / "flow.npz") as stored:
        assert json.loads(str(stored["header"]))["version"] == 1
        assert stored["velocity"][0].mean() == pytest.approx(1, rel=1e-3)


def test_an_invasion_opens():
    with np.load(STORED / "invasion.npz") as stored:
        assert json.loads(str(stored["header"]))["pressure_unit"] == "Pa"
        assert stored["pressure"][0, 2] == pytest.approx(0.072 / 2e-6)


def test_a_kept_training_of_version_2_opens():
    content = kept.read(STORED.with_name("2") / "kept")
    assert content["fingerprints"].keys() == kept.data_of(content["receipt"]).keys() != set()


def test_a_survey_of_version_2_audits(command, tmp_path):
    report = shutil.copytree(STORED.with_name("2") / "survey", tmp_path / "survey") / "report"
    status, printed, _ = command("audit", report)
    assert status == 4 and "1 scans were not checked" in printed
