"""``lddm audit``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from lddm.core.errors import InputError, listing

AUDIT_FAILED, AUDIT_INCOMPLETE = 1, 4


def audit(
    report: Annotated[Path, Argument(help="A survey's report, or reports/cpu.")],
    scans: Annotated[
        Path | None, Option(metavar="FOLDER", help="Where a survey's scans are now.")
    ] = None,
    rerun: Annotated[bool, Option("--rerun", help="Solve the scans again, and compare.")] = False,
) -> None:
    """Check a report's numbers and files against the record of its run."""
    from lddm.core import record
    from lddm.pipeline.audit import audit as check

    result = check(report)
    if is_survey := record.read_record(report)["format"] == record.OF_A_SURVEY:
        from lddm.survey.audit import check_scans

        check_scans(report, result, scans, rerun)
    elif scans or rerun:
        raise InputError(
            f"--scans and --rerun are for a survey's report, and {report} is a study's"
        )
    data = [name for name in result.absent if name.startswith("data/")]
    lines = [*result.trail, *(f"CHANGED {name}" for name in result.changed)]
    lines += [f"absent {name}" for name in result.absent if name not in data]
    if data:
        lines.append(f"absent, as in a fresh clone: {listing(data, 3)}")
    if result.newer_source:
        lines.append(f"source edited since the run: {listing(result.newer_source, 30)}")
    counts = (
        f"{result.verified} files match, {len(result.changed)} changes, {len(result.absent)} absent"
    )
    if result.unchecked:
        lines.append(f"not found: {listing(result.unchecked)}; give their folder with --scans")
        counts += f"; {len(result.unchecked)} scans were not checked"
    elif is_survey and not result.trail:
        counts += "; the survey has no scan to check"
    verdict, status = "passed", 0
    if result.changed:
        verdict, status = "FAILED", AUDIT_FAILED
    elif is_survey and (result.unchecked or not result.trail):
        verdict, status = "INCOMPLETE", AUDIT_INCOMPLETE
    print(*lines, f"audit {verdict}: {counts}", sep="\n")
    raise Exit(status)
