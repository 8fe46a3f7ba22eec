"""Comparing a run's errors with those of the last good run of its profile."""

import json
from pathlib import Path

from lddm.core.atomic import write_text
from lddm.core.record import flatten

NEGLIGIBLE = 0.01
"""Per cent. Below this an error is set by where an iteration happened to stop."""


class Regression(RuntimeError):
    pass


def check_against_last_good(root: Path, profile: str, tolerance: float) -> None:
    """Raise if an error grew by more than the fraction ``tolerance``; else keep this run's."""
    text = (root / "reports" / profile / "metrics.json").read_text()
    last_good = root / "data" / profile / "last_good_metrics.json"
    if last_good.exists():
        now, before = flatten(json.loads(text)), flatten(json.loads(last_good.read_text()))
        worse = [
            f"{name} rose from {before[name]:g} to {error:g} %"
            for name, error in now.items()
            if name in before and error > max(before[name] * (1 + tolerance), NEGLIGIBLE)
        ]
        if worse:
            raise Regression(
                f"{'; '.join(worse)}. To accept these errors, delete {last_good.relative_to(root)}"
            )
    write_text(last_good, text)
