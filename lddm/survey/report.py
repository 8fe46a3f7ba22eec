"""The report stage: one page, a table, DVC's metrics, a paragraph of methods, and the record."""

import shlex
from base64 import b64encode
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lddm.core import record
from lddm.core.atomic import replacing, write_json, write_text
from lddm.core.errors import InputError
from lddm.io.tables import write_rows
from lddm.jobs.commands import COMMANDS
from lddm.measure.answer import Line, formatted, lines
from lddm.measure.sampling import in_words
from lddm.survey.methods import methods
from lddm.survey.outcomes import Outcome
from lddm.survey.plot import against_porosity, curves_together
from lddm.survey.receipts import commands_of, folder_of, read_receipt
from lddm.survey.settings import LISTING, PARAMS, RECEIPT, RESULTS, Settings, load
from lddm.survey.tables import rows_of

REPORT = Path("report")
_FILES = (record.NAME, "index.html", "methods.txt", "metrics.json", "results.csv")
_MOST_INLINE = 50
"""Scans whose pictures are in the page itself. With more, it links to them."""
_OF_THE_SCAN = (
    (
        "findings.png",
        "Sections of its greys, with the wall that was found, any mask, and the place of each "
        "finding",
    ),
    ("histogram.png", "The histogram of its greys, and the phases' levels"),
)
_OF_BLOCKS = (
    (
        "subvolumes.png",
        "The test of its size, on equal blocks. If they scatter widely, another sample of this "
        "size would differ",
    ),
    ("sampling.png", "The test of its size, on blocks of three sizes"),
)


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

    def lines(self, command: str) -> list[Line]:
        return lines(self.outcome.best(command), command)

    @property
    def status(self) -> str:
        if not self.summary:
            return "error"
        has_converged = all(each["converged"] for each in self.outcome.summaries.values())
        return "absent" if self.is_absent else "solved" if has_converged else "not converged"

    def pictures(self, is_inline: bool) -> list[tuple[str, str]]:
        """Each one's caption and address. What the commands share comes from the first."""
        names, shown = [*self.outcome.summaries], []
        for name in names:
            folder, own = Path(RESULTS, self.key, folder_of(name)), COMMANDS[name].pictures
            for pattern, caption in (
                *(_OF_THE_SCAN if name == names[0] else ()),
                *own,
                *_OF_BLOCKS,
            ):
                if path := max(folder.glob(pattern), default=None):
                    shown.append(
                        (
                            caption,
                            _inline(path.read_bytes()) if is_inline else f"../{path.as_posix()}",
                        )
                    )
        return shown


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
    sections = [_section(name, solved) for name in COMMANDS]
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {"command": shlex.join, "figure": lambda v: "" if v is None else formatted(v)}
    pages.filters["in_words"] = in_words
    page = pages.get_template("index.html.jinja").render(
        title=Path.cwd().name,
        solved=solved,
        unsolved={s.receipt["name"]: s.receipt["error"] for s in scans if not s.summary} | unlisted,
        sections=[each for each in sections if each["rows"]],
        methods=paragraph,
        commands_of=commands_of,
        is_inline=len(solved) <= _MOST_INLINE,
    )
    write_text(files["index.html"], page.encode(errors="backslashreplace").decode() + "\n")
    _write_record(scans, metrics, files)


def _section(command: str, solved: list[Scan]) -> dict[str, Any]:
    scans = [(scan, scan.lines(command)) for scan in solved if command in scan.outcome.summaries]
    rows = [k for scan, own in scans for k in rows_of(scan, own, scan.outcome.summaries[command])]
    headings = {label: False for row in rows for label in row.values}
    headings |= {k: True for row in rows for k, each in row.values.items() if each.interval}
    plot = against_porosity([(scan.group, own) for scan, own in scans])
    named = [(k.receipt["name"], k.group, k.outcome.summaries[command]) for k, _ in scans]
    pictures = {"plot": plot, "curves": curves_together(COMMANDS[command], named)}
    section = {"name": command, "rows": rows, "has_interval": headings}
    return section | {key: picture and _inline(picture) for key, picture in pictures.items()}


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
