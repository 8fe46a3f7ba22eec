import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import lddm

LABELS = (np.random.default_rng(0).random((5, 6, 12)) < 0.5).astype(np.uint8)
PHASES = ("--phases", "0=1,1=8")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("volume.npy", LABELS)
    np.save("image.npy", LABELS[0])
    (tmp_path / "law.csv").write_text("\ufeffT;k\r\n1,0;80\r\n0;8,0\r\n", "utf-8")
    (tmp_path / "turned.csv").write_text("k (W/m K),T\n2,0\n3,1\n")


@pytest.mark.parametrize(("file", "labels"), [("volume.npy", LABELS), ("image.npy", LABELS[0])])
def test_solve_takes_conditions_and_sources_in_si(command, file, labels):
    sides = "--left", "flux:3e4", "--right", "exchange:2e3:300", "--pixel-size", "20um"
    status, out, _ = command("solve", file, *PHASES, *sides, "--sources", "1=2e8", "--json")
    sample = lddm.Sample(labels, phases="0=1,1=8", sources={1: 2e8}, pixel_size=2e-5)
    wanted = lddm.solve(sample, {"left": lddm.Flux(3e4), "right": lddm.Exchange(2e3, 300)})
    found = json.loads(out)
    assert status == 0 and found["face_fluxes"] == pytest.approx(wanted.face_fluxes, rel=1e-3)
    assert found["u_range"] == pytest.approx([wanted.u.min(), wanted.u.max()], rel=1e-5)
    assert "left flux, right exchange" in command("solve", file, *PHASES, *sides)[1]


def test_solve_takes_a_table_for_a_phase(command):
    status, out, _ = command(
        "solve", "volume.npy", *PHASES, "--law", "1=law.csv", "--json", "--out", "out"
    )
    edges = dict.fromkeys(("top", "bottom", "front", "back"), "sealed")
    posed = {"law": lambda a, u: np.where(a > 1, 8 + 72 * u, 1), "edges": edges}
    wanted = lddm.solve(1.0 + 7 * LABELS, {"left": 1, "right": 0}, **posed)
    assert status == 0 and json.loads(out)["face_fluxes"] == pytest.approx(
        wanted.face_fluxes, rel=1e-4
    )
    assert lddm.load_solution("out/solution.npz").face_fluxes == json.loads(out)["face_fluxes"]


def test_a_label_may_be_a_colour(command):
    Image.fromarray(np.uint8([[255, 0, 0], [0, 0, 255]])[LABELS[0]]).save("colours.png")
    named = (
        "--phases",
        "#ff0000=1,#0000ff=8",
        "--law",
        "#0000ff=law.csv",
        "--sources",
        "#ff0000=-1e-3",
    )
    plain = *PHASES, "--law", "1=law.csv", "--sources", "0=-1e-3"
    found = (
        command("solve", "colours.png", *named, "--json")[1],
        command("solve", "image.npy", *plain, "--json")[1],
    )
    assert json.loads(found[0])["face_fluxes"] == pytest.approx(json.loads(found[1])["face_fluxes"])


@pytest.mark.parametrize(("file", "labels"), [("volume.npy", LABELS), ("image.npy", LABELS[0])])
def test_evolve_writes_a_series(command, tmp_path, file, labels):
    options = (
        "evolve",
        file,
        *PHASES,
        "--capacities",
        "0=1,1=3",
        "--left",
        "1",
        "--out",
        "out",
    )
    status, out, _ = command(*options, "--times", "1,10,100", "--json")
    wanted = lddm.evolve(1.0 + 7 * labels, {"left": 1}, capacity=1 + 2 * labels, times=[1, 10, 100])
    assert status == 0 and json.loads(out)["mean"] == pytest.approx(wanted.mean)
    frames = [*ElementTree.parse("out/history.pvd").iter("DataSet")]
    assert [float(frame.get("timestep")) for frame in frames] == [1, 10, 100]
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    (reader := vtkXMLImageDataReader()).SetFileName(f"out/{frames[1].get('file')}")
    reader.Update()
    u = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("u")).reshape(labels.shape)
    assert u[..., ::-1, :] == pytest.approx(wanted.u[1])
    assert command(*options, "--times", "5")[0] == 2
    assert "mean u" in command(*options, "--times", "5", "--force")[1]
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names == {
        "history-0000.vti",
        "history.pvd",
        "history.csv",
        "history.png",
        "summary.json",
    }


def test_a_run_that_fails_leaves_the_last_one_as_it_was(command, tmp_path, monkeypatch):
    given = "evolve", "image.npy", *PHASES, "--out", "out", "--force", "--times"
    (tmp_path / "out").mkdir()
    (left := tmp_path / "out/.partial-0-history-0007.vti").touch()
    assert command(*given, "1,2,3", "--left", 1)[0] == 0 and not left.exists()
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("lddm.cli.time_series.plot_history", full)
    assert command(*given, "5,6", "--left", 2)[0] == 2
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    ("heat", "rise"), [(("--left", "flux:1e5"), 1e5 / 24e-6), (("--source", "1e9"), 1e9)]
)
def test_heat_is_in_si_and_unnamed_sides_are_sealed(command, heat, rise):
    given = "--capacities", "0=2e6,1=2e6", "--pixel-size", "2um", "--initial", 293, "--times", 0.01
    found = json.loads(command("evolve", "volume.npy", *PHASES, *given, *heat, "--json")[1])
    assert found["mean"] == pytest.approx([293 + rise * 0.01 / 2e6])


def test_a_flux_seals_the_sides_that_are_not_named(command):
    printed = command("solve", "image.npy", *PHASES, "--top", "flux:1", "--bottom", 0)[1]
    assert "left sealed, right sealed" in printed


def test_a_unit_that_is_no_length_is_refused():
    for unit in ("mum", "ms"):
        with pytest.raises(lddm.InputError, match="give a unit of length"):
            lddm.Sample(LABELS, pixel_size=1, unit=unit)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "--left", "flux:a"), "write flux:VALUE"),
        (("solve", "--left", "flux:1", "--right", "flux:2"), "imbalance is 18"),
        (("solve", "--law", "law.csv"), "write LABEL=FILE"),
        (("solve", "--law", "1=none.csv"), "none.csv"),
        (("solve", "--law", "2=law.csv"), "label 2, which does not occur"),
        (("solve", "--law", "1=law.csv", "--left", "3"), "runs from 0 to 1, but u reaches"),
        (("solve", "--law", "1=turned.csv"), "names the conductivity first"),
        (("solve", "--sources", "1=1", "--source", "1"), "--source or --sources"),
        (("evolve", "--times", "soon"), "--times is 'soon'"),
        (("evolve", "--times", "9", "--law", "1=law.csv", "--left", "3"), "extend the table"),
    ],
)
def test_bad_options_are_named(command, arguments, message):
    status, _, error = command(arguments[0], "image.npy", *PHASES, *arguments[1:])
    assert status == 2 and message in error
