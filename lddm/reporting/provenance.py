"""What a report says of its own run: its trainings, and how its settings differ."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from lddm.core import record
from lddm.reporting.pages import Section
from lddm.running.run import Run

REFERENCE = "cpu"


def statement(facts: Mapping[str, Any]) -> str:
    """From `lddm.core.record.header`, in the words that the audit looks for."""
    trainings = f"All {facts['trainings']} networks were trained in this run."
    if facts["reused"]:
        trainings = (
            f"Of the {facts['trainings']} trainings, {facts['reused']} were reused from earlier "
            "runs with the same settings and data, and were scored again. Everything else, the "
            "labels and every score, was computed in this run."
        )
    if facts["committed"]:
        trainings += (
            " Those trainings are too short to judge, so this report scores the committed weights "
            f"of the profile {facts['committed']} in their place."
        )
    return f"{trainings} The file record.json traces every number, and lddm audit checks it."


def sections(run: Run[Any], receipts: Mapping[str, Any]) -> Iterator[Section]:
    if len(differences := _differences(run)):
        text = f"Each setting that differs from the reference run's, the profile {REFERENCE}."
        yield Section("Settings", text, differences)
    yield Section(
        "Trainings",
        "This run's training stages, each with the commit whose code it ran. The record has its "
        "settings and the hashes of that code.",
        pd.DataFrame(_training(k, v) for k, v in receipts.items() if record.is_training(k)),
    )


def _training(stage: str, receipt: Mapping[str, Any]) -> dict[str, Any]:
    scores = receipt.get("reused", {}).get("validation", {})
    return {
        "stage": stage,
        "weights": "reused" if "reused" in receipt else "trained in this run",
        "commit": (receipt["context"]["commit"] or "unknown")[:7],
        "started": receipt["started"][:10],
        "processor minutes": round(receipt["processor_seconds"] / 60, 1),
    } | {f"validation, {when}": error for when, error in scores.items()}


def _differences(run: Run[Any]) -> pd.DataFrame:
    reference = run.parameters.profiles.get(REFERENCE, run.settings)
    here, there = (record.flatten(each.model_dump()) for each in (run.settings, reference))
    rows = [
        (key, _formatted(value), _formatted(there[key]))
        for key, value in here.items()
        if key in there
    ]
    return pd.DataFrame([k for k in rows if k[1] != k[2]], columns=["setting", "here", REFERENCE])


def _formatted(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    return (
        "unset" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    )
