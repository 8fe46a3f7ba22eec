"""The resistance between labels: across such an interface, u drops by R times the flux."""

import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError, listing
from lddm.core.ranks import Ranks
from lddm.sample.phases import OTHERS, Label, parse_label, show
from lddm.sample.voxels import Resistances, distinct

GRAINS = "grains"
"""Stands for any two different labels."""


def resistance_table(interfaces: Mapping[Any, Any] | str) -> dict[tuple[Label, ...], float]:
    """From a mapping, or from text such as ``0:1=5e-8,grains=2``. `GRAINS` has the key ``()``."""
    if isinstance(interfaces, str):
        items = re.split(";" if ";" in interfaces else ",", interfaces.strip(" ,;"))
        given: Any = [item.partition("=")[::2] for item in items]
    elif isinstance(interfaces, Mapping):
        given = interfaces.items()
    else:
        raise InputError(f"`interfaces` must map pairs of labels to resistances, not {interfaces}")
    table: dict[tuple[Label, ...], float] = {}
    for name, value in given:
        resistance = _resistance(name, value)
        if table.setdefault(_pair(name), resistance) != resistance:
            raise InputError(f"`interfaces` gives {name} two resistances")
    return table


def require_labels(table: Resistances, known: Any) -> None:
    if missing := sorted({show(label) for label in chain(*table) if label not in known}):
        raise InputError(f"`interfaces` names label {listing(missing)}, which does not occur")


def check_occurrence(table: Resistances, labels: Array, ranks: Ranks) -> None:
    """``labels`` are this rank's."""
    named = [label for label in dict.fromkeys(chain(*table)) if not isinstance(label, str)]
    if named:
        wanted = np.array(named, labels.dtype if labels.dtype.kind == "f" else float)
        occurs = ranks.sum(1 * np.isin(wanted, distinct(labels)))
        named = [label for label, count in zip(named, occurs, strict=True) if count]
    require_labels(table, named)


def _pair(name: Any) -> tuple[Label, ...]:
    if isinstance(name, str) and name.strip().lower() == GRAINS:
        return ()
    names = name.split(":") if isinstance(name, str) else np.ravel(np.array(name, object))
    pair = {parse_label(each, "interfaces") for each in names} if len(names) == 2 else set()
    if len(pair) != 2 or OTHERS in pair:
        raise InputError(
            f"`interfaces`: {name!r} is not two different labels, as in 0:1, nor the word {GRAINS}"
        )
    return tuple(sorted(pair, key=str))


def _resistance(name: Any, value: Any) -> float:
    try:
        parsed = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        parsed = np.nan
    if not 0 <= parsed < np.inf:
        raise InputError(
            f"`interfaces`: {name} has the resistance {value!r}; it must be a finite number, not "
            "negative"
        )
    return parsed
