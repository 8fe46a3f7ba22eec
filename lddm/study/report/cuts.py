"""How a profile's settings differ from those of the reference run."""

from typing import Any

import pandas as pd

from lddm.core.record import flatten
from lddm.study.running.settings import load_estimate, load_parameters, load_specimen, load_walls

REFERENCE = "cpu"


def differences(profile: str) -> pd.DataFrame:
    profiles = load_parameters().profiles

    def settings(name: str) -> dict[str, Any]:
        others = {
            "estimate": load_estimate(name),
            "specimen": load_specimen(name),
            "walls": load_walls(name),
        }
        return flatten(profiles[name].model_dump() | {k: v.model_dump() for k, v in others.items()})

    here, there = settings(profile), settings(REFERENCE if REFERENCE in profiles else profile)
    rows = [(key, _spelt(value), _spelt(there[key])) for key, value in here.items() if key in there]
    return pd.DataFrame([k for k in rows if k[1] != k[2]], columns=["setting", "here", REFERENCE])


def _spelt(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
