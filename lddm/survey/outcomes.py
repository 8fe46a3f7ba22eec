"""What a scan's commands left in its folder, as a row of the table and as metrics."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lddm.flow.result import MILLIDARCY
from lddm.survey import quotes
from lddm.survey.receipts import ROW, Receipt, commands_of, folder_of

_ELECTRODE_METRICS = (
    "porosity",
    "specific_area",
    "particle_radius",
    "tortuosity",
    "electrode_tortuosity",
)


@dataclass(frozen=True)
class Outcome:
    """Both are by command, and are empty if the scan could not be solved."""

    summaries: dict[str, Any]
    rows: dict[str, dict[str, Any]]

    @classmethod
    def read(cls, folder: Path, receipt: Receipt) -> "Outcome":
        names = [] if receipt["error"] else [line[1] for line in commands_of(receipt)]
        places = {name: folder / folder_of(name) for name in names}
        summaries = {k: json.loads((v / "summary.json").read_bytes()) for k, v in places.items()}
        return cls(summaries, {name: read_rows(place / ROW)[0] for name, place in places.items()})

    @property
    def findings(self) -> list[dict[str, Any]]:
        found = (
            each for summary in self.summaries.values() for each in summary.get("findings", ())
        )
        return [*{each["message"]: each for each in found}.values()]

    def row(self) -> dict[str, Any]:
        """The values to quote come first. The conductivity's columns have no prefix."""
        row = quotes.columns(summary) if (summary := self.summaries.get("conductivity")) else {}
        for each in quotes.of_permeability(self.summaries.get("permeability")):
            row |= each.columns(f"permeability_k{each.axis}")
        for name, own in self.rows.items():
            prefix = f"{name}_" * (name != "conductivity")
            row |= {prefix + k: _number(v) for k, v in own.items() if k not in ("file", "error")}
        return row | {"findings": "; ".join(f"{k['kind']}, {k['effect']}" for k in self.findings)}

    def metrics(self) -> dict[str, float]:
        found: dict[str, Any] = (
            quotes.metrics(summary) if (summary := self.summaries.get("conductivity")) else {}
        )
        for each in quotes.of_permeability(self.summaries.get("permeability")):
            found[f"permeability_k{each.axis}_quote"] = each.k
            if each.k is not None and self.summaries["permeability"]["unit"]:
                found[f"permeability_k{each.axis}_mD"] = each.k / MILLIDARCY
        if summary := self.summaries.get("electrode"):
            found |= {f"electrode_{key}": summary[key] for key in _ELECTRODE_METRICS}
            if summary["unit"] and summary["particle_radius"]:
                found["electrode_particle_radius_um"] = 1e6 * summary["particle_radius"]
        return {key: value for key, value in found.items() if value is not None}


def read_rows(path: Path) -> list[dict[str, Any]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _number(cell: str) -> Any:
    try:
        return float(cell)
    except ValueError:
        return cell
