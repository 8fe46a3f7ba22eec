"""From the labels of a picture to conductivities."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lddm.core.errors import InputError
from lddm.io.phase_files import COLOUR, read_phase_file
from lddm.io.picture import Picture, listing, notice
from lddm.problem.definition import reject
from lddm.problem.voxels import Voxels, distinct, number

Label = float | str
"""A number, or a colour as ``#rrggbb``."""
Phases = Mapping[Any, float] | str | Path

_MOST_LABELS = 32


def phase_table(phases: Phases, decimal: str | None = None) -> dict[Label, float]:
    """From a mapping, from text such as ``0=1,255=10``, or from a table in a file."""
    pairs: Sequence[tuple[Any, Any]]
    if isinstance(phases, Mapping):
        pairs = list(phases.items())
    elif "=" in str(phases) and not _is_file(phases):
        items = re.split(";" if ";" in str(phases) else ",", str(phases).strip(" ,;"))
        pairs = [(item.partition("=")[0], item.partition("=")[2]) for item in items]
    else:
        pairs = _read_table(Path(phases), decimal)
    table: dict[Label, float] = {}
    for name, value in pairs:
        label, conductivity = _label(name), _conductivity(name, value)
        if table.setdefault(label, conductivity) != conductivity:
            raise InputError(f"--phases gives label {_show(label)} two conductivities")
    return table


def apply_phases(picture: Picture, table: dict[Label, float]) -> Voxels:
    if picture.values.ndim == 4:
        raise InputError("it holds matrices, which --phases cannot map")
    if picture.values.dtype.kind == "f":
        reject("the label", np.isnan(picture.values), picture.values, "labels must be numbers")
    mapped, missing = _look_up(picture, table)
    if picture.aliases is not None:
        numbers: dict[Label, float] = {
            label: a for label, a in table.items() if not isinstance(label, str)
        }
        other, other_missing = _look_up(Picture(picture.aliases), numbers)
        if not other_missing:
            if not missing and not np.array_equal(mapped.values("f4"), other.values("f4")):
                notice(
                    "--phases is taken to name the palette's indices; to name its grey levels, "
                    "write them as colours, such as #ffffff"
                )
            return other
    if len(missing) > _MOST_LABELS or (missing and picture.is_lossy):
        raise InputError(f"--phases leaves out {listing(missing, 5)}. {describe(picture)}")
    if missing:
        raise InputError(
            f"--phases gives no conductivity for label {listing(missing, _MOST_LABELS)}"
        )
    return mapped


def apply_thresholds(picture: Picture, thresholds: Sequence[float]) -> Picture:
    """Class 0 lies below the first threshold, class 1 from there to the next, and so on."""
    values = picture.values
    if picture.is_colour or values.ndim == 4:
        raise InputError(
            "--threshold needs a grey image; convert or segment this one first, or give --channel"
        )
    if not np.isfinite(thresholds).all():
        raise InputError("--threshold must be finite")
    if values.dtype.kind == "f":
        reject("the grey level", ~np.isfinite(values), values, "it must be finite")
    classes = np.zeros(values.shape, np.min_scalar_type(len(thresholds)))
    for threshold in thresholds:
        classes += values >= np.float64(threshold)
    aliases = 255 * classes if len(thresholds) == 1 else None
    return Picture(classes, aliases=aliases)


def describe(picture: Picture) -> str:
    """What the picture holds, and the option that would make it usable."""
    labels = _labels(distinct(picture.values), picture.is_colour)
    if picture.is_lossy and len(labels) > 1:
        return (
            f"It is a JPEG, whose compression blurs the labels, here into {len(labels):,} levels: "
            "give --threshold LEVEL --phases 0=BELOW,1=ABOVE, or better, save it as PNG or TIFF"
        )
    if len(labels) <= _MOST_LABELS:
        names = [_show(label) for label in labels]
        example = ",".join(f"{name}={k}" for k, name in enumerate(names[:4], 1))
        other = "" if picture.is_colour else ", or --values if they are conductivities already"
        return (
            f"It holds the labels {listing(names, _MOST_LABELS)}: give each a conductivity, as in "
            f"--phases '{example}'{other}"
        )
    if picture.is_colour:
        return (
            f"It has {len(labels):,} colours, so it is not segmented: segment it into one colour "
            "a phase, then give --phases"
        )
    return (
        f"It has {len(labels):,} grey levels from {_show(labels[0])} to {_show(labels[-1])}, so it "
        "is not segmented: give --threshold LEVEL --phases 0=BELOW,1=ABOVE, a --phases table of "
        "every label, or --values if they are conductivities already"
    )


def _look_up(picture: Picture, table: dict[Label, float]) -> tuple[Voxels, list[str]]:
    """The conductivities, and the labels that ``table`` leaves out."""
    values, known = picture.values, dict(table)
    levels = distinct(values)
    white = 65535 if values.itemsize > 1 and levels[-1] > 255 else 255
    for label, conductivity in table.items():  # A grey has two names.
        if isinstance(label, str) and label[1:] == 3 * label[1:3]:
            shown = int(label[1:3], 16) * (white // 255)
            known.setdefault(white - shown if picture.is_inverted else shown, conductivity)
        elif not isinstance(label, str) and values.dtype.kind == "f":
            known.setdefault(float(values.dtype.type(label)), conductivity)
    labels = _labels(levels, picture.is_colour)
    missing = [_show(label) for label in labels if label not in known]
    conductivities = np.array([known.get(label, np.nan) for label in labels])
    return Voxels(values if missing else number(values, levels), conductivities), missing


def _labels(levels: NDArray[Any], is_colour: bool) -> list[Label]:
    return [f"#{value:06x}" if is_colour else value for value in levels.tolist()]


def _show(label: Label) -> str:
    return label if isinstance(label, str) else f"{label:.10g}"


def _label(name: Any) -> Label:
    spelt = str(name).strip().lower()
    if COLOUR.fullmatch(spelt):
        return spelt
    try:
        return float(spelt.replace(",", "."))
    except ValueError:
        raise InputError(
            f"--phases: {name!r} is not a label; write LABEL=VALUE with a number or #rrggbb"
        ) from None


def _conductivity(name: Any, value: Any) -> float:
    try:
        parsed = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        parsed = np.nan
    if not 0 <= parsed < np.inf:
        raise InputError(
            f"--phases: label {name} has the conductivity {value!r}; it must be a finite number, "
            "not negative"
        )
    return parsed


def _is_file(name: str | Path) -> bool:
    try:
        return Path(name).is_file()
    except OSError:  # Too long to be a file name.
        return False


def _read_table(path: Path, decimal: str | None) -> list[tuple[str, float]]:
    if not _is_file(path):
        raise InputError(f"--phases: {path} is neither LABEL=VALUE pairs nor a file")
    try:
        return read_phase_file(path, decimal)
    except InputError as error:
        raise InputError(f"--phases {path}: {error}") from error
