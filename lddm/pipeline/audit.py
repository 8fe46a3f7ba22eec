"""The audit of a report against its record, and of the record against itself."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from math import isclose
from pathlib import Path, PurePosixPath
from typing import Any

from lddm.core import record
from lddm.core.errors import InputError

Receipts = Mapping[str, Mapping[str, Any]]
_STATEMENTS = {
    "profile": r": the (\w+) profile",
    "labeller": r"finite elements solved with (\w+)",
    "trainings": r"(?:All|Of the) (\d+) (?:networks were trained|trainings,)",
    "reused": r"(?:All \d+ networks were trained|trainings, (\d+) were reused)",
    "committed": r"scores the committed weights of the profile (\w+)",
}


@dataclass
class Audit:
    verified: int = 0
    changed: list[str] = field(default_factory=list)
    """What differs from the record. Any entry fails the audit."""
    absent: list[str] = field(default_factory=list)
    newer_source: list[str] = field(default_factory=list)
    """Code edited since the run, which leaves the run's own results as they were."""
    trail: list[str] = field(default_factory=list)
    """Where each scan's numbers, or each reused network, came from."""
    unchecked: list[str] = field(default_factory=list)
    """A survey's scans that were not found."""

    def compare(self, name: str, path: Path, digest: str) -> None:
        if not path.is_file():
            self.absent.append(name)
        elif record.hash_file(path) == digest:
            self.verified += 1
        else:
            self.changed.append(name)


@contextmanager
def blaming_the_record(report: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(f"the record {report / record.NAME} is damaged: {error!r}") from error


def audit(report: Path) -> Audit:
    """Check the report, and whatever data and code lie in its checkout. Scans lie outside it."""
    content, result = record.read_record(report), Audit()
    with blaming_the_record(report):
        checkout = _Checkout(report, content["format"] == record.OF_A_SURVEY)
        _check_files(content["stages"], checkout, result)
        result.changed += _changed_metrics(report / "metrics.json", content["metrics"])
        if not checkout.is_survey:
            receipts = record.receipts_of(content)
            result.changed += _changed_receipts(content, receipts, checkout)
            result.changed += _changed_header(content, receipts, report)
            for name in (name for name, each in receipts.items() if "reused" in each):
                _check_reuse(name, receipts[name], checkout, result)
    return result


@dataclass(frozen=True)
class _Checkout:
    report: Path
    is_survey: bool

    def locate(self, name: str) -> Path:
        recorded = PurePosixPath(name)
        if recorded.is_absolute() or ".." in recorded.parts:
            raise InputError(f"the record names {name}, which is outside the checkout")
        folder, depth = ("report", 1) if self.is_survey else ("reports", 2)
        if recorded.parts[0] == folder:  # The report's folder may have been moved or renamed.
            return self.report.joinpath(*recorded.parts[depth:])
        return self.report.joinpath(*[".."] * depth).resolve() / recorded

    def read(self, name: str) -> Any:
        """None if it is absent or damaged, which the hashes have told."""
        with suppress(OSError, json.JSONDecodeError, UnicodeError):
            return json.loads(self.locate(name).read_text(encoding="utf-8"))
        return None


def _check_files(stages: Receipts, checkout: _Checkout, result: Audit) -> None:
    made = {name: digest for stage in stages.values() for name, digest in stage["outputs"].items()}
    given = {
        name: digest
        for stage in stages.values()
        for name, digest in stage["inputs"].items()
        if name.startswith(f"{record.USER_IMAGES.as_posix()}/") and not name.endswith("/README.md")
    }
    for name, digest in (made | given).items():
        result.compare(name, checkout.locate(name), digest)
    for stage, receipt in stages.items():
        # A reused training read another run's files. This run's are those that it was scored on.
        for name, digest in receipt.get("reused", {}).get("inputs", receipt["inputs"]).items():
            if made.get(name, digest) != digest:
                result.changed.append(f"{name}, between the stage that made it and {stage}")
            elif not name.startswith("data/") and name not in result.newer_source:
                path = checkout.locate(name)
                if path.is_file() and record.hash_file(path) != digest:
                    result.newer_source.append(name)


def _changed_metrics(path: Path, metrics: Mapping[str, Any]) -> list[str]:
    try:
        found = record.flatten(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return []  # Already listed, as absent or as changed.
    recorded = record.flatten(metrics)
    return [
        f"{name} in {path.name}: {found.get(name)}, recorded as {recorded.get(name)}"
        for name in sorted(recorded.keys() | found.keys())
        if found.get(name) != recorded.get(name)
    ]


def _changed_receipts(
    content: Mapping[str, Any], receipts: Receipts, checkout: _Checkout
) -> list[str]:
    profile, changed = content["profile"], []
    settings = record.flatten(content["parameters"], f"profiles.{profile}")
    for name, receipt in receipts.items():
        if checkout.read(f"data/{profile}/receipts/{name}.json") not in (None, receipt):
            changed.append(f"the receipt of {name}, which is not that in the record")
        used = record.flatten(receipt.get("reused", receipt).get("parameters", {}))
        changed += [
            f"{key}: {name} ran with {value}, and the record says {settings[key]}"
            for key, value in used.items()
            if settings.get(key, value) != value
        ]
    return changed


def _changed_header(content: Mapping[str, Any], receipts: Receipts, report: Path) -> list[str]:
    if "label" not in receipts and content["version"] == 1:
        return []
    facts, changed = record.header(content["profile"], receipts), []
    if facts["labeller"].lower() != (named := content["parameters"]["labeller"]):
        changed.append(f"the labeller: the record names {named}, and {facts['labeller']} ran")
    for page in filter(Path.is_file, (report / "index.html", report / "report.md")):
        text = page.read_text(encoding="utf-8", errors="replace")
        for key, pattern in _STATEMENTS.items():
            said = (found[1] or "0") if (found := re.search(pattern, text)) else None
            if str(said) != str(facts[key]) and (found or content["version"] > 1):
                changed.append(f"{key} in {page.name}: {said}, recorded as {facts[key]}")
    return changed


def _check_reuse(name: str, receipt: Mapping[str, Any], checkout: _Checkout, result: Audit) -> None:
    reused, commit = receipt["reused"], receipt["context"]["commit"] or "unknown"
    said = f"{name}: reused from commit {commit[:7]}"
    if "inputs" not in reused:
        result.trail.append(f"{said}; this record does not hold the hashes of what it trained on")
        return
    data = {key: digest for key, digest in receipt["inputs"].items() if key in reused["data"]}
    same = [key for key, digest in data.items() if reused["inputs"].get(key) == digest]
    then, now = reused["validation"]["recorded"], reused["validation"]["today"]
    kinds = ", ".join(f"{n} are {how}" for how, n in Counter(reused["data"].values()).items())
    said += f"; of its {len(data)} data files, {kinds}" * bool(data)
    result.trail.append(f"{said}; its validation error was {then:.4g}, and is {now:.4g}")
    if set(same) != {key for key, how in reused["data"].items() if how == "identical"}:
        result.changed.append(f"the data that {name} trained on")
    if not isclose(then, now, rel_tol=record.RESCORED_WITHIN):
        result.changed.append(f"the validation error of {name}")
    kept = checkout.read(f"{reused['from']}/kept.json")
    original = {key: value for key, value in receipt.items() if key != "reused"}
    is_this_run = kept and kept["receipt"]["outputs"] == receipt["outputs"]
    if is_this_run and kept["receipt"] != original:
        result.changed.append(f"the receipt of {name}, which is not that in {reused['from']}")
