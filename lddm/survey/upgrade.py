"""A survey's dvc.yaml, and the way to it from the first, which had a stage for each scan."""

import re
import shutil
from pathlib import Path

from lddm.core import record
from lddm.core.atomic import write_text
from lddm.core.errors import InputError
from lddm.survey.listing import list_scans
from lddm.survey.settings import LISTING, RECEIPT, RESULTS, load, store

STAGES = """\
# DVC deletes a stage's outputs before it runs, so results/ is none, and the others persist.
# scans.json holds the hash of each scan's receipt, and a receipt those of its scan and its results.
stages:
  solve: # Only what is new or has changed.
    cmd: python -m lddm.survey solve
    always_changed: true
    deps: [params.yaml]
    outs: [scans.json: {cache: false, persist: true}]

  report:
    cmd: python -m lddm.survey report
    deps: [params.yaml, scans.json]
    outs:
      - report/index.html: {cache: false, persist: true}
      - report/results.csv: {cache: false, persist: true}
      - report/methods.txt: {cache: false, persist: true}
      - report/record.json: {cache: false, persist: true}
    metrics:
      - report/metrics.json: {cache: false, persist: true}
"""


def upgrade() -> bool:
    """Return whether it was needed. The old files stay beside the new, and no result is touched."""
    stages = Path("dvc.yaml")
    if stages.exists() and "lddm.survey plan" not in stages.read_text(encoding="utf-8"):
        keep_the_last_report()
        return False
    for path in filter(Path.exists, (stages, Path("dvc.lock"))):
        shutil.copy(path, f"{path}.version-1")
    Path("dvc.lock").unlink(missing_ok=True)
    write_text(stages, STAGES)
    return True


def keep_the_last_report() -> None:
    """An older dvc.yaml lets DVC delete the report before it knows that it can write the next."""
    text = (stages := Path("dvc.yaml")).read_text(encoding="utf-8")
    if (kept := re.sub(r"(- report/\S+ \{cache: false)\}", r"\1, persist: true}", text)) != text:
        write_text(stages, kept)


def plan() -> None:
    """The first stage of the first dvc.yaml. DVC goes on to delete each result that looks stale.

    So each job is written again as it was. If a scan has changed or gone, DVC must be stopped.
    """
    listed, listing = load(Path(LISTING), "scans"), list_scans()
    names = {scan["name"] for scan in listed["scans"].values()}
    is_safe = not listing.jobs and names == {*listing.present}
    if not (is_safe and all(_restore_job(key, scan) for key, scan in listed["scans"].items())):
        upgrade()
        raise InputError(
            "dvc.yaml was an older lddm's, and has been upgraded; run `dvc repro` again"
        )


def _restore_job(key: str, scan: dict) -> bool:
    receipt, path = load(Path(RESULTS, key, RECEIPT), "scan"), Path("jobs", f"{key}.json")
    job = {"name": scan["name"], "path": scan.get("path"), "options": receipt["parameters"]}
    job |= {"lddm": receipt["lddm"], "files": receipt["given"]}
    store(path, "job", job | {"data_beside": scan.get("beside", [])[len(receipt["given"]) :]})
    same = record.hash_files([str(path)]) == receipt["inputs"]
    return same and record.hash_files([scan["path"]]).items() <= receipt["scan"].items()
