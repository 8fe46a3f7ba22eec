"""The settings in an earlier release's receipts, under the names that they have today."""

import re
from typing import Any

from lddm.core.record import flatten

_FILES = {"estimate.yaml": "estimate", "specimen.yaml": "specimen", "walls.yaml": "walls"}
"""Up to the release b3cb896, each of these sections had a file of its own."""
_RETIRED = {
    r"\.ppno\.\w+\.(gated|fine_skip)": True,
    r"\.ppno\.\w+\.groups": 1,
    r"\.coarse_fraction": 0,
}
"""Keys that are gone, each with the value that today's code stands for."""


def settings_of(receipt: dict[str, Any], profile: str) -> dict[str, Any]:
    """By dotted name, without the keys that are unset.

    The labeller is left out too, since SciPy's labels and DOLFINx's are equal to rounding.
    """
    sections = {
        f"profiles.{profile}.{_FILES[name]}" if name in _FILES else name: values
        for name, values in receipt["parameters"].items()
        if name != f"profiles.{profile}.labeller"
    }
    if (training := f"profiles.{profile}.training") in sections:
        sections[training] = {"precision": "float32"} | sections[training]
    return {
        key: value
        for key, value in flatten(sections).items()
        if value is not None and value is not False and not _is_retired(key, value)
    }


def _is_retired(key: str, value: Any) -> bool:
    return any(re.search(f"{name}$", key) and value == usual for name, usual in _RETIRED.items())
