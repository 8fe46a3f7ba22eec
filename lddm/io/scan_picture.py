"""Sections of a grey scan, with the wall that was found, the mask, and each finding's place."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.findings import Finding
from lddm.scan.examination import Scan
from lddm.scan.filters import blurred
from lddm.scan.levels import midpoints
from lddm.scan.windows import Slab, coordinates

_MOST_CELLS, _DETAIL, _MOST_PLACES = 600, 64, 5
_WALL, _MASK, _PLACE = "#ff8c1a", "#1ac6ff", "#ff2fd0"


@dataclass(frozen=True, eq=False)
class Cut:
    title: str
    lines: list[Array]
    """The indices along each array axis. In a volume, one axis has only one."""
    shown: tuple[int, int]
    """The array axes that run down and across."""
    greys: Array
    corrected: Array
    inside: Array | None


def cut_scan(written: Array, scan: Scan, findings: Sequence[Finding]) -> list[Cut]:
    """Through the middle, then close up at a wall and at each finding. Every rank must call it."""
    shape, raw = scan.greys.shape, Slab.of(written, None, scan.greys.ranks)

    def cut(title: str, centre: Sequence[int], across: int, width: int | None) -> Cut:
        lines = [
            np.arange(0, side, -(-side // _MOST_CELLS))
            if width is None
            else np.arange(max(0, min(k - width // 2, side - width)), side)[:width]
            for k, side in zip(centre, shape, strict=True)
        ]
        shown = [k for k in range(len(shape)) if k != across or len(shape) == 2]
        if len(shape) == 3:
            lines[across] = np.array([centre[across]])
            title += f"{('page', 'row', 'column')[across]} {centre[across]}"
        seen, size = scan.greys.excerpt(lines), [len(lines[k]) for k in shown]
        planes = raw.excerpt(lines).values.reshape(size), seen.values.reshape(size)
        inside = None if seen.inside is None else seen.inside.reshape(size)
        return Cut(title.strip(", "), lines, (shown[0], shown[1]), *planes, inside)

    middle = [side // 2 for side in shape]
    cuts = [cut("", middle, across, None) for across in range(3 if len(shape) == 3 else 1)]
    if max(shape[-2:]) > 1.5 * _DETAIL:
        cuts.append(cut("close up, ", _on_a_wall(cuts[0], scan) or middle, 0, _DETAIL))
    places = [(k, each.region) for k, each in enumerate(findings, 1) if each.region]
    for number, region in places[:_MOST_PLACES]:
        centre, sizes = np.sum(region, axis=1) // 2, np.ptp(region, axis=1)
        across = int(sizes[0] < 4 < sizes[1])  # A bad page shows best from the side.
        cuts.append(
            cut(f"finding {number}, ", centre.tolist(), across, max(_DETAIL, sizes.min() + 8))
        )
    return cuts


def _on_a_wall(page: Cut, scan: Scan) -> list[int]:
    """The cell of a wall that is nearest the page's middle, if the page has any."""
    greys = blurred(page.corrected.astype(np.float32), 1.0)
    phases = np.searchsorted(midpoints(scan.calibration.levels), greys)
    is_wall = np.diff(phases, prepend=phases[:, :1]) != 0
    cells = np.argwhere(is_wall if page.inside is None else is_wall & page.inside)
    if not len(cells):
        return []
    nearest = cells[np.square(cells - np.divide(greys.shape, 2)).sum(axis=1).argmin()]
    return [
        int(line[k]) for line, k in zip(page.lines, (0, *nearest)[-len(page.lines) :], strict=True)
    ]


def plot_scan(
    path: Path,
    cuts: Sequence[Cut],
    scan: Scan,
    findings: Sequence[Finding],
    spacing: Sequence[float],
) -> None:
    """``spacing`` is a cell's side along each array axis."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    columns = min(3, len(cuts))
    rows, fit = -(-len(cuts) // columns), scan.calibration
    figure = Figure(figsize=(max(4.4 * columns, 7), 4.2 * rows + 0.9), layout="constrained")
    limits = fit.levels[0] - 0.35 * fit.span, fit.levels[-1] + 0.35 * fit.span
    for number, cut in enumerate(cuts, 1):
        axes = figure.add_subplot(rows, columns, number)
        down, across = (cut.lines[k] for k in cut.shown)
        axes.pcolormesh(across, down, cut.greys, cmap="gray", vmin=limits[0], vmax=limits[1])
        if min(cut.greys.shape) > 1:
            _outline(axes, cut, scan)
        _mark(axes, cut, findings)
        names = ("page (z)", "row (y runs up)", "column (x)")[-len(cut.lines) :]
        axes.set(title=cut.title, ylabel=names[cut.shown[0]], xlabel=names[cut.shown[1]])
        axes.set_aspect(spacing[cut.shown[0]] / spacing[cut.shown[1]])
        axes.invert_yaxis()
    keys = {"the wall that was found": _WALL}
    keys |= {} if cuts[0].inside is None else {"outside the mask": _MASK}
    keys |= {
        f"{k}: {each.kind}, {each.effect}": _PLACE if each.region else "none"
        for k, each in enumerate(findings, 1)
    }
    handles = [Line2D([], [], color=colour) for colour in keys.values()]
    figure.legend(handles, keys, loc="outside lower center", ncols=columns + 1, frameon=False)
    figure.savefig(path, dpi=100)


def _outline(axes: Any, cut: Cut, scan: Scan) -> None:
    fit, (down, across) = scan.calibration, (cut.lines[k] for k in cut.shown)
    places = zip(np.ix_(*cut.lines), scan.greys.shape, strict=True)
    shape = [len(line) for line in cut.lines]
    greys = ((cut.corrected - fit.levels[0]) / fit.span).astype(np.float32).reshape(shape)
    even = fit.even(greys, [coordinates(line, side) for line, side in places])
    even = blurred(even.reshape(cut.greys.shape), min(0.4, 3 * fit.noise / fit.contrast))
    even = np.ma.masked_array(even, False if cut.inside is None else ~cut.inside)
    walls = [
        k for k in midpoints(fit.steps.tolist()) if even.count() and even.min() < k < even.max()
    ]
    if walls:
        axes.contour(across, down, even, walls, colors=_WALL, linewidths=0.8)
    if cut.inside is not None and 0 < cut.inside.mean() < 1:
        axes.contour(across, down, cut.inside, [0.5], colors=_MASK, linewidths=1.5)
        axes.contourf(across, down, cut.inside, [-1, 0.5], colors=_MASK, alpha=0.2)


def _mark(axes: Any, cut: Cut, findings: Sequence[Finding]) -> None:
    from matplotlib.patches import Rectangle

    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # A mark must not widen the view.
    for number, region in enumerate((each.region for each in findings), 1):
        pairs = zip(cut.lines, region or (), strict=False)
        if region and all(low <= line[-1] and line[0] < high for line, (low, high) in pairs):
            (top, bottom), (left, right) = (region[k] for k in cut.shown)
            corner, size = (left - 2, top - 2), (right - left + 3, bottom - top + 3)
            axes.add_patch(Rectangle(corner, *size, fill=False, color=_PLACE, linewidth=1.5))
            seen = [
                max(k, cut.lines[axis][0]) for k, axis in zip(corner, cut.shown[::-1], strict=True)
            ]
            axes.text(*seen, f" {number}", color=_PLACE, weight="bold", va="bottom", clip_on=True)
