"""Which trainings this run did itself, and which it took over from an earlier commit."""

import json
from pathlib import Path

import pandas as pd


def trainings(receipts: Path) -> pd.DataFrame:
    rows = []
    for path in sorted(receipts.glob("train*.json")):
        receipt = json.loads(path.read_text(encoding="utf-8"))
        rows.append(
            {
                "stage": path.stem,
                "weights": "reused" if "reused" in receipt else "trained in this run",
                "commit": (receipt["context"]["commit"] or "unknown")[:7],
                "started": receipt["started"][:10],
                "processor minutes": round(receipt["processor_seconds"] / 60, 1),
            }
        )
    return pd.DataFrame(rows)


def summary(table: pd.DataFrame) -> str:
    reused = int((table.weights == "reused").sum())
    if not reused:
        return f"All {len(table)} networks were trained in this run."
    return (
        f"Of the {len(table)} trainings, {reused} were reused from earlier runs with the same "
        "settings and data. Everything else, the labels and every score, was computed in this run."
    )
