"""Which trainings this run did itself, and which it took over from an earlier commit."""

import json
from pathlib import Path
from typing import Any

import pandas as pd


def read_receipts(folder: Path) -> dict[str, Any]:
    return {path.stem: json.loads(path.read_bytes()) for path in sorted(folder.glob("*.json"))}


def trainings(folder: Path) -> pd.DataFrame:
    rows = [
        {
            "stage": name,
            "weights": "reused" if "reused" in receipt else "trained in this run",
            "commit": (receipt["context"]["commit"] or "unknown")[:7],
            "started": receipt["started"][:10],
            "processor minutes": round(receipt["processor_seconds"] / 60, 1),
        }
        | {
            f"validation, {k}": v
            for k, v in receipt.get("reused", {}).get("validation", {}).items()
        }
        for name, receipt in read_receipts(folder).items()
        if name.startswith("train")
    ]
    return pd.DataFrame(rows)
