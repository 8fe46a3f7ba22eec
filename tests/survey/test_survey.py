"""A survey through real DVC, on scans with awkward names."""

import csv
import json
import os
import re
import shlex
import shutil
import signal
import sys
import threading
import time

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

import lddm
from lddm.core import memory, record
from lddm.pipeline.checkout import Checkout
from lddm.pipeline.room import reserving
from lddm.sample.solids import SOLIDS
from lddm.survey import jobs
from lddm.survey.listing import list_scans
from lddm.survey.settings import Settings
from tests.checkouts import ROOT, edit, free_port, run, start, wait_for

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
LDDM = (sys.executable, "-m", "lddm")
ODD = "$5 rocks/é ${key} 'a' \"b\" <img src=x onerror=alert(1)> $(touch hit).tif"


def labels(seed):
    return SOLIDS["electrode"]((20, 22, 24), 8, np.random.default_rng(seed)).clip(max=1)


def write(path, values):
    path.parent.mkdir(parents=True, exist_ok=True)
    options = {
        "imagej": True,
        "resolution": (2, 2),
        "metadata": {"spacing": 0.5, "unit": "um", "axes": "ZYX"},
    }
    tifffile.imwrite(path, values.astype(np.uint8), **options)
    os.utime(path, (time.time() - 60,) * 2)


def made(folder, names):
    for seed, name in enumerate(names):
        write(folder / "scans" / name, labels(seed))
    run(folder, *LDDM, "init", "survey", "--scans", "scans", "--phases", "0=1,1=0", "--axes", "z")
    return folder / "survey"


def stages_run(survey):
    list_scans(survey)
    return re.findall(
        r"Running stage '(?:scan@)?(.*?)(?:-\w{8})?'", run(survey, "dvc", "repro").stdout
    )


def results(survey):
    with (survey / "report/results.csv").open(encoding="utf-8", newline="") as file:
        return {row["scan"]: row for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    survey = made(folder := tmp_path_factory.mktemp("lab"), ["plain.tif", ODD])
    write(folder / "scans/grey.tif", gaussian_filter(50 + 150.0 * labels(5), 0.6))
    write(bad := folder / "scans/bad.tif", 7 + labels(0))
    bad.with_name("notes.txt").write_text("Not a scan.")
    edit(survey / "params.yaml", "own: {}", "own: {grey.tif: {threshold: auto, axes: z}}")
    stages_run(survey)
    return survey


def test_each_scan_gets_the_commands_numbers_and_a_bad_one_stops_no_other(survey, command):
    rows = results(survey)
    expected = lddm.effective_conductivity(labels(1) == 0, axes="z")
    assert float(rows[ODD]["kz_estimate"]) == pytest.approx(expected.estimate["kz"])
    assert (rows[ODD]["group"], rows["plain.tif"]["group"]) == ("$5 rocks", "all")
    assert "no conductivity for label 7" in rows["bad.tif"]["error"] and len(rows) == 4
    assert float(rows["grey.tif"]["kz_specimen_low"]) < float(rows["grey.tif"]["kz_specimen"])
    assert not [*survey.parent.rglob("hit"), *survey.rglob("*.tif"), *survey.glob(".dvc/cache/*")]
    assert "tortuosity_z" in run(survey, "dvc", "metrics", "show").stdout
    assert f"lddm {lddm.__version__}" in (survey / "report/methods.txt").read_text()


@pytest.mark.parametrize("width", [1400, 375])
def test_the_page_reads_and_sorts_in_a_browser(survey, browser, command, width):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get((survey / "report/index.html").as_uri())

    def each(selector, expression="e.textContent"):
        return browser.execute_script(
            f"return [...document.querySelectorAll('{selector}')].map(e => {expression})"
        )

    assert ODD in each("h2") and "bad.tif" in each("#unsolved")[0]
    assert each("img", "e.naturalWidth > 0 && e.src.startsWith('data:')") == [True] * 9
    assert each("html", "e.scrollWidth")[0] <= width
    for is_falling in (False, True):
        each("#results th:nth-child(5) button", "e.click()")
        values = [*map(float, each("#results td:nth-child(5)"))]
        assert values == sorted(set(values), reverse=is_falling) and len(values) == 3
    again = json.loads(command(*shlex.split(each("pre")[0])[1:], "--json")[1])
    assert again["kz"] == pytest.approx(float(results(survey)[ODD]["kz"]))


def test_the_audit_traces_each_number_and_sees_any_change(survey, command):
    status, printed, _ = command("audit", survey / "report")
    scan = survey.parent / "scans/plain.tif"
    kz = float(results(survey)["plain.tif"]["kz_estimate"])
    trail = f"kz {kz:.6g}, .*\n  scan sha256 {record.hash_file(scan)}"
    assert status == 0 and re.search(
        f'{trail}\n  options .*"axes": "z".*\n  lddm {lddm.__version__}', printed
    )
    for path in (scan, survey / "report/results.csv", *survey.glob("results/plain*/summary.json")):
        content, before = path.read_bytes(), path.stat()
        path.write_bytes(content + b" ")
        status, printed, _ = command("audit", survey / "report")
        path.write_bytes(content)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert status == 1 and re.search(f"CHANGED .*{path.name}", printed)


def test_only_the_scans_that_a_change_touches_run_again(survey):
    """It changes the survey, so it comes last."""
    assert stages_run(survey) == []
    write(survey.parent / "scans/new.tif", labels(7))
    for name in (ODD, "bad.tif"):
        (survey.parent / "scans" / name).unlink()
    assert stages_run(survey) == ["plan", "new", "report"]
    assert set(results(survey)) == {"grey.tif", "new.tif", "plain.tif"}
    (survey.parent / "scans/new.tif").unlink()
    edit(survey / "params.yaml", "  axes: z", "  axes: x")
    assert stages_run(survey) == ["plan", "plain", "report"]
    assert record.audit(survey / "report").changed == []


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A survey's settings, without DVC."""
    (folder := tmp_path / "survey").mkdir()
    (folder / "params.yaml").write_text(
        "format: survey\nversion: 1\nfolder: ../scans\nsettle_seconds: 0.5\n"
    )
    monkeypatch.chdir(folder)
    write(tmp_path / "scans/done.tif", labels(0))
    return folder


def test_slices_and_headers_are_one_scan_and_one_that_is_being_written_waits(bare):
    scans = bare.parent / "scans"
    for page in range(4):
        write(scans / f"rocks/core/{page}.tif", labels(0)[page : page + 1])
    for name in ("a.mhd", "a.raw", ".hidden.tif"):
        (scans / name).write_text("0")
    with (scans / "open.tif").open("wb"):
        threading.Timer(0.2, (scans / "a.raw").write_text, ["01"]).start()
        listing = list_scans(bare)
    assert [scan["name"] for scan in listing["scans"].values()] == ["done.tif", "rocks/core"]
    assert listing["waiting"] == ["a.mhd", "open.tif"]


def test_another_version_or_another_mask_changes_the_job(bare, monkeypatch):
    def job():
        list_scans(bare), jobs.plan()
        return next(bare.glob("jobs/*")).read_text()

    edit(bare / "params.yaml", "folder", "options: {mask: mask.npy}\nfolder")
    np.save("mask.npy", labels(0))
    first = job()
    np.save("mask.npy", labels(1))
    second = job()
    monkeypatch.setattr(jobs, "identity", lambda: {"version": "9.0", "sha256": "0"})
    assert len({first, second, job(), job()}) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "upgrade lddm"),
        ("settle_", "setle_", "no setting 'setle_"),
        ("0.5", "[", "line 5"),
    ],
)
def test_bad_settings_are_named(bare, old, new, message):
    edit(bare / "params.yaml", old, new)
    with pytest.raises(lddm.InputError, match=message):
        Settings.read(bare)


def test_jobs_run_side_by_side_only_as_far_as_memory_allows(bare, monkeypatch):
    def enter(stage, needed):
        with reserving(Checkout(bare), stage, needed):
            entered.append(stage)

    monkeypatch.setattr(memory, "available", lambda: 100)
    entered, large = [], threading.Thread(target=enter, args=("large", 150))
    with reserving(Checkout(bare), "first", 60):
        large.start(), enter("small", 40), large.join(0.7)
        assert entered == ["small"]
    large.join()
    assert entered == ["small", "large"]
    needs = [
        jobs.bytes_needed(bare.parent / "scans/done.tif", o)
        for o in ({"crop": ":9,:,:"}, {}, {"refine": 2})
    ]
    assert needs == sorted(set(needs))


def test_a_stored_survey_opens_and_audits(tmp_path, monkeypatch):
    from lddm.survey.report import write_report

    survey = shutil.copytree(ROOT / "tests/stored/1/survey", tmp_path / "survey")
    before, audit = results(survey), record.audit(survey / "report")
    assert (audit.changed, len(audit.trail)) == ([], 1)
    monkeypatch.chdir(survey)
    write_report()
    assert results(survey) == before


@pytest.mark.slow
def test_watch_takes_a_new_scan_and_goes_on_after_a_kill(tmp_path):
    def has(name):
        return (survey / "report/record.json").exists() and name in (
            survey / "report/record.json"
        ).read_text()

    survey, watch = (
        made(tmp_path, ["first.tif"]),
        (*LDDM, "watch", "--every", 15, "--port", free_port()),
    )
    process = start(survey, "first.log", *watch)
    try:
        wait_for(lambda: has("first.tif"), 240, 1)
        first = next(survey.glob("results/first*/receipt.json")).read_text()
        write(tmp_path / "scans/second.tif", labels(3))
        wait_for(lambda: list(survey.glob("jobs/second*")), 120)
        process.kill(), process.wait()
        process = start(survey, "second.log", *watch)
        wait_for(
            lambda: has("second.tif") and "Serving" in (tmp_path / "second.log").read_text(), 240, 1
        )
    finally:
        process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "is up to date" in run(survey, *LDDM, "update").stdout
    assert next(survey.glob("results/first*/receipt.json")).read_text() == first
    assert record.audit(survey / "report").changed == []
