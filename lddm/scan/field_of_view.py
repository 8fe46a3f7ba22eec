"""The part of a grey scan that shows the specimen."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.findings import Finding
from lddm.scan.core import Core, find_core
from lddm.scan.fill import without_banner, without_fill
from lddm.scan.outline import inner_box
from lddm.scan.pages import blank_pages
from lddm.scan.windows import Slab, spread
from lddm.scan.wording import as_crop, percent

if TYPE_CHECKING:
    from lddm.sample.masking import Masking

_MOST_LABELS, _LINES = 8, 48


@dataclass(frozen=True, eq=False)
class FieldOfView:
    slab: Slab
    """With the mask."""
    findings: tuple[Finding, ...] = ()
    gaps: Array = field(default_factory=lambda: np.zeros(1, bool))
    """Which pages are blank, and lie between measured ones."""
    core: Core | None = None

    @property
    def measured(self) -> Slab:
        """With the gaps masked too."""
        return (
            self.slab.within(~self.gaps[self.slab.own, None, None])
            if self.gaps.any()
            else self.slab
        )

    def reaching(self, axes: Sequence[int]) -> "FieldOfView":
        """Without the ends of these array axes that are wholly outside, where plates would be.

        A round core keeps its box, since the plates would only touch it.
        """
        slab, ranks = self.slab, self.slab.ranks
        if not self.findings or (inside := slab.inside) is None:
            return self
        for axis in axes:
            used: Any = inside.any(axis=tuple(k for k in range(inside.ndim) if k != axis))
            used = ranks.each(used).any(axis=0) if axis else used
            ends = np.flatnonzero(used if axis else ranks.concatenate(used))[[0, -1]]
            first, last = (ends - slab.first_page * (axis == 0)).tolist()
            part = (*[np.s_[:]] * axis, np.s_[max(first, 0) : max(last + 1, 0)])
            kept, is_depth = inside[part], (axis, inside.ndim) == (0, 3)
            is_straight = is_depth or (kept.any(axis=axis) == kept.all(axis=axis)).all()
            if np.ptp(ends) + 1 < slab.shape[axis] and not ranks.sum(
                not (is_straight and kept.size)
            ):
                gaps = self.gaps[ends[0] : ends[1] + 1] if is_depth else self.gaps
                core = self.core and (
                    self.core if is_depth else self.core.part(part[inside.ndim - 2 :])
                )
                return FieldOfView(
                    Slab.of(slab.values[part], kept, ranks), self.findings, gaps, core
                ).reaching(axes)
        return self


def find_field_of_view(slab: Slab, masking: "Masking", is_grey: bool) -> FieldOfView:
    if is_grey and masking.finds_fill:
        greys = slab.excerpt([spread(side, _LINES) for side in slab.shape]).values
        is_grey = len(np.unique(greys)) > _MOST_LABELS  # A label is constant by right.
    is_blank, view = np.zeros(slab.shape[0], bool), FieldOfView(slab)
    if is_grey and masking.finds_fill:
        view, is_blank = _without_constants(slab)
    if slab.ranks.sum(masking.has_nan):
        of_nan = Finding("fill", "corrected", "the cells at the edges that hold NaN are masked")
        view = replace(view, findings=(of_nan, *view.findings))
    wanted = masking.core == "mask" or (is_grey and masking.core == "refuse")
    if not wanted or not (core := find_core(view.slab, is_blank)):
        return view
    masked = view.slab.within(core.depth > 0)
    seen = (
        f"the specimen is {'a round core' if core.is_round else 'a piece'} in air or in a holder, "
        f"which is {percent(1 - masked.count / view.slab.count)} of the scan"
    )
    if masking.core == "mask":
        message = f"{seen}. That is masked. {_across(masked, core.depth > 1)}"
        return FieldOfView(
            masked, (*view.findings, Finding("core", "corrected", message)), view.gaps, core
        )
    advice = "Give `mask='auto'` to leave that out, or `mask='none'` if it is part of the specimen"
    return replace(
        view, findings=(*view.findings, Finding("core", "withheld", f"{seen}. {advice}"))
    )


def _without_constants(slab: Slab) -> tuple[FieldOfView, Array]:
    """Also which pages are blank."""
    slab, findings = without_banner(slab)
    gaps = is_blank = blank_pages(slab)
    slab, of_fill = without_fill(slab, is_blank)
    findings += of_fill
    if is_blank.any():
        first, last = np.flatnonzero(~is_blank)[[0, -1]].tolist()
        is_between = (first <= (numbers := np.arange(len(is_blank)))) & (numbers <= last)
        gaps = is_blank & is_between
        if not is_between.all():
            slab = slab.within(is_between[slab.own, None, None])
            crop = as_crop(((first, last + 1), *((0, side) for side in slab.shape[1:])))
            message = f"only pages {first} to {last} are not blank, so the others are left out"
            findings.append(Finding("fill", "corrected", f"{message}, as by {crop}"))
    return FieldOfView(slab, tuple(findings), gaps), is_blank


def _across(slab: Slab, section: Array) -> str:
    box = (*((0, side) for side in slab.shape[:-2]), *inner_box(section))
    return f"For k along x and y, {as_crop(box)} keeps a box inside it"
