"""Errors of brightness that follow the scanner's geometry: by page, by ring and by line.

A pattern counts only if two independent halves of the scan agree on it. For planes and circles
those are two sides of the scan. For lines they are the phases, so that a thin crack or fibre, which
lies in one of them, is never smoothed away.
"""

from dataclasses import dataclass

import numpy as np

from lddm.core.arrays import Array
from lddm.core.findings import Finding
from lddm.scan.calibration import Calibration
from lddm.scan.residuals import Residuals, radii
from lddm.scan.windows import Slab, Window
from lddm.scan.wording import named, percent

Key = tuple[int, ...]
"""The axes that a pattern varies along, of (page, row, column, radius)."""
PAGES, RADIUS = (0,), 3
_LEAST, _LEAST_ALONE, _SURE = 0.02, 0.06, 5.0
"""A pattern's size over the contrast; that of one bad plane; and each over its own error."""
_LEAST_SMOOTH = 0.035
_FEWEST_CELLS = 8
_FEWEST_IN_A_HALF = 40
_NAMES: dict[Key, tuple[str, str]] = {
    (0,): ("page brightness", "from page to page"),
    (1,): ("stripes", "from row to row"),
    (2,): ("stripes", "from column to column"),
    (3,): ("rings", "with the distance from the middle of the pages"),
    (0, 3): ("rings", "in rings round the middle of the pages"),
    (1, 2): ("stripes", "in lines through the pages, as rings about another centre do"),
    (0, 2): ("stripes", "in lines along y, as the curtains of a milled face do"),
    (0, 1): ("stripes", "in lines along x"),
}


@dataclass(frozen=True, eq=False)
class Patterns:
    tables: dict[Key, Array]
    """What each adds to the darkest and to the brightest level, by its axes."""

    def __add__(self, other: "Patterns") -> "Patterns":
        keys = self.tables | other.tables
        return Patterns({k: np.add(self.tables.get(k, 0), other.tables.get(k, 0)) for k in keys})

    @property
    def size(self) -> float:
        return float(np.sqrt(sum(np.mean(table**2) for table in self.tables.values())))

    def removed(self, slab: Slab, fit: Calibration) -> Slab:
        rings = radii(slab.shape)

        def remove(greys: Array, window: Window) -> Array:
            page, row, col = (np.zeros(1, int), *window.indices)[-3:]
            axes = page, row, col, rings[row, col]
            dark, bright = (
                sum(t[end][tuple(axes[k] for k in key)] for key, t in self.tables.items())
                for end in (0, 1)
            )
            return (greys - dark) / np.clip(1 + bright - dark, 0.2, 5)

        return slab.rewritten(remove, fit.levels)

    def findings(self, shape: tuple[int, ...]) -> list[Finding]:
        """One of each kind, for its largest pattern."""
        found = {}
        for key, table in sorted(self.tables.items(), key=lambda each: np.mean(each[1] ** 2)):
            (kind, how), sizes, region = _NAMES[key], abs(table.mean(axis=0)), None
            seen = f"the brightness changes {how}, by up to {percent(sizes.max())} of the contrast"
            if len(key) == 1 and key[0] != RADIUS:
                axis, worst = key[0] - 3 + len(shape), int(sizes.argmax())
                region = tuple(
                    (worst, worst + 1) if k == axis else (0, n) for k, n in enumerate(shape)
                )
                seen += f", most of all at {named(region).split(', ')[axis]}"
            found[kind] = Finding(kind, "corrected", f"{seen}. That was evened out", region)
        return list(found.values())


def find_patterns(residuals: Residuals, known: Patterns) -> Patterns:
    """One that is ``known`` already is refined on less evidence."""
    lines, rings, tables = (
        [each.copy() for each in residuals.lines],
        residuals.rings.copy(),
        dict[Key, Array](),
    )
    circles, is_image = radii(lines[0].shape[:2]), len(rings) == 1
    others = [tuple(k for k in range(3) if k != along) for along in range(3)]
    for axis in range(is_image, 3):
        crossing = [k for k in range(3) if k != axis]
        table = lines[crossing[0]].swapaxes(0, others[crossing[0]].index(axis))
        first, second = (half.sum(axis=1) for half in np.array_split(table, 2, axis=1))
        if (found := _by_halves(first, second, (axis,) in known.tables, False)) is not None:
            tables[axis,] = found
            for k in crossing:
                _subtract(lines[k].swapaxes(0, others[k].index(axis)), found.T[:, None])
            _subtract(rings, found.T[:, None] if axis == 0 else 0)
    side = np.arange(len(circles))[:, None] < len(circles) // 2
    halves = np.zeros((2, rings.shape[1], 2, 2))
    np.add.at(halves, (1 * side, circles), lines[0])
    if (found := _by_halves(halves[0], halves[1], (RADIUS,) in known.tables, True)) is not None:
        tables[RADIUS,] = found
        _subtract(lines[0], found.T[circles])
        _subtract(rings, found.T)
    for key, table in zip([(0, RADIUS), *others], [rings, *lines], strict=True):
        if not is_image and (found := _by_phases(table, key in known.tables)) is not None:
            tables[key] = found
            break  # These overlap, so the next must wait for a new residual.
    return Patterns({key: table.astype(np.float32) for key, table in tables.items()})


def _subtract(table: Array, means: Array | float) -> None:
    table[..., 0] -= table[..., 1] * means


def _means(table: Array, least: int) -> Array:
    return table[..., 0] / np.where(table[..., 1] >= least, table[..., 1], np.nan)


def _agreed(first: Array, second: Array, is_known: bool) -> float:
    """The variance that two estimates share, or 0 if it is slight or could be chance."""
    both = np.isfinite(first + second)
    first, second = first[both], second[both]
    if len(first) < 10:
        return 0.0
    shared, each = float(np.mean(first * second)), np.sqrt(np.mean(first**2) * np.mean(second**2))
    doubt = np.sqrt((each**2 - min(shared**2, 0.9 * each**2)) / len(first))
    leniency = 0.5 if is_known else 1
    return shared * (shared > max((leniency * _LEAST) ** 2, leniency * _SURE * doubt))


def _by_halves(first: Array, second: Array, is_known: bool, may_be_smooth: bool) -> Array | None:
    """Each half is (places, phases, sum and count). Minerals vary smoothly, and scanners jump."""
    pooled = [_means(half.sum(axis=1), _FEWEST_IN_A_HALF) for half in (first, second)]
    apart = [each[2:] - each[:-2] for each in pooled]
    is_found = _agreed(apart[0] / 2**0.5, apart[1] / 2**0.5, is_known)
    if may_be_smooth or is_known:
        is_found += _agreed(pooled[0], pooled[1], is_known) > (not is_known) * _LEAST_SMOOTH**2
    if (both := np.isfinite(apart[0] + apart[1])).sum() < 5:
        return None
    error = float(np.median(abs(apart[0] - apart[1])[both]))
    jumps = np.sqrt(np.maximum(apart[0] * apart[1], 0)[both])
    # A plane of one phase may be a layer of the specimen.
    total = first + second
    has_both = (total[..., 1].min(axis=1) >= _FEWEST_CELLS)[1:-1][both]
    if not is_found and not (has_both & (jumps > max(_LEAST_ALONE, 1.5 * _SURE * error))).any():
        return None
    if has_both.mean() < 0.25:
        return None
    common = total[..., 0].sum(axis=1) / (total[..., 1].sum(axis=1) + _FEWEST_CELLS)
    pull = 3 * _FEWEST_CELLS  # A phase with few cells follows the other.
    return ((total[..., 0] + pull * common[:, None]) / (total[..., 1] + pull)).T


def _by_phases(table: Array, is_known: bool) -> Array | None:
    dark, bright = (_means(table[..., phase, :], 3) for phase in (0, 1))
    apart = [(each[:, 2:] - each[:, :-2]) / 2**0.5 for each in (dark, bright)]
    across = [(each[2:] - each[:-2]) / 2**0.5 for each in (dark, bright)]
    shared = max(_agreed(first, second, is_known) for first, second in (apart, across))
    if not shared:
        return None
    weights = 1 / (1 / np.maximum(table[..., 1], 1)).sum(axis=-1)
    by_cell = float(np.nanmean((dark - bright) ** 2 * weights))
    total = table.sum(axis=-2)
    return np.array(2 * [total[..., 0] / (total[..., 1] + by_cell / shared + 1e-6)])
