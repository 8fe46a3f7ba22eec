"""The summary of ``lddm conductivity`` as text, and as a row of a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lddm.cli import output

Summary = Mapping[str, Any]
_COLUMNS = {
    "specimen": "specimen",
    "specimen_interval": "interval",
    "estimate": "estimate",
    "bounds": "bounds",
}
_MOST_PAIRS = 6
_HOW_TO_GET_A_SPECIMEN = "give the grey scan with --threshold auto, or --specimen"


def describe(summary: Summary, is_batch: bool, out: Path | None) -> str:
    head = {"file": summary["file"]} if is_batch else {}
    table, legend = _table(summary), _legend(summary)
    fraction, tensor, of_box = summary["mask_fraction"], summary["tensor"], _averages(summary)
    summary = {**summary, **(summary["within_mask"] or {}), "sampling": summary["sampling"]}
    for kind, size in output.size_of(summary["shape"]).items():
        head[kind] = f"{size}, {summary['sides']} sides"
    head |= output.cell_of(summary)
    if fraction:
        head["mask"] = f"fills {fraction:.2%} of the box; the fractions are those inside it"
    if fractions := summary["phase_fractions"]:
        head["phases"] = ", ".join(f"{part:.2%} at {value:g}" for value, part in fractions.items())
    if fractions and 0 in fractions and (connected := summary["connected_fractions"]):
        head["connected"] = "; ".join(
            f"{name[1]} " + ", ".join(f"{part:.2%} at {value:g}" for value, part in parts.items())
            for name, parts in connected.items()
        )
    head |= scan_lines(summary)
    if parts := summary["specimen_fractions"]:
        shares = ", ".join(f"{part:.2%} label {label:g}" for label, part in parts.items())
        head["specimen"] = (
            f"{shares}; surface area {summary['surface_area']:.4g} per {_length_word(summary)}"
        )
    if (areas := summary["interface_areas"]) and 1 < len(areas) <= _MOST_PAIRS:
        listed = ", ".join(f"{pair} {area:.4g}" for pair, area in areas.items())
        head["areas"] = f"{listed} per {_length_word(summary)}, between these labels"
    tail = {}
    if exponents := {k: b for k, b in (summary["bruggeman_exponent"] or {}).items() if b}:
        listed = ", ".join(f"{name[1]} {b:.4g}" for name, b in exponents.items())
        tail["Bruggeman"] = f"{listed}  (b in k = a * fraction^b, for the specimen)"
    if tensor is not None:
        for i, j in ((0, 1), (0, 2), (1, 2))[: 2 * len(tensor) - 3]:
            if tensor[i, j] == tensor[i, j]:
                tail[f"k{'xyz'[i]}{'xyz'[j]}"] = f"{tensor[i, j]:.6g}"
    if tensor is not None or summary["voigt"] is not None:
        tail["frame"] = summary["frame"]
    tail |= of_box
    if any(summary["tortuosity"] or ()):
        tail["tortuosity"] = "is the total fraction, with isolated parts, times a / k"
        tail["F"] = "is the formation factor, a / k"
    if exponents := {k: m for k, m in (summary["cementation_exponent"] or {}).items() if m}:
        spans = {k: v for k, v in summary["cementation_exponent_interval"].items() if v and all(v)}
        listed = ", ".join(
            f"{k[1]} {m:.4g}" + (f" ({spelt(spans[k], 4)})" if k in spans else "")
            for k, m in exponents.items()
        )
        tail["Archie's m"] = f"{listed}  (F = porosity^-m, for the value to quote)"
    tail |= block_lines(summary)
    tail["flux balance"] = f"{summary['flux_balance']:.1e}"
    tail["solver"] = output.status(summary, summary["method"] in summary["networks"])
    tail |= {"written to": str(out)} if out else {}
    return (
        "\n\n".join([output.aligned(head), table, legend, output.aligned(tail)]) + "\n" * is_batch
    )


def _length_word(summary: Summary) -> str:
    is_in_cells = summary["physical_pixel_size"][0] == 1
    return summary["unit"] or (cells_word(summary)[:-1] if is_in_cells else "unit of length")


def scan_lines(summary: Summary) -> dict[str, str]:
    head = {}
    if greys := summary["greys"]:
        levels = ", ".join(
            f"label {label:g} at {level:.5g}" for label, level in greys["levels"].items()
        )
        cuts = ", ".join(f"{level:.5g}" for level in greys["threshold"])
        blur = ", ".join(f"{width:.2f}" for width in greys["blur"])
        head["greys"] = f"{levels}; threshold {cuts}"
        head["scan"] = f"noise {greys['noise']:.3g}; blur {blur} {cells_word(summary)}"
    if summary["findings"]:
        head["findings"] = f"{listed_findings(summary)}  (see the warnings)"
    return head


def block_lines(summary: Summary) -> dict[str, str]:
    tail = {}
    for name in summary["array_axes"] if "subvolumes" in summary else ():
        count, spread = summary["subvolumes"]["blocks"], summary["subvolumes"][name]
        tail[f"{name} in blocks"] = (
            "{mean:.4g} with a standard deviation of {standard_deviation:.2g}, from {least:.4g} to "
            "{most:.4g}".format(**spread)
            + f" ({count} blocks)"
        )
    for name, found in (summary.get("sampling") or {}).items():
        tail[f"{name} sampling"] = "too few blocks lie inside the sample and conduct"
        if found:
            needed = " x ".join(map(str, found["shape_for_5_percent"]))
            tail[f"{name} sampling"] = (
                f"±{found['error']:.1%} from the mean of many samples of this size, apart from "
                f"any interval; ±5% needs {needed}"
            )
    return tail


def _averages(summary: Summary) -> dict[str, str]:
    lines = {}
    if summary["principal_values"] is not None:
        pairs = zip(summary["principal_values"], summary["principal_directions"], strict=True)
        for k, (value, direction) in enumerate(pairs, 1):
            along = ", ".join(f"{part:.3f}" for part in direction.round(3) + 0.0)
            lines[f"principal {k}"] = f"{value:.6g} along ({along})"
    for name, meaning in (("voigt", "the mean of a"), ("reuss", "its harmonic mean")):
        if summary[name] is not None:
            diagonal = zip("xyz", summary[name].diagonal(), strict=False)
            lines[name.title()] = ", ".join(f"k{k} {a:.6g}" for k, a in diagonal) + f"  ({meaning})"
    return lines


def table_row(summary: Summary) -> dict[str, Any]:
    row = {"file": summary["file"], "shape": "x".join(map(str, summary["shape"]))}
    for name in summary["array_axes"]:
        for label, (specimen, span, estimate, bounds, value) in _quantities(summary, name).items():
            key = label.replace("F ", "formation factor ").replace(" ", "_")
            if summary["specimen"]:
                row[f"{key}_specimen"] = specimen
                row[f"{key}_specimen_low"], row[f"{key}_specimen_high"] = span or (None, None)
            row[key], row[f"{key}_estimate"] = value, estimate
            row[f"{key}_lower"], row[f"{key}_upper"] = bounds or (None, None)
        row[f"formation_factor_{name[1]}"] = _along(summary, "formation_factor", name)
        if summary["cementation_exponent"]:
            key, span = (
                f"cementation_exponent_{name[1]}",
                summary["cementation_exponent_interval"][name],
            )
            row[key] = summary["cementation_exponent"][name]
            row[f"{key}_low"], row[f"{key}_high"] = span or (None, None)
        if found := (summary["sampling"] or {}).get(name):
            row[f"{name}_sampling_error"] = found["error"]
        if summary["bruggeman_exponent"]:
            row[f"bruggeman_exponent_{name[1]}"] = summary["bruggeman_exponent"][name]
        for value, part in (summary["connected_fractions"] or {}).get(name, {}).items():
            row[f"connected_{name[1]}_{value:g}"] = part
        for key, value in summary.get("subvolumes", {}).get(name, {}).items():
            row[f"{name}_blocks_{key}"] = value
    row |= {
        f"fraction_{value:g}": part for value, part in (summary["phase_fractions"] or {}).items()
    }
    row |= {key: summary[key] for key in ("porosity", "specimen_porosity") if summary[key]}
    row |= {f"area_{pair}": area for pair, area in (summary["interface_areas"] or {}).items()}
    if parts := summary["specimen_fractions"]:
        row |= {f"specimen_fraction_{label:g}": part for label, part in parts.items()}
        row |= {"surface_area": summary["surface_area"], "unit": summary["unit"]}
    if within := summary["within_mask"]:
        row["mask_fraction"] = summary["mask_fraction"]
        own = table_row({**summary, **within})
        row |= {
            f"within_mask_{k}": v
            for k, v in own.items()
            if isinstance(v, float) and "_blocks_" not in k
        }
    return row | {
        "findings": listed_findings(summary),
        "converged": summary["converged"],
        "error": "",
    }


def listed_findings(summary: Summary) -> str:
    return "; ".join(f"{each.kind}, {each.effect}" for each in summary["findings"])


def _along(summary: Summary, key: str, name: str) -> Any:
    return summary[key] and summary[key]["xyz".index(name[1])]


def _quantities(summary: Summary, name: str) -> dict[str, tuple[Any, ...]]:
    """The `_COLUMNS` and the plain value of k, and of any tortuosity."""

    def found(prefix: str) -> list[Any]:
        return [(summary[prefix + key] or {}).get(name) for key in _COLUMNS]

    rows = {name: (*found(""), summary[name])}
    if summary["tortuosity"]:
        for label, key in (("tortuosity", "tortuosity"), ("F", "formation_factor")):
            rows[f"{label} {name[1]}"] = (*found(f"{key}_"), _along(summary, key, name))
    return rows


def cells_word(summary: Summary) -> str:
    return "voxels" if len(summary["shape"]) == 3 else "pixels"


def _has_specimen(summary: Summary) -> bool:
    return any((summary["specimen"] or {}).values())


def _has_estimate(summary: Summary) -> bool:
    """Most samples of matrices have none."""
    found = summary["estimate"] or {}
    return bool(found) and (summary["voigt"] is None or any(found.values()))


def _plain_heading(summary: Summary) -> str:
    return f"on the {'refined ' * (summary['refine'] > 1)}{cells_word(summary)}"


def _table(summary: Summary) -> str:
    def rows_of(numbers: Summary, suffix: str) -> list[list[str]]:
        rows = (
            [label + suffix, str(axis), *map(spelt, values, (4, 4, 4, 6, 6))]
            for name, axis in summary["array_axes"].items()
            for label, values in _quantities(numbers, name).items()
            if values[-1] is not None and (label == name or not suffix)
        )
        return sorted(rows, key=lambda row: ("ktF".index(row[0][0]), row))

    within = summary["within_mask"]
    rows = [["", "array axis", *_COLUMNS.values(), _plain_heading(summary)]]
    rows += (
        rows_of(within, "") + rows_of(summary, " of the box") if within else rows_of(summary, "")
    )
    shown = [True, *[_has_specimen(summary)] * 2, _has_estimate(summary), summary["bounds"], True]
    widths = {k: max(len(row[k]) + 3 for row in rows) for k in range(1, 7) if shown[k - 1]}
    return "\n".join(
        f"{row[0]:<{14 + bool(within)}}"
        + "".join(row[k].ljust(width) for k, width in widths.items()).rstrip()
        for row in rows
    )


def _legend(summary: Summary) -> str:
    lines, cells = {}, cells_word(summary)
    if _has_specimen(summary):
        lines["specimen"] = (
            f"quote this: the smooth thing that was scanned, by {summary['specimen_method']}"
        )
        lines["interval"] = "holds the specimen's true value in about nine simulated scans of ten"
    if _has_estimate(summary):
        lines["estimate"] = f"the exact value for the image, whose {cells} make a staircase"
    if summary["bounds"]:
        lines["bounds"] = "are proved for that staircase; the specimen may lie outside them"
    lines[f"on the {cells}"] = "the plain solve, as other tools print it"
    if summary["within_mask"]:
        lines["of the box"] = "counts what lies outside the mask as an insulator"
        if any(summary["within_mask"][name] is None for name in summary["array_axes"]):
            lines["of the box"] += (
                "; the sample has a k of its own only where its section is constant"
            )
    if not _has_specimen(summary) and summary["voigt"] is None:
        how = "see the warning" if summary["specimen"] else _HOW_TO_GET_A_SPECIMEN
        lines["note"] = f"these are the image's numbers. For the specimen's, {how}"
    return output.aligned(lines)


def spelt(value: Any, digits: int) -> str:
    if value is None:
        return "-"
    return " to ".join(
        f"{each:.{digits}g}" for each in (value if isinstance(value, tuple) else [value])
    )
