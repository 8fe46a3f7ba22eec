"""Whole pages that went wrong: blank ones, and those that are far too bright or too dark."""

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import listing
from lddm.core.findings import Finding
from lddm.scan.calibration import Calibration
from lddm.scan.windows import Slab, Window, spread

_LINES = 64
_LONGEST_GAP, _MOST_BLANK = 3, 0.12
_FAR_OFF, _BETWEEN = 0.4, 0.05
"""Over the contrast. Less is left to `lddm.scan.patterns`, which measures it better."""


def thumbnails(slab: Slab) -> Array:
    """Some of each page's cells, from inside the mask, as a row."""
    sides = (spread(side, _LINES) for side in slab.shape[1:])
    seen = slab.excerpt([np.arange(slab.shape[0]), *sides])
    if seen.inside is None:
        return seen.values.reshape(slab.shape[0], -1)
    used = seen.inside.any(axis=(1, 2))
    return seen.values[:, seen.inside[used].all(axis=0)]


def blank_pages(slab: Slab) -> Array:
    """Which pages are constant, where the nearest others do not lead into that grey."""
    count = slab.shape[0]
    if len(slab.shape) == 2 or not (pages := thumbnails(slab)).size:
        return np.zeros(count, bool)
    is_blank = (pages == pages[:, :1]).all(axis=1)
    for page in np.flatnonzero(is_blank[slab.own]):  # The thumbnail may have missed a few pores.
        cells = slab.values[page] if slab.inside is None else slab.values[page][slab.inside[page]]
        is_blank[slab.first_page + page] = not cells.size or cells.min() == cells.max()
    is_blank = slab.ranks.concatenate(is_blank[slab.own])
    measured = np.flatnonzero(~is_blank)
    for page in np.flatnonzero(is_blank):
        near = measured[np.argsort(abs(measured - page), kind="stable")[:6]]
        apart = np.abs(pages[near] - pages[page, 0]).mean(axis=1)
        is_blank[page] = len(near) > 2 and apart[0] > 0.6 * np.median(apart) > 0
    return is_blank


def with_gaps_bridged(
    slab: Slab, fit: Calibration, gaps: Array, fault: str
) -> tuple[Slab, Finding]:
    """``gaps`` are the pages with the ``fault``, which have sound ones on both sides."""
    pages, measured = np.flatnonzero(gaps), np.flatnonzero(~gaps)
    after = np.searchsorted(measured, pages)
    first, last = measured[after - 1], measured[after]
    longest = int((last - first).argmax())
    region = ((int(first[longest]) + 1, int(last[longest])), *((0, k) for k in slab.shape[1:]))
    seen = f"page {pages[0]} is" if len(pages) == 1 else f"pages {listing([*map(str, pages)])} are"
    if (last - first).max() > _LONGEST_GAP + 1 or gaps.mean() > _MOST_BLANK:
        advice = "too much to bridge. Reconstruct them again, or keep one side with `crop`"
        return slab, Finding("bad pages", "withheld", f"{seen} {fault}, which is {advice}", region)

    def bridge(greys: Array, window: Window) -> Array:
        start = slab.first_page + window.pages.start - window.halo
        for page, low, high in zip(pages - start, first - start, last - start, strict=True):
            if low >= 0 and high < len(greys):
                greys[page] = greys[low] + (greys[high] - greys[low]) * (page - low) / (high - low)
        return greys

    message = f"{seen} {fault}. The pages on either side stand in"
    finding = Finding("bad pages", "corrected", message, region)
    return slab.rewritten(bridge, fit.levels, _LONGEST_GAP), finding


def gross_errors(slab: Slab, fit: Calibration) -> Array | None:
    """By page, what is added to the darkest and the brightest level, if any is far off.

    Each page is split into two phases by itself, so this needs no model of its walls.
    """
    if len(slab.shape) == 2 or len(fit.levels) > 2 or not (pages := thumbnails(slab)).size:
        return None
    pages = ((pages - fit.levels[0]) / fit.span).clip(-10, 10)
    errors = np.zeros((2, len(pages)))
    for k, page in enumerate(pages):
        rising = np.sort(page)
        ends = np.interp(np.array([0.03, 0.97]) * (len(page) - 1), np.arange(len(page)), rising)
        darker = int(np.searchsorted(rising, ends.mean(), "right"))
        if not 0 < darker < len(page):
            continue
        halves, main = (rising[:darker], rising[darker:]), int(2 * darker < len(page))
        levels = np.array([(v[len(v) // 2] + v[(len(v) - 1) // 2]) / 2 for v in halves])
        if abs(levels[main] - main) <= _FAR_OFF:
            continue
        scatter = np.median(abs(page - levels[1 * (page > ends.mean())]))
        # A page that grazes a flat wall looks dim too. But it lies between the pages beside it, or
        # is unlike the one beyond that wall.
        beside = pages[[other for other in (k - 1, k + 1) if 0 <= other < len(pages)]]
        if np.mean(abs(page - page.clip(beside.min(axis=0), beside.max(axis=0)))) < _BETWEEN:
            continue
        is_alike = all(np.cov(page, each)[0, 1] > 0.4 * page.std() * each.std() for each in beside)
        has_two = np.mean(abs(page - levels.mean()) > np.ptp(levels)) < 0.01
        if is_alike and has_two and max(7 * scatter, 0.25) < np.ptp(levels) < 1.9:
            errors[:, k] = levels - [0, 1]
    # Where many pages flicker, the fit is off too, and they are better levelled all together.
    return errors if 0 < errors.any(axis=0).mean() < _MOST_BLANK else None
