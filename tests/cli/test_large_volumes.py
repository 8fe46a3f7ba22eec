"""What a volume's ``--out`` holds when it is written in pieces, and what a long solve shows."""

import json
import re
from itertools import count

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import lddm
from lddm.core import paged, progress
from lddm.sample.solids import SOLIDS
from lddm.solvers.multigrid import packed

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
PORES = SOLIDS["electrode"]((22, 20, 24), 7, np.random.default_rng(2)) == 0
SCAN = ("scan.npy", "--phases", "0=0,1=3")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("scan.npy", PORES.astype(np.uint8))


@pytest.mark.parametrize("sides", ["sealed", "periodic"])
def test_fields_written_in_pieces_are_the_librarys_and_are_compressed(
    command, monkeypatch, tmp_path, sides
):
    expected = lddm.effective_conductivity(3.0 * PORES, axes="xz", sides=sides, keep_fields=True)
    monkeypatch.setattr(paged, "_ENTRIES_AT_ONCE", 0)
    monkeypatch.setattr(packed, "FEWEST_POINTS", 0)
    monkeypatch.setattr(packed, "FULLEST", 1)
    assert command("conductivity", *SCAN, "--axes", "xz", "--sides", sides, "--out", "out")[0] == 0
    reader, whole = vtkXMLImageDataReader(), expected.solutions[1]
    reader.SetFileName("out/load_z.vti")
    reader.Update()
    fields = {"u": whole.u, "gradient": whole.gradient, "flux": whole.flux, "a": 3.0 * PORES}
    with np.load("out/load_z.npz") as stored:
        for name, values in (fields | {"unresolved": expected.unresolved["kz"]}).items():
            np.testing.assert_allclose(stored[name], values, atol=1e-6)
            shown = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray(name))
            upwards = np.moveaxis(stored[name].reshape(-1, *PORES.shape)[:, :, ::-1], 0, -1)
            np.testing.assert_array_equal(shown.ravel(), upwards.ravel())
    raw = sum(values.nbytes for values in fields.values())
    assert max(path.stat().st_size for path in tmp_path.glob("out/load_z.[nv]*")) < 0.6 * raw


@pytest.mark.parametrize(("name", "stem"), [("solve", "solution"), ("conductivity", "load_x")])
def test_no_fields_leaves_the_summary_and_the_same_pictures(command, tmp_path, name, stem):
    assert command(name, *SCAN, "--out", "all")[0] == 0
    assert command(name, *SCAN, "--out", "few", "--no-fields")[0] == 0
    assert {path.suffix for path in tmp_path.glob("few/*")} == {".png", ".json"}
    few, whole = (tmp_path / "few", tmp_path / "all")
    assert (few / f"{stem}.png").read_bytes() == (whole / f"{stem}.png").read_bytes()
    summaries = [json.loads((out / "summary.json").read_text()) for out in (few, whole)]
    assert {*summaries[0].pop("files"), "summary.json"} == {path.name for path in few.iterdir()}
    assert summaries[1].pop("files") and summaries[0] == summaries[1]


def test_a_long_solve_shows_its_stage_and_the_time_left(command, monkeypatch):
    class Clock:
        monotonic = count(step=11).__next__

    monkeypatch.setattr(progress, "time", Clock)
    log = command("conductivity", *SCAN, "--axes", "xz", "--out", "out")[2]
    lines = re.findall(r"^(\d+)% ([^,\n]*),.* about \d+ (?:min|s) left$", log, re.MULTILINE)
    shares, stages = [int(share) for share, _ in lines], [*dict.fromkeys(s for _, s in lines)]
    assert shares == sorted(shares) and shares[0] < 10 and 90 < shares[-1] < 100
    assert stages == [
        f"{stage} {name}"
        for name in ("kx", "kz")
        for stage in (
            "solving for",
            "lower bound and estimate of",
            "writing the results for",
        )
    ] + ["upper bound on kx", "upper bound on kz"]
