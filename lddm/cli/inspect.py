"""``lddm inspect``."""

import shlex
from collections.abc import Mapping
from dataclasses import fields
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from lddm.cli import options as o
from lddm.cli.reading import Reading, with_reading

if TYPE_CHECKING:
    from lddm.core.arrays import Array

_BAR = 40
_AXES = {"C": "channel", "T": "time", "S": "colour", "M": "matrix", "X": "x", "Y": "y"}


@with_reading
def inspect(
    file: Annotated[Path, Argument(help=o.FORMATS)],
    reading: Reading,
    out: Annotated[
        Path | None,
        o.panel("Output", "A folder for a picture of three sections.", metavar="FOLDER"),
    ] = None,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Say what a file holds and how to solve it, without solving anything."""
    from lddm.cli import folder, output
    from lddm.core.atomic import replacing
    from lddm.io import overview

    if out:
        folder.check_file("--out", out / "sections.png", force)
    summary, values = _summary(file, reading)
    lines = _lines(summary)
    if out:
        with replacing(out / "sections.png") as temporary:
            sides = summary["pixel_size"]
            ruler = overview.ruler_of(sides, summary["unit"], sides)
            overview.write_picture(temporary, overview.of_values(values, sides), ruler)
        lines["written to"] = str(out / "sections.png")
    print(output.to_json(summary) if as_json else output.aligned(lines))


def _summary(file: Path, reading: Reading) -> tuple[dict[str, Any], "Array"]:
    import numpy as np

    from lddm.cli.conditions import parse_pixel_size
    from lddm.core import memory
    from lddm.core.ranks import Ranks
    from lddm.effective.conductivity import default_tol
    from lddm.io import images, inspection
    from lddm.io.formats import blaming, read_picture
    from lddm.io.picture import Picture
    from lddm.sample.sample import cell_shape, check_mask
    from lddm.volumes.method import bytes_needed, precision

    plan = images.whole_if_it_fits
    picture, header = read_picture(file, reading.selection, plan)
    shape = cell_shape(picture.values.shape)
    if reading.pixel_size:
        size: dict[str, Any] = {"pixel_size": parse_pixel_size(reading.pixel_size, len(shape))}
    else:
        size = images.cell_size(file, header, len(shape))
    sides = size.get("pixel_size", [1.0] * len(shape))
    mask = reading.outline(shape, plan, Ranks())
    inside = None if mask is None else check_mask(mask, shape, sides)
    if picture.has_display_table and picture.aliases is not None:
        picture = Picture(picture.aliases)
    with blaming(file):
        if (present := images.present_cells(file, picture, header.no_data)) is not None:
            inside = present if inside is None else inside & present
        found = inspection.contents(picture, inside, not reading.values)
    share = 1.0
    if reading.phases or reading.values:
        sample = reading.read(file, plan, Ranks()).sample
        conducts = np.asarray(sample.conductivity(np.float32).reshape(*shape, -1).any(axis=-1))
        found["percolates"] = {"all that conducts": inspection.percolating(conducts, None)}
        share = float(conducts.mean())
    cells = prod(shape)
    needed = bytes_needed(cells, precision(cells, default_tol("volumes", 3)), share=share)
    summary = {"file": str(file), "shape": shape, "stored_axes": header.axes, "pixel_size": sides}
    summary |= {
        "has_pixel_size": bool(size),
        "unit": size.get("unit"),
        "dtype": picture.values.dtype.name,
    }
    summary |= found | {
        "memory_needed": needed if len(shape) == 3 else memory.estimate(cells, "corrector"),
        "memory_available": memory.available(),
    }
    return summary | {"next": _next_command(summary, reading)}, picture.values


def _next_command(summary: Mapping[str, Any], reading: Reading) -> str | None:
    name = summary["file"]
    words = ["lddm", "conductivity", f"./{name}" if name.startswith("-") else name]
    for option in fields(reading):
        flag, value = f"--{option.name.replace('_', '-')}", getattr(reading, option.name)
        for each in value if isinstance(value, list) else [value] * (value is not option.default):
            words += [flag] if each is True else [flag, str(each)]
    if summary["kind"] == "colours":
        return None
    labels = list(summary.get("labels", ()))
    is_real = summary["dtype"].startswith("float") and not {"255", "65535"} & set(labels)
    if reading.phases or reading.values or (is_real and summary["kind"] != "greys"):
        return shlex.join(words)
    if summary["kind"] == "greys":
        return shlex.join(
            [*words, *["--threshold", "auto"] * (not reading.threshold), "--phases", "0=1,1=0"]
        )
    phases = ",".join(f"{label}={int(k == 0)}" for k, label in enumerate(labels))
    return shlex.join([*words, "--phases", phases])


def _lines(summary: Mapping[str, Any]) -> dict[str, str]:
    from lddm.cli.output import size_of

    shape, below = summary["shape"], "\n" + " " * 14
    named = "z through the pages, " * (len(shape) == 3) + "y up the rows, x along the columns"
    stored = ", ".join(_AXES.get(letter, "z") for letter in summary["stored_axes"] if letter != "Q")
    sides = " x ".join(f"{side:.6g}" for side in summary["pixel_size"])
    lines = size_of(shape) | {"axes": f"{named}; stored as {stored}"}
    size = f"{sides} {summary['unit'] or 'with no unit'} ({' by '.join('xyz'[: len(shape)])})"
    lines["voxel" if len(shape) == 3 else "pixel"] = (
        size if summary["has_pixel_size"] else "no size is given"
    )
    lines["values"] = f"{summary['kind']}, as {summary['dtype']}"
    if "labels" in summary:
        lines["labels"] = below.join(f"{part:7.2%}  {k}" for k, part in summary["labels"].items())
    if "histogram" in summary:
        edges, parts = summary["histogram"].values()
        lines["histogram"] = below.join(
            f"{part:7.2%}  from {edge:<11.5g}{'#' * round(_BAR * part / parts.max())}".rstrip()
            for edge, part in zip(edges, parts, strict=False)
        )
    if "greys" in summary:
        spelt = "label 0 at {levels[0]:.5g}, label 1 at {levels[1]:.5g}; threshold {threshold:.5g}"
        lines["as two phases"] = spelt.format(**summary["greys"])
    if found := summary.get("percolates"):
        lines["percolates"] = below.join(
            f"{label}: "
            + (", ".join(map(_percolation, shares.items())) if shares else "too large to tell")
            for label, shares in found.items()
        )
    needed, free = (summary[f"memory_{key}"] / 2**20 for key in ("needed", "available"))
    lines["memory"] = (
        f"a solve needs about {max(needed, 1):,.0f} MiB, and {free:,.0f} MiB is available"
    )
    if needed > free:
        lines["memory"] += "; give --crop, or use several machines"
    lines["next"] = summary["next"] or "segment it into one colour a phase, or give --channel"
    if "--phases" in lines["next"] and "all that conducts" not in (found or ()):
        lines["next"] += f"{below}(with your own conductivities; here the lowest label conducts)"
    return lines


def _percolation(along: tuple[str, float]) -> str:
    name, share = along
    return f"{share:.1%} of it along {name}" if share else f"blocked along {name}"
