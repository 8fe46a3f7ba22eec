"""The report stage: one page, a table, DVC's metrics, a paragraph of methods, and the record."""

import shlex
from base64 import b64encode
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lddm.core import record
from lddm.core.atomic import replacing, write_json, write_text
from lddm.core.errors import InputError
from lddm.io.tables import write_rows
from lddm.survey.methods import methods
from lddm.survey.outcomes import Outcome
from lddm.survey.plot import plot_tortuosity
from lddm.survey.quotes import Quote, of_permeability, quotes
from lddm.survey.receipts import commands_of, read_receipt
from lddm.survey.settings import LISTING, PARAMS, RECEIPT, RESULTS, Settings, load

REPORT = Path("report")
_FILES = (record.NAME, "index.html", "methods.txt", "metrics.json", "results.csv")
_MOST_INLINE = 50
"""Scans whose pictures are in the page itself. With more, it links to them."""


@dataclass(frozen=True)
class Scan:
    key: str
    group: str
    is_absent: bool
    receipt: dict[str, Any]
    outcome: Outcome

    @property
    def summary(self) -> Any:
        """That of the first command, for what they all share."""
        return next(iter(self.outcome.summaries.values()), None)

    @cached_property
    def quotes(self) -> list[Quote]:
        return quotes(summary) if (summary := self.outcome.summaries.get("conductivity")) else []

    @cached_property
    def permeabilities(self) -> list[Quote]:
        return of_permeability(self.outcome.summaries.get("permeability"))

    @property
    def status(self) -> str:
        if not self.summary:
            return "error"
        has_converged = all(each["converged"] for each in self.outcome.summaries.values())
        return "absent" if self.is_absent else "solved" if has_converged else "not converged"

    def picture(self, name: str, is_inline: bool) -> str | None:
        if not (path := Path(RESULTS, self.key, name)).exists():
            return None
        return _inline(path.read_bytes()) if is_inline else f"../{path.as_posix()}"


def write_report() -> None:
    """No file of the last report is replaced until all of this one's are written."""
    with ExitStack() as stack:
        _write({name: stack.enter_context(replacing(REPORT / name)) for name in _FILES})


def _write(files: dict[str, Path]) -> None:
    settings, listing = Settings.read(Path()), load(Path(LISTING), "scans")
    scans = [_read(key, listed, settings) for key, listed in listing["scans"].items()]
    solved = [scan for scan in scans if scan.summary]
    unlisted = dict.fromkeys(listing["waiting"], "it is still being written")
    unlisted |= dict.fromkeys(listing["unreadable"], "there is no permission to read it")
    unlisted |= {
        k: f"{why}; the next update will try again" for k, why in listing.get("failed", {}).items()
    }
    rows = [_row(scan) for scan in scans]
    rows += [
        {"scan": name, "group": settings.group_of(name), "status": "waiting", "error": why}
        for name, why in unlisted.items()
    ]
    leading = [key for row in rows for key in row if "_quote" in key]
    write_rows(files["results.csv"], rows, first=["scan", "group", "status", *leading, "findings"])
    metrics = {scan.key: scan.outcome.metrics() for scan in solved}
    write_json(files["metrics.json"], metrics)
    paragraph = methods(
        [scan.outcome.summaries for scan in solved], [scan.receipt for scan in solved]
    )
    write_text(files["methods.txt"], paragraph + "\n")
    plot = plot_tortuosity([(scan.group, each) for scan in solved for each in scan.quotes])
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {"command": shlex.join, "figure": lambda v: "" if v is None else f"{v:.4g}"}
    page = pages.get_template("index.html.jinja").render(
        title=Path.cwd().name,
        solved=solved,
        unsolved={s.receipt["name"]: s.receipt["error"] for s in scans if not s.summary} | unlisted,
        plot=plot and _inline(plot),
        methods=paragraph,
        commands_of=commands_of,
        is_inline=len(solved) <= _MOST_INLINE,
    )
    write_text(files["index.html"], page.encode(errors="backslashreplace").decode() + "\n")
    _write_record(scans, metrics, files)


def _read(key: str, listed: dict[str, Any], settings: Settings) -> Scan:
    """What has been edited since the solve must not get into a new report and its record."""
    receipt = read_receipt(key)
    for name, digest in receipt["outputs"].items():
        if name.endswith(("row.csv", "summary.json")) and record.hash_file(Path(name)) != digest:
            raise InputError(f"{name} is not as it was solved; `lddm update` solves it again")
    outcome, is_absent = Outcome.read(Path(RESULTS, key), receipt), listed.get("is_absent", False)
    return Scan(key, settings.group_of(listed["name"]), is_absent, receipt, outcome)


def _row(scan: Scan) -> dict[str, Any]:
    receipt = scan.receipt
    row = {"scan": receipt["name"], "group": scan.group, "status": scan.status} | scan.outcome.row()
    row |= {"sha256": record.joint_hash(receipt["scan"]), "lddm": receipt["lddm"]["version"]}
    return row | {"error": receipt["error"] or ""}


def _inline(picture: bytes) -> str:
    return f"data:image/png;base64,{b64encode(picture).decode()}"


def _write_record(scans: list[Scan], metrics: dict[str, Any], files: dict[str, Path]) -> None:
    stages, contexts = {}, []
    for scan in scans:
        if scan.receipt["context"] not in contexts:
            contexts.append(scan.receipt["context"])
        own = record.hash_files([f"{RESULTS}/{scan.key}/{RECEIPT}"])
        stages[f"scan@{scan.key}"] = scan.receipt | {
            "context": contexts.index(scan.receipt["context"]),
            "outputs": scan.receipt["outputs"] | own,
        }
    made = {f"{REPORT}/{name}": record.hash_file(files[name]) for name in _FILES[1:]}
    declared = record.hash_files([PARAMS, LISTING])
    stages["report"] = {"inputs": {}, "declared": declared, "outputs": made}
    content = {"format": record.OF_A_SURVEY, "version": record.VERSION, "metrics": metrics}
    write_json(files[record.NAME], content | {"contexts": contexts, "stages": stages})
