"""The resistance between labels: across such an interface, u drops by R times the flux."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.sample.phases import OTHERS, Label, not_negative, parse_label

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
    return not_negative(value, f"`interfaces`: {name} has the resistance")
