"""Phases such as clay, whose pores are finer than a cell. Each follows Archie's law."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.sample.crystals import Crystal
from lddm.sample.phases import OTHERS, Label, parse_label, show

Microporosity = dict[Label, tuple[float, float]]
"""By label, its porosity and its cementation exponent."""


def microporosity_table(given: Mapping[Any, Any] | str) -> Microporosity:
    """From a mapping, or from text such as ``2=0.4:2.1``."""
    if isinstance(given, str):
        items = re.split(";" if ";" in given else ",", given.strip(" ,;").replace(" ", ""))
        given = {
            item.partition("=")[0]: item.partition("=")[2].replace(",", ".").split(":")
            for item in items
        }
    table = {}
    for name, value in given.items() if isinstance(given, Mapping) else [(given, None)]:
        try:
            porosity, exponent = map(float, value)
        except (TypeError, ValueError):
            porosity = exponent = np.nan
        if not (0 < porosity <= 1 and 1 <= exponent <= 20) or name == OTHERS:
            raise InputError(
                f"`microporosity`: give label {name} a porosity over 0 and up to 1, and a "
                "cementation exponent from 1 to 20, as in 2=0.4:2"
            )
        table[parse_label(name, "microporosity")] = porosity, exponent
    return table


def with_microporosity(
    phases: Mapping[Label, float], table: Microporosity
) -> tuple[dict[Label, float], dict[float, float]]:
    """The phases with these among them, and the porosity that goes with each conductivity."""
    fluids = {
        a for label, a in phases.items() if label not in table and (isinstance(a, Crystal) or a)
    }
    if len(fluids) != 1 or isinstance(fluid := fluids.pop(), Crystal):
        raise InputError(
            "`microporosity` needs `phases` to give one conductivity, the fluid's, and else 0"
        )
    phases, porosities = dict(phases), {fluid: 1.0}
    for label, (porosity, exponent) in table.items():
        if phases.get(label):
            raise InputError(
                f"label {show(label)} has `microporosity`, so `phases` must give it 0 or nothing"
            )
        a = fluid * porosity**exponent
        while porosities.setdefault(a, porosity) != porosity:  # Phases go by their conductivities.
            a *= 1 + 1e-6
        phases[label] = a
    return phases, porosities
