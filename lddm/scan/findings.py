"""What is wrong with a scan, and what was done about it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from lddm.core.errors import ScanWarning

Effect = Literal["corrected", "widened", "withheld"]
Region = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Finding:
    """Something in a grey scan that could move the specimen's value.

    Attributes
    ----------
    kind : a word such as "fill", "clipped" or "rings". docs/real-scans.md lists them.
    effect : "corrected" if it was undone, "widened" if the interval allows for it, and "withheld"
        if it leaves no honest value for the specimen.
    message : what was seen, where, and what to do about it.
    region : (start, stop) along each array axis of the place where it is worst. None if it is
        everywhere, or is the rim of the mask.
    """

    kind: str
    effect: Effect
    message: str
    region: Region | None = None


def warn_of(findings: Iterable[Finding]) -> None:
    """On behalf of the caller's caller."""
    for each in findings:
        warnings.warn(f"{each.kind} ({each.effect}): {each.message}", ScanWarning, stacklevel=3)


def named(region: Region) -> str:
    axes = ("page", "row", "column")[-len(region) :]
    return ", ".join(
        f"{axis} {start}" if stop == start + 1 else f"{axis}s {start} to {stop - 1}"
        for axis, (start, stop) in zip(axes, region, strict=True)
    )


def as_crop(region: Region) -> str:
    """The argument that keeps it."""
    return f"`crop='{','.join(f'{start}:{stop}' for start, stop in region)}'`"


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:.0f} %"
