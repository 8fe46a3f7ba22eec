"""The options `porous` and `depth`: checked, and as the medium of a solve."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError, OptionWarning, ResolutionWarning
from lddm.core.units import metres, unit_name
from lddm.geometry.phase_maps import without_films
from lddm.measure.answer import MILLIDARCY
from lddm.physics.flow.brinkman import Medium
from lddm.physics.flow.micromodel import between_plates, shear_viscosity
from lddm.physics.flow.pores import Domain, Pores
from lddm.sample.by_phase import label_pairs
from lddm.sample.phases import MOST_LABELS, not_negative, number_or_nan, show
from lddm.sample.roles import labels_of
from lddm.sample.segmented import Segmented

_WITH_A_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d]+)")
_DARCIES = {"D": 1e3, "mD": 1.0, "uD": 1e-3, "nD": 1e-6}
_TIGHT, _TIGHTEST, _LEAST = 1e-2, 1e-7, 1e-30
"""In square cells."""


def checked_porous(given: Any, sample: Segmented | None) -> dict[Any, float]:
    """Each label's permeability, in the square of the unit of the sample's ``pixel_size``."""
    table, unit = {}, sample.unit if sample else None
    for label, spelt in label_pairs("porous", given).items():
        factor, parts = 1.0, _WITH_A_UNIT.fullmatch(str(spelt).strip())
        if parts and parts[2] in _DARCIES:
            if sample and not unit:
                raise InputError(f"`porous` is in {parts[2]}, so `pixel_size` needs a unit")
            spelt, factor = parts[1], _DARCIES[parts[2]] * MILLIDARCY
        k = not_negative(spelt, f"`porous` gives label {show(label)} the permeability")
        table[label] = k * factor / metres(unit) ** 2
        if sample and 0 < table[label] < _LEAST * max(sample.pixel_size) ** 2:
            raise InputError(f"`porous`: {k:g} is too small to solve for; give 0 for a solid")
    if len(table) > MOST_LABELS:
        raise InputError(f"`porous` takes at most {MOST_LABELS} labels")
    return table


def checked_depth(given: Any, sample: Segmented | tuple[int, ...]) -> float | None:
    """In the unit of the sample's ``pixel_size``."""
    if given is None:
        return None
    if len(sample.shape if isinstance(sample, Segmented) else sample) != 2:
        raise InputError(
            "`depth` is for one image of a micromodel, and this is a volume; `slice` takes a page"
        )
    parts = _WITH_A_UNIT.fullmatch(given.strip()) if isinstance(given, str) else None
    depth = number_or_nan(parts[1] if parts and unit_name(parts[2]) else given)
    if isinstance(given, bool) or not 0 < depth < inf:
        raise InputError(f"`depth` is {given!r}; give a positive length, as 31 or '31um'")
    if not isinstance(sample, Segmented):
        return depth
    if parts and not sample.unit:
        raise InputError(f"`depth` is in {parts[2]}, so `pixel_size` needs a unit")
    depth *= metres(parts[2]) / metres(sample.unit) if parts else 1
    if depth < 1e-3 * min(sample.pixel_size):
        raise InputError(
            f"`depth` is {given!r}, under a thousandth of a pixel; it is in the unit of "
            "`pixel_size`, unless it names its own, as in '31um'"
        )
    return depth


def too_open(porous: Mapping[float, float], sample: Segmented) -> list[Warning]:
    longest = max(np.multiply(sample.whole_shape, sample.pixel_size[::-1]))
    unit = "m²" if sample.unit else "the square of the unit of `pixel_size`"
    return [
        OptionWarning(
            f"`porous` gives label {show(label)} pores wider than the whole sample, so it is as "
            f"good as open; its permeability is taken to be in {unit}"
        )
        for label, k in porous.items()
        if k > longest**2
    ]


def false_films(porous: Mapping[float, float], sample: Segmented) -> list[Warning]:
    between = [*sample.phases_by_grey][1:-1] if sample.segmentation.given_thresholds else []
    return [
        ResolutionWarning(
            f"the grey of the `porous` label {show(label)} lies between two others, so thresholds "
            "line their blurred walls with a false film of it, which carries flow too; "
            "`threshold='auto'` avoids that"
        )
        for label in between
        if porous.get(label)
    ]


def phase_codes(sample: Segmented, pores: Sequence[float], porous: Sequence[float]) -> Array:
    """0 in the solid and outside any mask, 1 in the pores, and from 2 on in the ``porous``."""
    labels, codes = (
        labels_of(without_films(sample) if porous else sample),
        np.zeros(sample.shape, np.uint8),
    )
    for code, label in [*((1, each) for each in pores), *enumerate(porous, 2)]:
        codes[labels == (int(label) if labels.dtype.kind in "iu" else label)] = code
    return codes if sample.mask is None else codes * sample.mask


class PorousSpace:
    """The open pores and the porous phases together."""

    def __init__(
        self, domain: Domain, codes: Array, permeabilities: Sequence[float], depth: float | None
    ) -> None:
        self._codes, self._depth = codes, depth
        ks = np.array([inf, inf, *permeabilities])
        is_open = np.r_[False, ks[1:] > 0]
        self._flowing = codes if is_open[1:].all() else codes * is_open[codes]
        ks[~is_open] = inf
        if depth:
            ks = np.array([between_plates(depth, k) for k in ks])
        self._ks = ks / domain.side**2
        self.pores = Pores.of(domain, lambda pages: self._flowing[pages.start : pages.stop] > 0)
        self._open = (
            Pores.of(domain, lambda pages: codes[pages.start : pages.stop] == 1)
            if permeabilities
            else self.pores
        )

    def along(self, axis: int) -> Pores:
        """With the medium for a flow along this axis of the box."""
        domain, ks, viscosity = self.pores.domain, self._ks, 1.0
        if self._depth:
            viscosity = shear_viscosity(self._codes == 1, domain, axis, self._depth)
        needs_double, porous = ks.min() < _TIGHTEST**2, ks[2:][np.isfinite(ks[2:])]
        if len(porous) and not self._open.count(self._open.percolating(axis)):
            # The pores then hardly resist, and may resist more if that narrows the contrast.
            viscosity = max(viscosity, _TIGHTEST / porous.max())
            needs_double |= porous.min() < _TIGHT
        medium = Medium(
            lambda pages: self._flowing[pages.start : pages.stop], 1 / ks, viscosity, needs_double
        )
        return replace(self.pores, medium=medium)

    def volume(self, porosities: Sequence[float], wanted: Array | None = None) -> float:
        """The fluid's, in cells: in the ``wanted`` local components, or else everywhere."""
        box, shares = self.pores.domain.box, np.array([0, 1, *porosities])

        def of_window(pages: range) -> float:
            codes = self._codes[pages.start : pages.stop].ravel()
            if wanted is not None:
                codes = codes[wanted[self.pores.local.numbers(pages).ravel()]]
            return float(np.bincount(codes, minlength=len(shares)) @ shares)

        return float(box.sum(sum(box.over_windows(of_window))))
