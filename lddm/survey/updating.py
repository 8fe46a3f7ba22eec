"""Bringing a survey up to date."""

import sys
from collections.abc import Callable, Sequence
from contextlib import chdir, suppress
from pathlib import Path

from lddm.core import record
from lddm.core.errors import InputError
from lddm.pipeline.checkout import Checkout
from lddm.survey.listing import list_scans
from lddm.survey.receipts import clear_leftovers
from lddm.survey.solving import Failures, Job
from lddm.survey.upgrade import upgrade

Solve = Callable[[Path, Sequence[Job]], Failures]


def update(root: Path, solve: Solve, again: bool = False, prune: bool = False) -> Failures:
    """Solve what is new or has changed, and then let DVC write the report if that is stale."""
    place = Checkout(root := root.resolve())
    with place.exclusive("run"), chdir(root):
        place.end_orphans()
        upgrade()
        failures = solve_stage(solve, again, prune)
        if not _is_reported():
            place.reproduce_all({"LDDM_SURVEY_SOLVED": "1"})
    return failures


def solve_stage(solve: Solve, again: bool = False, prune: bool = False) -> Failures:
    clear_leftovers()
    listing = list_scans(again)
    if prune:
        listing.prune()
    failures = solve(Path.cwd(), listing.jobs) if listing.jobs else {}
    listing.write(failures)
    if not listing.folder.is_dir():
        print(f"warning: the folder of scans, {listing.folder}, is not there", file=sys.stderr)
    if listing.absent:
        kept = "keep their results; `lddm update --prune` removes those"
        print(f"notice: {len(listing.absent)} scans are absent, and {kept}", file=sys.stderr)
    return failures


def _is_reported() -> bool:
    """Asking DVC would take longer than all the rest."""
    with suppress(InputError, KeyError):
        stage = record.read_record(Path("report"))["stages"]["report"]
        files = stage["declared"] | stage["outputs"]
        return bool(record.hash_files(files) == files)
    return False
