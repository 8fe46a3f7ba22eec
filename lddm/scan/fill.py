"""What was never measured: a constant fill at a scan's edges, or a microscope's banner.

A clipped phase is constant too, and may have the same grey. But a fill cuts through the specimen,
so the greys beside it jump, where at a wall they rise through the blur.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening

from lddm.core.arrays import Array
from lddm.core.findings import Finding
from lddm.scan.filters import dilated
from lddm.scan.outline import convex_hull, joined_to_the_edge
from lddm.scan.windows import Slab, spread
from lddm.scan.wording import as_crop, percent

_PAGES_SEEN, _LEAST_OF_THE_EDGE, _WIDEST_PORE = 9, 0.02, 31
_PLAINLY_ABRUPT, _ABRUPT, _DOUBTFUL = 0.7, 0.5, 0.35
"""Shares of a region's rim at which the greys jump."""


@dataclass(frozen=True, eq=False)
class _Pages:
    """A few of a scan's pages, and one grey that is common at their edges."""

    distances: Array
    """From that grey."""
    known: Array

    def abruptness(self, region: Array, nearly: float = 0.8) -> float:
        """Where the third cell beyond the region is unlike it, how often the first is too."""
        far = 0.75 * np.median(self.distances[self.known & (self.distances > 0)])
        free, counts = self.known & ~region, np.zeros(2)
        for turn in range(4):
            own, beyond, greys = (np.rot90(v, turn, (1, 2)) for v in (region, free, self.distances))
            at = own[..., :-3] & beyond[..., 1:-2] & beyond[..., 2:-1] & beyond[..., 3:]
            first, third = greys[..., 1:-2][at], greys[..., 3:][at]
            counts += np.sum((first > nearly * third) & (third > far)), np.sum(third > far)
        return float(counts[0] / counts[1]) if counts[1] >= 5 * len(region) else 0.0

    def is_all_that_surrounds(self, region: Array) -> bool:
        """Whether the rest of each page is one convex outline, with two phases in it."""
        rest = self.known & ~region
        dents = sum(np.count_nonzero(convex_hull(page) & ~page) for page in rest)
        deep = self.distances[rest & ~np.array([dilated(page, 4) for page in region])]
        if not deep.size or dents > 0.005 * rest.sum() or self.abruptness(region, 0.2) < _ABRUPT:
            return False
        low, middle, high = np.quantile(deep, [0.02, 0.5, 0.98])
        quartile = np.quantile(abs(deep - middle), 0.25)
        return bool(high - low > max(25 * quartile, 0.1 * middle) or high - low > 0.6 * middle)


def without_fill(slab: Slab, is_blank: Array) -> tuple[Slab, list[Finding]]:
    """``is_blank`` marks the pages that say nothing of it. They take the outline of another."""
    is_image, (rows, cols) = len(slab.shape) == 2, slab.shape[-2:]
    measured = np.flatnonzero(~is_blank)
    chosen = [] if is_image else [measured[spread(len(measured), _PAGES_SEEN)]]
    seen = slab.excerpt([*chosen, np.arange(rows), np.arange(cols)])
    greys = seen.values.reshape(-1, rows, cols)
    known = np.ones(greys.shape, bool) if seen.inside is None else seen.inside.reshape(greys.shape)
    on_edge = np.pad(np.zeros((max(rows - 2, 0), max(cols - 2, 0)), bool), 1, constant_values=True)
    if min(rows, cols) < 8 or not (known & on_edge).any():
        return slab, []
    values, counts = np.unique(greys[known & on_edge], return_counts=True)
    if counts.max() < _LEAST_OF_THE_EDGE * len(greys) * on_edge.sum():
        return slab, []
    grey = values[counts.argmax()]
    is_grey = (greys == grey) | ~known
    if is_grey.all():
        return slab, []
    pages = _Pages(np.where(known, abs(greys - grey), 0), known)
    region = np.array([joined_to_the_edge(page) for page in is_grey]) & known
    pairs = (region[:, 1:] & region[:, :-1]).sum() + (region[..., 1:] & region[..., :-1]).sum()
    if pairs <= 0.9 * region.sum():
        return slab, []  # Chance gives a noisy scan's edge a few equal greys.
    own, findings = slab.values.reshape(-1, rows, cols), []
    if pages.is_all_that_surrounds(region):
        inside = _by_page(slab, grey, is_blank, is_soft=pages.abruptness(region) < _ABRUPT)
    else:
        ever = np.zeros((rows, cols), np.uint8)
        for page in own if is_image else (own[k] for k in np.flatnonzero(~is_blank[slab.own])):
            ever |= page != grey
        inside = convex_hull(slab.ranks.sum(ever) * known.sum(axis=0) > 0)
        inside |= pages.abruptness(region & ~inside) < _ABRUPT
        if (of_the_rest := pages.abruptness(region & inside)) > _PLAINLY_ABRUPT:
            inside = _by_page(slab, grey, is_blank, is_soft=False)
        elif (leaning := _leaning(slab, grey, pages, inside, chosen)) is not None:
            inside = leaning
        elif of_the_rest > _DOUBTFUL:
            message = (
                f"cells of grey {grey:g} reach the edge, and may be a fill or a clipped phase. "
                "Give a `mask` of what was measured, or `mask='none'` if all of it was"
            )
            findings.append(Finding("fill", "withheld", message))
    if not slab.ranks.sum(not inside.all()):
        return slab, findings
    masked = slab.within(inside.reshape(slab.values.shape) if inside.ndim == 3 else inside)
    if masked.count == slab.count:
        return slab, findings
    message = (
        f"{percent(1 - masked.count / slab.count)} of the cells, at the edges, have the constant "
        f"grey {grey:g}. They are no measurement, and are masked; `mask='none'` keeps them"
    )
    return masked, [Finding("fill", "corrected", message), *findings]


def _leaning(
    slab: Slab, grey: float, pages: _Pages, straight: Array, chosen: list[Array]
) -> Array | None:
    """What lies inside a fill that changes from page to page, and that clipped pores run into.

    From each side, the grey reaches in by some depth. The pores are the bumps in that.
    """
    if not chosen:
        return None
    inside, width = None, [max(_WIDEST_PORE, side // 8) | 1 for side in slab.shape]
    for turn in range(4):
        turned, section = np.rot90(slab.values, turn, (1, 2)), np.rot90(straight, turn)
        depths = np.array([np.pad(k == grey, [(0, 0), (0, 1)]).argmin(axis=1) for k in turned])
        depths = grey_opening(slab.ranks.concatenate(depths), (1, width[1 + turn % 2]))
        padded = np.pad(depths, [(width[0], width[0]), (0, 0)], "edge")  # It may lean to the end.
        depths = grey_opening(padded, (width[0], 1))[width[0] : -width[0]]
        beyond = np.arange(section.shape[1]) < depths[chosen[0], :, None]
        if pages.abruptness(np.rot90(beyond & section, -turn, (1, 2))) > _PLAINLY_ABRUPT:
            inside = np.tile(straight, (len(turned), 1, 1)) if inside is None else inside
            within = np.arange(section.shape[1]) >= depths[slab.own, :, None]
            inside &= np.rot90(within, -turn, (1, 2))
    return inside


def _by_page(slab: Slab, grey: float, is_blank: Array, is_soft: bool) -> Array:
    """One page if all are alike. Where the rim was interpolated, that is masked too."""
    pages, found = slab.values.reshape(-1, *slab.shape[-2:]), dict[int, Array]()
    is_blank = is_blank[slab.own] if len(slab.shape) == 3 else np.zeros(1, bool)
    before, ever = np.empty(0), np.zeros(pages[0].shape, bool)
    for page in np.flatnonzero(~is_blank).tolist():
        if not np.array_equal(is_grey := pages[page] == grey, before):
            before, found[page] = is_grey, ~dilated(joined_to_the_edge(is_grey), int(is_soft))
            ever |= found[page]
    ever = slab.ranks.sum(ever) > 0
    firsts = np.searchsorted([*found], range(len(pages)), "right").clip(1) - 1
    outlines = [[*found.values(), ever][k] for k in firsts]
    # A measured cell beside the fill may have its grey by chance.
    missing = sum(int(np.count_nonzero(ever) - np.count_nonzero(each)) for each in outlines)
    is_straight = slab.ranks.sum(missing) <= 0.05 * sum(ever.shape) * slab.ranks.sum(len(pages))
    return ever if is_straight else np.array(outlines)


def without_banner(slab: Slab) -> tuple[Slab, list[Finding]]:
    """Rows at the top or the bottom that are one grey with writing on it, or one grey alone."""
    rows, cols = slab.shape[-2:]
    middle = [np.array([slab.shape[0] // 2])] * (len(slab.shape) == 3)
    page = slab.excerpt([*middle, np.arange(rows), np.arange(cols)]).values.reshape(rows, cols)
    flat = (page[:, 1:] == page[:, :-1]).mean(axis=1) if cols > 32 else np.zeros(rows)
    usual, ends = np.median(flat), []
    for lines, flatness in ((page, flat), (page[::-1], flat[::-1])):
        is_flat = flatness[: rows // 3] > max(0.4, (1 + 2 * usual) / 3)
        whole = np.flatnonzero(flatness[: rows // 3] > 0.97)
        depth = next((k + 1 for k in whole[::-1] if is_flat[: k + 1].mean() > 0.85), 0)
        is_cut = depth >= 6 and flatness[depth : depth + 2].max() < (1 + usual) / 2
        ends.append(int(depth) * bool(is_cut and usual < 0.5 and np.ptp(lines[:depth]) > 0))
    if not any(ends):
        return slab, []
    kept = [(0, side) for side in slab.shape]
    kept[-2] = (ends[0], rows - ends[1])
    inside, region = np.zeros((rows, cols), bool), list(kept)
    inside[slice(*kept[-2])] = True
    region[-2] = (rows - ends[1], rows) if ends[1] else (0, ends[0])
    message = (
        f"rows {region[-2][0]} to {region[-2][1] - 1} are a microscope's banner, and are left out. "
        f"{as_crop(tuple(kept))} removes them"
    )
    return slab.within(inside), [Finding("banner", "corrected", message, tuple(region))]
