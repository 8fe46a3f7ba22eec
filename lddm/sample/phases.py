"""Each label's conductivity, and the labels that thresholds make of grey levels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lddm.core.arrays import Array, refuse_gradients, reject
from lddm.core.errors import InputError, listing
from lddm.core.ranks import Ranks
from lddm.sample.crystals import Crystal
from lddm.sample.voxels import Voxels, distinct, number

Label = float | str
"""A number, or a colour as ``#rrggbb``."""

COLOUR = re.compile(r"#[0-9a-f]{6}", re.IGNORECASE)
OTHERS = "*"
"""Stands for every label that a table does not name."""
MOST_LABELS = 32
"""More than this are taken for grey levels, in messages."""


def phase_table(phases: Mapping[Any, Any] | str | Iterable[tuple[Any, Any]]) -> dict[Label, float]:
    """From a mapping, from pairs, or from text such as ``0=1,255=10``."""
    if isinstance(phases, str):
        items = re.split(";" if ";" in phases else ",", phases.strip(" ,;"))
        phases = [(item.partition("=")[0], item.partition("=")[2]) for item in items]
    table: dict[Label, float] = {}
    for name, value in phases.items() if isinstance(phases, Mapping) else phases:
        label, conductivity = parse_label(name, "phases"), _conductivity(name, value)
        if table.setdefault(label, conductivity) != conductivity:
            raise InputError(f"`phases` gives label {show(label)} two conductivities")
    return table


def present_phases(labels: Array, table: Mapping[Label, float]) -> dict[float, float]:
    """The conductivity of each label that occurs."""
    if labels.dtype.kind == "f":
        reject("the label", np.isnan(labels), labels, "labels must be numbers")
        stored: dict[Label, float] = {
            float(labels.dtype.type(k)): a for k, a in table.items() if not isinstance(k, str)
        }
        table = {**stored, **table}
    found = distinct(labels).tolist()
    table = {**dict.fromkeys(found, table[OTHERS]), **table} if OTHERS in table else table
    if missing := [show(label) for label in found if label not in table]:
        raise InputError(
            f"`phases` gives no conductivity for label {listing(missing, MOST_LABELS)}"
        )
    return {label: table[label] for label in found}


def require_labels(option: str, named: Iterable[Label], known: Any) -> None:
    if missing := sorted({show(label) for label in named if label not in known}):
        raise InputError(f"`{option}` names label {listing(missing)}, which does not occur")


def check_occurrence(option: str, named: Sequence[Label], labels: Array, ranks: Ranks) -> None:
    """``labels`` are this rank's."""
    numbers = [label for label in named if not isinstance(label, str)]
    wanted = np.array(numbers, labels.dtype if labels.dtype.kind == "f" else float)
    occurs = ranks.sum(1 * np.isin(wanted, distinct(labels)))
    require_labels(option, named, [k for k, count in zip(numbers, occurs, strict=True) if count])


def as_voxels(labels: Array, phases: Mapping[float, float]) -> Voxels:
    """``phases`` has every label that occurs, in order. Labels of one byte are their own codes."""
    if labels.dtype != np.uint8:
        return Voxels(
            number(labels, np.array([*phases], labels.dtype)), np.array([*phases.values()])
        )
    table = np.zeros(256)
    table[list(map(int, phases))] = list(phases.values())
    return Voxels(labels, table)


def check_threshold(threshold: Any) -> tuple[float, ...] | None:
    """Rising numbers; None for "auto", or for no threshold."""
    given = [] if threshold is None else np.ravel(threshold).tolist()
    if not given or [str(each).strip().lower() for each in given] == ["auto"]:
        return None
    return tuple(sorted(_greys("threshold", given, "numbers, or auto alone")))


def check_levels(levels: Any) -> tuple[float, ...] | None:
    if levels is None:
        return None
    given = (
        re.split(r"\s*[,;\s]\s*", levels.strip())
        if isinstance(levels, str)
        else np.ravel(levels).tolist()
    )
    found = _greys("levels", given, "a grey for each label, as in 60,180")
    if len(set(found)) < max(2, len(found)):
        raise InputError(f"`levels` must be two or more different greys, not {levels}")
    return tuple(found)


def _greys(name: str, given: list[Any], expected: str) -> list[float]:
    try:
        found = list(map(float, given))
    except (TypeError, ValueError):
        raise InputError(f"`{name}` is {', '.join(map(str, given))}; give {expected}") from None
    if not np.isfinite(found).all():
        raise InputError(f"`{name}` must be finite")
    return found


def grey_phases(
    table: Mapping[Label, float], threshold: Sequence[float] | None, levels: Sequence[float] | None
) -> dict[Label, float]:
    """The table for the labels 0, 1, ... of a grey scan, checked against its other arguments."""
    table, count = dict(table), len(threshold) + 1 if threshold else len(table)
    if count == 2 and 255 in table:  # As a thresholded picture shows the upper label.
        table[1] = table.pop(255)
    if not threshold and (count < 2 or set(table) != set(range(count))):
        raise InputError(
            "to find the thresholds, `phases` must name each phase from the darkest as 0, 1, ..., "
            "as in `phases='0=1,1=0'`"
        )
    if levels and len(levels) != count:
        raise InputError(f"`levels` gives {len(levels)} greys for {count} phases")
    if levels and threshold and not all(np.diff(np.insert(levels, range(1, count), threshold)) > 0):
        raise InputError("each `threshold` must lie between the `levels` of its two labels")
    return table


def with_any_label_outside(
    labels: Array, inside: Array | None, table: Mapping[Label, float]
) -> Array:
    """What lies outside the mask need not be a label of the ``table``."""
    if inside is None or OTHERS in table:
        return labels
    known = np.array([k for k in table if not isinstance(k, str)]).astype(labels.dtype)
    is_kept = inside | np.isin(labels, known)
    return labels if is_kept.all() else np.where(is_kept, labels, known[0] if len(known) else 0)


def show(label: Label) -> str:
    return label if isinstance(label, str) else f"{label:.10g}"


def parse_label(name: Any, option: str) -> Label:
    spelt = str(int(name) if isinstance(name, bool | np.bool_) else name).strip().lower()
    if COLOUR.fullmatch(spelt) or spelt == OTHERS:
        return spelt
    try:
        return float(spelt.replace(",", "."))
    except ValueError:
        raise InputError(
            f"`{option}`: {name!r} is not a label, which is a number or #rrggbb"
            + "; write LABEL=VALUE" * (option == "phases")
        ) from None


def _conductivity(name: Any, value: Any) -> float:
    if isinstance(value, Crystal):
        return value
    if isinstance(value, str) and ":" in value:
        return Crystal.of(name, [_conductivity(name, part) for part in value.split(":")])
    if isinstance(value, list | tuple) or np.ndim(value):
        return Crystal.of(name, value)
    return not_negative(value, f"`phases`: label {name} has the conductivity")


def number_or_nan(value: Any) -> float:
    """From a number, or its text with a decimal point or comma."""
    refuse_gradients("a phase's value", value)
    try:
        return float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return np.nan


def not_negative(value: Any, subject: str) -> float:
    if not 0 <= (parsed := number_or_nan(value)) < np.inf:
        raise InputError(f"{subject} {value!r}; it must be a finite number, not negative")
    return parsed
