"""The summary of ``lddm conductivity`` as text, and as a row of a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lddm.cli import output

Summary = Mapping[str, Any]


def describe(summary: Summary, is_batch: bool, out: Path | None) -> str:
    head = {"file": summary["file"]} if is_batch else {}
    for kind, size in output.size_of(summary["shape"]).items():
        head[kind] = f"{size}, {summary['sides']} sides"
    if fractions := summary["phase_fractions"]:
        head["phases"] = ", ".join(f"{part:.2%} at {value:g}" for value, part in fractions.items())
    if fractions and 0 in fractions and (connected := summary["connected_fractions"]):
        head["connected"] = "; ".join(
            f"{name[1]} " + ", ".join(f"{part:.2%} at {value:g}" for value, part in parts.items())
            for name, parts in connected.items()
        )
    tail = {}
    if (tensor := summary["tensor"]) is not None:
        for i, j in ((0, 1), (0, 2), (1, 2))[: 2 * len(tensor) - 3]:
            if tensor[i, j] == tensor[i, j]:
                tail[f"k{'xyz'[i]}{'xyz'[j]}"] = f"{tensor[i, j]:.6g}  (y points up)"
    if summary["tortuosity"]:
        factors = (
            f"{name[1]} {_along(summary, 'formation_factor', name):.6g}"
            for name in summary["array_axes"]
        )
        tail["tortuosity"] = "is the total fraction, with isolated parts, times a / k"
        tail["a / k"] = ", ".join(factors) + "  (the formation factor)"
    for name in summary["array_axes"] if "subvolumes" in summary else ():
        count, spread = summary["subvolumes"]["blocks"], summary["subvolumes"][name]
        tail[f"{name} in blocks"] = (
            "{mean:.4g} with a standard deviation of {standard_deviation:.2g}, from {least:.4g} to "
            "{most:.4g}".format(**spread)
            + f" ({count} blocks)"
        )
    tail["flux balance"] = f"{summary['flux_balance']:.1e}"
    tail["solver"] = output.status(summary)
    tail |= {"written to": str(out)} if out else {}
    return (
        "\n\n".join([output.aligned(head), _table(summary), output.aligned(tail)]) + "\n" * is_batch
    )


def table_row(summary: Summary) -> dict[str, Any]:
    if "error" in summary:
        return dict(summary)
    row = {"file": summary["file"], "shape": "x".join(map(str, summary["shape"]))}
    for name in summary["array_axes"]:
        for label, (estimate, bounds, value) in _quantities(summary, name).items():
            key = label.replace(" ", "_")
            row[key], row[f"{key}_estimate"] = value, estimate
            row[f"{key}_lower"], row[f"{key}_upper"] = bounds or (None, None)
        row[f"formation_factor_{name[1]}"] = _along(summary, "formation_factor", name)
        for value, part in (summary["connected_fractions"] or {}).get(name, {}).items():
            row[f"connected_{name[1]}_{value:g}"] = part
        for key, value in summary.get("subvolumes", {}).get(name, {}).items():
            row[f"{name}_blocks_{key}"] = value
    row |= {
        f"fraction_{value:g}": part for value, part in (summary["phase_fractions"] or {}).items()
    }
    return row | {"converged": summary["converged"], "error": ""}


def _along(summary: Summary, key: str, name: str) -> Any:
    return summary[key] and summary[key]["xyz".index(name[1])]


def _quantities(summary: Summary, name: str) -> dict[str, tuple[Any, Any, float]]:
    """The estimate, the bounds and the plain value of k, and of any tortuosity."""

    def found(prefix: str) -> tuple[Any, Any]:
        return (summary[f"{prefix}estimate"] or {}).get(name), (
            summary[f"{prefix}bounds"] or {}
        ).get(name)

    rows = {name: (*found(""), summary[name])}
    if summary["tortuosity"]:
        rows[f"tortuosity {name[1]}"] = (*found("tortuosity_"), _along(summary, "tortuosity", name))
    return rows


def _table(summary: Summary) -> str:
    cells = "voxels" if len(summary["shape"]) == 3 else "pixels"
    refined = "refined " if summary["refine"] > 1 else ""
    rows = [
        [
            label,
            str(axis),
            "-" if estimate is None else f"{estimate:.4g}",
            _interval(bounds),
            f"{value:.6g}",
        ]
        for name, axis in summary["array_axes"].items()
        for label, (estimate, bounds, value) in _quantities(summary, name).items()
    ]
    rows = [["", "array axis", "estimate", "bounds", f"on the {refined}{cells}"], *sorted(rows)]
    hidden = {2: summary["estimate"] is None, 3: summary["bounds"] is None}
    widths = {k: max(len(row[k]) + 3 for row in rows) for k in range(1, 5) if not hidden.get(k)}
    return "\n".join(
        f"{row[0]:<14}" + "".join(row[k].ljust(width) for k, width in widths.items()).rstrip()
        for row in rows
    )


def _interval(bounds: tuple[float, float] | None) -> str:
    return "-" if bounds is None else "{:.6g} to {:.6g}".format(*bounds)
