"""Greys that an export's window has cut off, and where the level that they hide must lie."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from lddm.core.arrays import Array
from lddm.core.findings import Finding
from lddm.scan.blocks import Blocks
from lddm.scan.calibration import Calibration
from lddm.scan.filters import correlated, dilated
from lddm.scan.windows import Slab, Window
from lddm.scan.wording import percent

_DEPTHS = np.arange(0.02, 0.61, 0.04)
_USUAL_DEPTH, _TRUST, _FEWEST_CELLS = 0.15, 0.65, 100
"""Thin features bias the walls' evidence, so it is drawn towards a usual depth."""
_NEAR_THE_LEVEL, _CROWDED = 0.03, 2.5


@dataclass(frozen=True)
class Clip:
    end: int
    """0 for the darkest greys and -1 for the brightest."""
    grey: float
    share: float
    depth: float
    """How far beyond it the phase's level lies, over the true contrast."""

    def finding(self) -> Finding:
        phase = "brightest" if self.end else "darkest"
        return Finding(
            "clipped",
            "widened",
            f"{percent(self.share)} of the cells are at {self.grey:g}, so the {phase} phase's "
            f"level is cut off. By the walls' shape it lies {percent(self.depth)} of the contrast "
            "beyond. Export the scan again with a wider window, or give `levels`",
        )


def find_clips(blocks: Blocks, fit: Calibration, has_levels: bool) -> list[Clip]:
    """Those that hide a level. One that cuts off only the noise beyond it does no harm."""
    seen, clips = blocks.greys[blocks.valid], []
    for end, grey, inward in ((0, seen.min(), 1), (-1, seen.max(), -1)):
        inner = fit.levels[-2 if end else 1]
        hidden = (grey - fit.levels[end]) / (inner - fit.levels[end])
        is_cut, is_near = seen == grey, inward * (seen - grey) < 0.1 * abs(inner - grey)
        # A level that is inside the window has about as many cells on either side.
        if hidden < -_NEAR_THE_LEVEL or is_cut.sum() < max(0.4 * is_near.sum(), 0.002 * seen.size):
            continue
        # Without noise a level is constant too, but the greys crowd towards it.
        steps = np.histogram((seen[~is_cut] - grey) / (inner - grey), [0, 0.03, 0.12, 0.15])[0]
        if steps[0] >= _CROWDED * steps[2] and fit.noise < 0.002 * fit.contrast and not has_levels:
            continue
        depth = max(hidden, 0) if has_levels else _depth(blocks.relative(grey, inner), blocks.valid)
        clips.append(Clip(end, float(grey), float(is_cut.mean()), float(depth)))
    return clips


def _depth(greys: Array, valid: Array) -> float:
    """``greys`` are 0 at the clip and 1 at the next level.

    Through a blurred wall the probit of the true share rises evenly. So the right depth makes it
    rise as fast from the cells beside the clip as from those halfway up.
    """
    at = valid & (greys > 0) & (greys < 0.45) & (dilated(greys, 2) > 0.85) & dilated(greys <= 0)
    own = greys[at]
    is_low, is_high = own < 0.12, own > 0.25
    if min(is_low.sum(), is_high.sum()) < _FEWEST_CELLS / 4:
        return _USUAL_DEPTH
    ways = [[correlated(greys, taps, k)[at] for taps in np.eye(3)] for k in range(greys.ndim)]
    highest, unevenness = np.max(ways, axis=1), []
    for depth in _DEPTHS:
        start, end = (ndtri((depth + (1 - depth) * v).clip(0.001, 0.97)) for v in (own, highest))
        rises = np.linalg.norm(end - start, axis=0)
        unevenness.append(abs(np.median(rises[is_low]) / (np.median(rises[is_high]) + 1e-6) - 1))
    return _USUAL_DEPTH + _TRUST * (_DEPTHS[np.argmin(unevenness)] - _USUAL_DEPTH)


def hidden_levels(fit: Calibration, clips: list[Clip]) -> tuple[float, ...]:
    levels = list(fit.levels)
    for clip in clips:
        inner = fit.levels[-2 if clip.end else 1]
        levels[clip.end] = clip.grey - (inner - clip.grey) * clip.depth / (1 - clip.depth)
    return tuple(levels)


def unclipped(slab: Slab, fit: Calibration, clips: list[Clip]) -> Slab:
    """Each clipped cell takes the model's grey. ``fit`` has the hidden levels."""

    def restore(greys: Array, window: Window) -> Array:
        limits = [np.float32((clip.grey - fit.levels[0]) / fit.span) for clip in clips]
        cuts = [abs(greys - limit) < 1e-3 for limit in limits]
        for clip, cut in zip(clips, cuts, strict=True):
            greys[cut] = fit.steps[clip.end]
        model = fit.modelled(window.filled(greys))
        for clip, cut, limit in zip(clips, cuts, limits, strict=True):
            np.copyto(greys, (np.maximum if clip.end else np.minimum)(model, limit), where=cut)
        return greys

    return slab.rewritten(restore, fit.levels, halo=5)
