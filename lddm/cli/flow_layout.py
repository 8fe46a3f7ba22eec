"""The summary of ``lddm permeability`` as text, and as a row of a table."""

from pathlib import Path
from typing import Any

from lddm.cli import output
from lddm.cli.layout import Summary, block_lines, cells_word, listed_findings, scan_lines, spelt


def unit_of(summary: Summary) -> str:
    is_in_cells = summary["length_unit"] == "cell widths"
    return summary["unit"] or (f"{cells_word(summary)}²" if is_in_cells else "units²")


def describe(summary: Summary, is_batch: bool, out: Path | None) -> str:
    head, own = {"file": summary["file"]} if is_batch else {}, summary["within_mask"] or summary
    for kind, size in output.size_of(summary["shape"]).items():
        head[kind] = f"{size}, {summary['sides']} sides"
    head |= output.cell_of(summary)
    if fraction := summary["mask_fraction"]:
        head["mask"] = f"fills {fraction:.2%} of the box; the porosities are those inside it"
    head["porosity"] = f"{own['porosity']:.2%} on the {cells_word(summary)}"
    if own["specimen_porosity"] is not None:
        head["porosity"] += f", and {own['specimen_porosity']:.2%} in the specimen"
    head["connected"] = ", ".join(f"{k[1]} {v:.2%}" for k, v in own["connected_porosity"].items())
    if widths := [f"{k[1]} {v:.1f}" for k, v in summary["throat_width"].items() if v]:
        head["throats"] = f"{', '.join(widths)} {cells_word(summary)} wide"
    tail, tensor = dict[str, str](), summary["tensor"]
    for i, j in ((0, 1), (0, 2), (1, 2))[: 2 * len(tensor) - 3] if tensor is not None else ():
        if tensor[i, j] == tensor[i, j]:
            tail |= {f"k{'xyz'[i]}{'xyz'[j]}": f"{tensor[i, j]:.3g} {unit_of(summary)}"}
    tail |= {"frame": summary["frame"]} if tail else {}
    steps = ", ".join(map(str, summary["iterations"].values()))
    tail |= block_lines(summary)
    tail["solver"] = (
        f"{'converged' if summary['converged'] else 'NOT CONVERGED'}, after {steps} iterations"
    )
    tail |= {"written to": str(out)} if out else {}
    parts = (
        output.aligned(head | scan_lines(summary)),
        _table(summary),
        _legend(summary),
        output.aligned(tail),
    )
    return "\n\n".join(parts) + "\n" * is_batch


def table_row(summary: Summary) -> dict[str, Any]:
    row = {
        "file": summary["file"],
        "shape": "x".join(map(str, summary["shape"])),
        "unit": unit_of(summary),
    }
    row |= _numbers(summary)
    if within := summary["within_mask"]:
        row["mask_fraction"] = summary["mask_fraction"]
        row |= {f"within_mask_{key}": value for key, value in _numbers(within).items()}
    for name in summary["array_axes"]:
        row |= {
            f"{name}_blocks_{k}": v for k, v in summary.get("subvolumes", {}).get(name, {}).items()
        }
    return row | {
        "findings": listed_findings(summary),
        "converged": summary["converged"],
        "error": "",
    }


def _numbers(summary: Summary) -> dict[str, Any]:
    row = {}
    for name in summary["iterations"]:
        for suffix, (specimen, span, value) in _values(summary, name).items():
            if summary["specimen"]:
                row[f"{name}_specimen{suffix}"] = specimen
                row[f"{name}_specimen_low{suffix}"], row[f"{name}_specimen_high{suffix}"] = (
                    span or (None, None)
                )
            row[name + suffix] = value
        row[f"connected_porosity_{name[1]}"] = summary["connected_porosity"][name]
        row[f"throat_width_{name[1]}"] = summary["throat_width"][name]
    return row | {key: summary[key] for key in ("porosity", "specimen_porosity")}


def _values(summary: Summary, name: str) -> dict[str, tuple[Any, ...]]:
    """The specimen's, its interval and the plain value, by their keys' endings."""
    plain = {"": summary[name]} | (
        {"_millidarcies": summary["millidarcies"][name]} if summary["unit"] else {}
    )
    return {
        suffix: (
            *((summary[key + suffix] or {}).get(name) for key in ("specimen", "specimen_interval")),
            value,
        )
        for suffix, value in plain.items()
    }


def _has_specimen(summary: Summary) -> bool:
    return any((summary["specimen"] or {}).values())


def _table(summary: Summary) -> str:
    within = summary["within_mask"]
    rows = [["", "array axis", "specimen", "interval", f"on the {cells_word(summary)}", ""]]
    for numbers, whose in [(within, ""), (summary, " of the box")] if within else [(summary, "")]:
        rows += [
            [
                name + whose,
                str(axis),
                *map(spelt, values, (3, 3, 4)),
                "mD" if suffix else unit_of(summary),
            ]
            for name, axis in summary["array_axes"].items()
            for suffix, values in _values(numbers, name).items()
            if values[-1] is not None
        ]
    shown = [1, *[2, 3] * _has_specimen(summary), 4, 5]
    widths = {0: 14 + bool(within)} | {k: max(len(row[k]) + 3 for row in rows) for k in shown}
    return "\n".join(
        "".join(row[k].ljust(width) for k, width in widths.items()).rstrip() for row in rows
    )


def _legend(summary: Summary) -> str:
    lines = {}
    if _has_specimen(summary):
        lines["specimen"] = (
            f"quote this: the smooth thing that was scanned, by {summary['specimen_method']}"
        )
        lines["interval"] = "holds the specimen's true value in about nine simulated scans of ten"
    lines[f"on the {cells_word(summary)}"] = "the plain solve, as other tools print it"
    if summary["within_mask"]:
        lines["of the box"] = "counts what lies outside the mask as solid"
    if not _has_specimen(summary):
        how = (
            "see the warning" if summary["specimen"] else "give the grey scan with --threshold auto"
        )
        lines["note"] = f"these are the image's numbers. For the specimen's, {how}"
    if not summary["unit"]:
        lines["unit"] = "for m² and millidarcies, give --pixel-size with a unit, as in 2.5um"
    return output.aligned(lines)
