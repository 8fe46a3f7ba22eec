"""The table of one property on a survey's page: a row for each scan and axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lddm.measure.answer import Line, source
from lddm.measure.plots import label_of
from lddm.measure.quantity import Quantity


@dataclass(frozen=True)
class TableRow:
    scan: Any
    axis: str
    values: dict[str, Quantity]
    """By their headings, in customary units."""
    source: str
    sampling_error: float | None


def rows_of(scan: Any, lines: Sequence[Line], summary: Any) -> list[TableRow]:
    rows, errors = (
        [],
        (summary.get("within_mask") or {}).get("sampling") or summary.get("sampling") or {},
    )
    for axis in dict.fromkeys(line.axis for line in lines if line.axis) or [""]:
        own = [line for line in lines if line.axis in ("", axis)]
        error = next(
            (errors[line.key] for line in own if line.key in errors and line.quantity.value), None
        )
        sources = " and ".join(
            dict.fromkeys(
                source(k.quantity) for k in own if k.axis == axis and k.quantity.value is not None
            )
        )
        values = {label_of(line): line.quantity for line in own}
        rows.append(TableRow(scan, axis, values, sources or "withheld", error and error["error"]))
    return rows
