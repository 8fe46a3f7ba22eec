"""From a scan as it was written to greys that fit the model, with what was found on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lddm.core.arrays import Array
from lddm.core.findings import Finding
from lddm.core.threads import serial_blas
from lddm.scan import alignment, clipping, edges, outliers, pages, verdicts
from lddm.scan.blocks import Blocks
from lddm.scan.calibration import Calibration, Fit
from lddm.scan.denoising import of_a_median_filter
from lddm.scan.field_of_view import FieldOfView
from lddm.scan.hidden_phase import of_a_hidden_phase
from lddm.scan.levels import Histogram
from lddm.scan.model import nearest_two
from lddm.scan.patterns import PAGES, Patterns, find_patterns
from lddm.scan.residuals import Residuals
from lddm.scan.windows import FILL_REACH, Slab, Window

_MOST_ROUNDS, _WIDE_BLUR = 6, 0.85


@dataclass(frozen=True)
class Symptoms:
    """How much was wrong with a scan, over its contrast. The interval grows with each."""

    clips: tuple[float, float] = (0.0, 0.0)
    """The depth of the darkest and of the brightest level beyond a clip."""
    rims: tuple[float, float] = (0.0, 0.0)
    """In the darker and in the brighter phase."""
    shine: tuple[float, float] = (0.0, 0.0)
    patterns: float = 0.0
    jitter: float = 0.0
    """Of the pages, in cells."""
    seams: float = 0.0
    """The share of the pages that do not continue the one before."""
    spilt: float = 0.0
    """The share of the cells into which an undeclared mineral's grey has spilt across a wall."""
    guessed: float = 0.0
    """The share on blank pages or on a core's rim, whose greys were taken from those beside."""
    unexplained: float = 0.0
    worst_region: float = 0.0
    threshold: float = 0.0
    """How far a given one lies from the midpoint between the levels."""
    bend: float = 0.0
    """How far a gamma curve may have moved the grey of a wall."""
    is_filtered: bool = False
    """By a median filter."""


@dataclass(frozen=True, eq=False)
class Scan:
    greys: Slab
    """Corrected, and with the mask."""
    calibration: Calibration
    findings: tuple[Finding, ...] = ()
    symptoms: Symptoms = field(default_factory=Symptoms)

    def shares(self, window: Window) -> list[Array]:
        """Each phase's share of each cell, darkest first; of two phases, only the brighter's."""
        fit = self.calibration
        even = window.filled(
            fit.even(self.greys.relative(window.values, fit.levels), window.places)
        )
        if len(fit.levels) == 2:
            return [even]
        return nearest_two(even, fit.steps, 1 + bool(np.mean(fit.blur) > _WIDE_BLUR))


def examine(
    view: FieldOfView,
    count: int,
    thresholds: Sequence[float] | None = None,
    levels: Sequence[float] | None = None,
) -> Scan:
    """For ``count`` phases. ``thresholds`` say which they are; ``levels`` are kept as given."""
    with serial_blas():
        blocks = Blocks.of(view.measured)
        if (found := blocks.few_greys(count)) is not None:
            start = levels or (
                found if len(found) == count else np.linspace(found[0], found[-1], count)
            )
            return Scan(view.slab, Fit(blocks, tuple(start)).calibration(is_segmented=True))
        return _Examination(view, blocks, count, thresholds, levels).finish()


class _Examination:
    """Each step corrects the greys if it finds something, and then fits them again."""

    def __init__(
        self,
        view: FieldOfView,
        blocks: Blocks,
        count: int,
        thresholds: Sequence[float] | None,
        levels: Sequence[float] | None,
    ) -> None:
        self._view, self._slab, self._blocks = view, view.slab, blocks
        self._thresholds = thresholds
        self._keeps_levels = levels is not None
        self._findings, self._symptoms = list(view.findings), Symptoms()
        first, valid = (
            (levels, None) if levels else Histogram(blocks).first_levels(count, thresholds)
        )
        self._model = Fit(blocks, tuple(first), valid).settled(self._keeps_levels)
        self._fit, self._is_told = self._model.calibration(), bool(thresholds or levels)
        self._histogram = self._fit.histogram

    def finish(self) -> Scan:
        filtered = of_a_median_filter(self._blocks)
        self._note(filtered, is_filtered=bool(filtered))
        self._mend_field_of_view()
        self._restore_clipped()
        patterns = self._level_gross_pages()
        self._remove_outliers()
        self._align_pages()
        residuals = self._remove_patterns(patterns)
        residuals = self._remove_edges() or residuals
        worst, region = residuals.worst()
        symptoms = replace(self._symptoms, unexplained=residuals.mean, worst_region=worst)
        fit, findings = replace(self._fit, histogram=self._histogram), self._findings
        if not self._is_told:
            more = verdicts.of_more_phases(Histogram(self._blocks), fit)
            is_withheld = any(each.effect == "withheld" for each in more)
            if hidden := [] if is_withheld else of_a_hidden_phase(self._blocks, fit):
                # The fit took its patches for other faults.
                return Scan(self._slab, fit, (*self._view.findings, *hidden), symptoms)
            findings += more
        findings += verdicts.of_the_fit(fit, residuals.mean, worst, region)
        is_explained = any(each.kind in ("clipped", "rims", "shine-through") for each in findings)
        if not is_explained and (found := verdicts.of_the_noise(fit)):
            # The curve's slopes at the two levels are as their noises, and a parabola leaves its
            # chord by an eighth of the difference of its slopes.
            symptoms, findings = replace(symptoms, bend=abs(fit.noise_ratio) / 8), findings + found
        if self._thresholds:
            apart = np.abs(np.subtract(self._thresholds, fit.thresholds)).max() / fit.contrast
            if found := verdicts.of_the_threshold(self._thresholds, fit, apart):
                symptoms, findings = replace(symptoms, threshold=float(apart)), findings + found
        return Scan(self._slab, fit, tuple(findings), symptoms)

    def _refit(self, slab: Slab, levels: Sequence[float] | None = None) -> None:
        self._slab, self._blocks = slab, Blocks.of(slab)
        self._model = Fit(self._blocks, levels or self._fit.levels).settled(self._keeps_levels)
        self._fit = self._model.calibration()

    def _note(self, findings: Sequence[Finding], **symptoms: object) -> None:
        self._findings += findings
        self._symptoms = replace(self._symptoms, **symptoms)  # type: ignore[arg-type]

    def _mend_field_of_view(self) -> None:
        slab, view, guessed = self._slab, self._view, 0.0
        if view.core:
            slab, guessed = view.core.with_rim_renewed(slab, self._fit)
        if view.gaps.any():
            slab, finding = pages.with_gaps_bridged(slab, self._fit, view.gaps, "blank")
            self._findings.append(finding)
        self._slab = slab
        self._note([], guessed=guessed + float(view.gaps.mean()))

    def _restore_clipped(self) -> None:
        if not (clips := clipping.find_clips(self._blocks, self._fit, self._keeps_levels)):
            return
        levels = (
            self._fit.levels if self._keeps_levels else clipping.hidden_levels(self._fit, clips)
        )
        shading = 0 * self._fit.shading
        self._keeps_levels |= len(clips) == 2
        self._refit(
            clipping.unclipped(
                self._slab, replace(self._fit, levels=levels, shading=shading), clips
            ),
            levels,
        )
        depths = {clip.end: clip.depth for clip in clips}
        self._note(
            [clip.finding() for clip in clips], clips=(depths.get(0, 0.0), depths.get(-1, 0.0))
        )

    def _level_gross_pages(self) -> Patterns:
        if (errors := pages.gross_errors(self._slab, self._fit)) is None:
            return Patterns({})
        found = Patterns({PAGES: errors.astype(np.float32)})
        self._refit(found.removed(self._slab, self._fit))
        return found

    def _remove_outliers(self) -> None:
        if not outliers.has_any(self._slab, self._fit):
            return
        # The peaks of a halo are no mineral.
        fit = replace(self._fit, edges=self._model.with_edges(self._keeps_levels).edges)
        slab, findings, doubt = outliers.without_outliers(self._slab, fit)
        self._refit(slab if findings else self._slab)
        self._note(findings, spilt=doubt)

    def _align_pages(self) -> None:
        if not (stack := alignment.Stack.of(self._slab, self._fit)):
            return
        is_spoilt, is_seam = stack.breaks()
        if is_spoilt.any():
            slab, finding = pages.with_gaps_bridged(self._slab, self._fit, is_spoilt, "spoilt")
            self._refit(slab)
            self._note([finding], guessed=self._symptoms.guessed + float(is_spoilt.mean()))
            stack = alignment.Stack.of(slab, self._fit) or stack
        if (shifts := stack.shifts()) is not None:
            slab, finding = alignment.aligned(self._slab, self._fit, shifts)
            self._refit(slab)
            self._note([finding], jitter=float(np.sqrt(np.mean(np.diff(shifts, axis=0) ** 2))))
            is_seam = (alignment.Stack.of(slab, self._fit) or stack).breaks()[1]
        if is_seam.any():
            self._note([alignment.seam_finding(self._slab, is_seam)], seams=float(is_seam.mean()))

    def _remove_patterns(self, known: Patterns) -> Residuals:
        """Rims could pass for a pattern and a pattern for rims, so both are in the model."""
        for done in range(_MOST_ROUNDS + 1):
            if self._model.with_edges(self._keeps_levels).edges.terms:
                self._fit = self._model.calibration()
            residuals = Residuals.of(self._slab, self._fit)
            varying = residuals.centred()  # An error in a level is no pattern.
            if done == _MOST_ROUNDS or not (found := find_patterns(varying, known)).tables:
                break
            known += found
            self._refit(found.removed(self._slab, self._fit))
        seen = self._fit.edges
        rims, shine = ((seen.strength(k, 0), seen.strength(k, 1)) for k in ("rim", "shine"))
        self._note(known.findings(self._slab.shape), patterns=known.size, rims=rims, shine=shine)
        return residuals

    def _remove_edges(self) -> Residuals | None:
        if not (fit := self._fit).edges.terms:
            return None

        def remove(greys: Array, window: Window) -> Array:
            even = window.filled(fit.even(greys, window.places))
            added = fit.edges.of(fit.phases(even)[1])
            added = fit.edges.of(fit.phases(even - added)[1])
            return greys - added

        halo = edges.REACH + FILL_REACH
        self._refit(self._slab.rewritten(remove, fit.levels, halo), fit.levels)
        self._findings += verdicts.of_edges(fit.edges, len(self._slab.shape))
        return Residuals.of(self._slab, self._fit)
