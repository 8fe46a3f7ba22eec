"""Units of length, as headers spell them."""

from collections.abc import Mapping
from math import nan

import numpy as np

from lddm.core.errors import InputError

Side = tuple[float, str | None]
"""A cell's length along one axis, and its unit."""

_METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "pm": 1e-12}
_METRES |= {"angstrom": 1e-10, "in": 0.0254, "ft": 0.3048, "thou": 2.54e-5, "dm": 0.1}
_METRES |= {"fm": 1e-15, "dam": 10.0, "hm": 100.0, "li": 0.0254 / 12, "pt": 0.0254 / 72}
_METRES |= {"yd": 0.9144, "mi": 1609.344}
_SPELLINGS = {
    "um": ("\xb5m", "\u03bcm", "\\u00b5m", "micron", "micrometer", "micrometre"),
    "angstrom": ("\xe5", "\\u00c5", "a", "ang", "\xe5ngstr\xf6m"),
    "in": ("inch", "inche"),
    "ft": ("foot", "feet"),
}
_SPELLINGS |= {
    short: (f"{prefix}meter", f"{prefix}metre")
    for short, prefix in zip(
        ("km", "m", "dm", "cm", "mm", "nm", "pm"),
        ("kilo", "", "deci", "centi", "milli", "nano", "pico"),
        strict=True,
    )
}
_NAMES = {spelt: name for name, others in _SPELLINGS.items() for spelt in (name, *others)}
_NAMES |= {name: name for name in _METRES}


def unit_name(spelt: str | None) -> str | None:
    """None for what is no unit of length, such as "pixel"."""
    name = (spelt or "").strip().strip('"').lower()
    return _NAMES.get(name.removesuffix("s") if len(name) > 3 else name)  # "ms" is no plural.


def metres(unit: str | None) -> float:
    """In one ``unit``. With none, lengths stay as they are."""
    if unit and not (isinstance(unit, str) and unit_name(unit)):
        raise InputError(f"unit is {unit!r}; give a unit of length, such as nm, um, mm or m")
    return _METRES.get(unit_name(unit) or "m", 1.0)


def in_one_unit(sides: Mapping[str, Side]) -> tuple[tuple[float, float, float], str | None]:
    """The sides along X, Y and Z in the unit of X, and its name. A blank unit is that of X."""
    lengths, units = zip(*(sides.get(letter, (nan, None)) for letter in "XYZ"), strict=True)
    names = [unit_name(unit or units[0]) for unit in units]
    if None in names and len({unit.strip() for unit in units if unit}) > 1:
        # Lengths in units that cannot be compared say nothing of the proportions.
        alike = [
            not unit or unit == units[0] or bool(name and names[0])
            for unit, name in zip(units, names, strict=True)
        ]
        lengths = tuple(np.where(alike, lengths, nan))
    scales = [_METRES[name] / _METRES[names[0]] if name and names[0] else 1.0 for name in names]
    width, height, depth = (abs(float(a)) * b for a, b in zip(lengths, scales, strict=True))
    return (width, height, depth), names[0]
