"""A scan on coarser cells, which average its noise away."""

from dataclasses import replace
from math import hypot

import numpy as np

from lddm.scan.examination import Scan, Symptoms, examine
from lddm.scan.field_of_view import FieldOfView
from lddm.scan.filters import binned
from lddm.scan.windows import Slab


def binned_scan(scan: Scan, factor: int) -> Scan:
    """From its corrected greys. The cells that are left over at the far ends are dropped."""
    view = FieldOfView(_binned(scan, factor))
    coarse = examine(view, len(scan.calibration.levels))
    return replace(coarse, symptoms=_together(coarse.symptoms, scan.symptoms, factor))


def _binned(scan: Scan, factor: int) -> Slab:
    """A rank has each coarse slice that begins among its own."""
    slab, greys, shares = scan.greys, [], []
    for window in slab.windows(factor):
        first = -(slab.first_page + window.pages.start) % factor
        end = min(window.pages.stop + factor - 1, slab.shape[0] - slab.first_page)
        part = np.s_[factor + first : factor + end - window.pages.start]
        index = (part, *[np.s_[factor:-factor]] * (len(slab.shape) - 1))
        values = slab.relative(window.values[index], scan.calibration.levels)
        inside = np.ones(values.shape, bool) if window.inside is None else window.inside[index]
        if len(values) >= factor:
            shares.append(binned(inside.astype(np.float32), factor))
            greys.append(binned(np.where(inside, values, 0), factor) / shares[-1].clip(1e-6))
    is_inside = None if slab.inside is None else np.concatenate(shares) > 0.5
    return Slab.of(np.concatenate(greys), is_inside, slab.ranks)


def _together(coarse: Symptoms, fine: Symptoms, factor: int) -> Symptoms:
    """What moved a wall on the fine cells still has, by a smaller share of a coarse one."""

    def both(name: str, divisor: int) -> float | tuple[float, ...]:
        sizes = np.hypot(getattr(coarse, name), np.divide(getattr(fine, name), divisor))
        return tuple(sizes.tolist()) if sizes.ndim else float(sizes)

    at_walls = ("clips", "rims", "shine", "patterns", "jitter", "bend", "threshold")
    return replace(
        coarse,
        **{name: both(name, factor) for name in at_walls},  # type: ignore[arg-type]
        seams=max(coarse.seams, fine.seams),
        guessed=hypot(coarse.guessed, fine.guessed),
    )
