"""A specimen that does not fill its scan: a core in air or in a holder.

Air may have the grey of the pores. But it has that grey all the way through the pages, over a
wider stretch than any pore, and so has a holder.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from lddm.core.arrays import Array
from lddm.scan.calibration import Calibration
from lddm.scan.filters import blurred, continued, dilated
from lddm.scan.outline import convex_hull, fit_circle, outer_circle, outer_polygon
from lddm.scan.windows import Slab, Window, spread

_PAGES_SEEN, _MOST_RUNS, _SHORTEST_RUN = 24, 5, 40
_ENOUGH, _RAYS, _WIDEST = 200_000, 240, 256
"""A wider page is seen by every second cell, or fewer."""
_LEAST_OUTSIDE, _NARROWEST, _NARROWEST_IMAGE = 0.04, 20, 100
_CLEARER = {True: 1.3, False: 4.0}
"""The outside must be so many times as deep as any hole in the specimen: if that is round
or clear of the scan's edges, and if it is neither."""


@dataclass(frozen=True, eq=False)
class Core:
    depth: Array
    """Of each cell of a page, in cells; negative outside."""
    doubt: float
    """In where the rim lies, in cells."""
    is_round: bool
    outside: float
    """The grey just beyond the rim."""
    across_pores: float
    """The share of the rim that no grain marks, so that it is a guess."""

    def part(self, index: tuple[slice, ...]) -> "Core":
        return replace(self, depth=self.depth[index])

    def with_rim_renewed(self, slab: Slab, fit: Calibration) -> tuple[Slab, float]:
        """The outside is blurred into the rim, and would pass for a skin of pores.

        It is taken out again where the rim is known well; else the rim takes the greys from further
        in. Also returns the share of the core that this leaves in doubt.
        """
        blur = float(np.mean(fit.variance[-2:])) ** 0.5
        is_shallow = self.depth < max(1.0, 1.8 * blur) + self.doubt
        is_rim = is_shallow & (self.depth > 0)
        share = float(is_rim.sum() / np.sum(self.depth > 0))
        guessed = 60 * self.across_pores / self.depth.max()
        if self.doubt:
            _, nearest = ndimage.distance_transform_edt(is_shallow, return_indices=True)
            values = slab.values.copy()
            values[..., is_rim] = slab.values[..., nearest[0][is_rim], nearest[1][is_rim]]
            return replace(slab, values=values), 2 * share + guessed
        inside = ndtr(self.depth / max(blur, 0.3)).clip(0.5, 1).astype(np.float32)
        outside = (self.outside - fit.levels[0]) / fit.span

        def unmixed(greys: Array, window: Window) -> Array:
            return outside + (greys - outside) / inside[window.indices[-2:]]

        return slab.rewritten(unmixed, fit.levels), share / 2 + guessed


def find_core(slab: Slab, is_blank: Array) -> Core | None:
    """The outline that a leaning core has on all its pages, so that its section is constant."""
    shape = slab.shape[-2:]
    step = -(-max(shape) // _WIDEST)
    plane = [np.arange(0, side, step) for side in shape]
    if min(map(len, plane)) < (_NARROWEST if len(slab.shape) == 3 else _NARROWEST_IMAGE):
        return None
    runs: list[list[Array]] = [[]]
    if len(slab.shape) == 3:
        pages = np.flatnonzero(~is_blank)
        parts = np.array_split(pages, np.clip(len(pages) // _SHORTEST_RUN, 1, _MOST_RUNS))
        runs = [[part[spread(len(part), _PAGES_SEEN)]] for part in parts]
    cores: list[Core] = []
    for seen, chosen in enumerate(runs, 1):
        cores += filter(None, [_Columns(slab.excerpt([*chosen, *plane])).core()])
        if 2 * (seen - len(cores)) >= len(runs):  # Most runs must show it.
            return None
    depths = np.array([each.depth for each in cores])
    depth = depths.min(axis=0)
    if not (depth > _NARROWEST / 4).any():
        return None
    lean = np.ptp(depths, axis=0)[abs(depth) < 1].max(initial=0) / len(cores)
    doubt = step * max(lean * (lean > 0.15), step > 1 and 0.5, *(each.doubt for each in cores))
    if step > 1:
        scale = [1 / step] * 2
        depth = step * ndimage.affine_transform(depth, scale, 0, shape, order=1, mode="nearest")
    is_round = all(each.is_round for each in cores)
    return replace(cores[0], depth=depth, doubt=float(doubt), is_round=is_round)


class _Columns:
    """Some pages, and how the greys of each line through them vary."""

    def __init__(self, seen: Window) -> None:
        greys = seen.values.reshape(-1, *seen.values.shape[-2:])
        inside = np.broadcast_to(True if seen.inside is None else seen.inside, greys.shape)
        self._known = known = np.asarray(inside.all(axis=0))
        some = greys[:, known] if known.any() else np.zeros(1)
        self._low, high = _quantiles(some, 0.005, 0.9)
        self._span = (high if high > self._low else some.max()) - self._low
        scaled = (np.where(known, greys - self._low, 0) / (self._span or 1)).clip(-0.5, 1.5)
        pages = scaled if known.all() else [continued(page, known) for page in scaled]
        self._pages = blurred(np.array(pages, np.float32), [0, 0.3, 0.3])
        self._mean, self._scatter = self._pages.mean(axis=0), self._pages.std(axis=0)

    def core(self) -> Core | None:
        known, mean, scatter = self._known, self._mean, self._scatter
        if known.sum() < _NARROWEST**2:
            return None
        edge = known & ~ndimage.binary_erosion(known, iterations=2)
        floor = float(np.quantile(scatter[edge], 0.1))
        is_varied = known & (scatter > np.hypot(1.5 * floor, 0.1))
        if len(self._pages) > 1 and is_varied.sum() < 0.01 * known.sum():
            return None
        level = float(np.median(mean[edge & ~is_varied]))
        ends = _quantiles(self._pages[:, is_varied if is_varied.any() else known], 0.03, 0.97)
        near, far = sorted(ends.tolist(), key=lambda end: abs(end - level))
        body = _body(is_varied)
        is_far, is_near = (
            known & (abs(mean - end) < 0.4 * abs(level - end)) for end in (far, near)
        )
        filled = 0.97 * np.sum(convex_hull(body) & known)
        if body.sum() >= max(filled, 0.5 * np.sum(is_far & ~body), 1):
            return self._enclosing(body, level, far, floor)
        # Where grains are as tall as the scan, some lines through the specimen do not vary either.
        found = self._enclosing(_body(is_varied | is_far), level, far, floor)
        if not found and abs(near - level) > abs(far - near) / 4:
            return self._enclosing(_body(is_varied | is_far | is_near), level, near, floor)
        return found

    def _enclosing(self, body: Array, level: float, solid: float, floor: float) -> Core | None:
        """``level`` and ``floor`` are the outside's grey and scatter; ``solid`` is a grain's."""
        known, mean, scatter = self._known, self._mean, self._scatter
        depth, is_round = self._outline(body)
        if depth is None or self._is_one_inclusion(depth, abs(level - solid)):
            return None
        beside = known & (depth < -1.5) & (depth > -3.5)
        level = float(np.median(mean[beside])) if beside.any() else level
        presence = np.sqrt((mean - level) ** 2 + np.maximum(scatter**2 - floor**2, 0))
        depth = depth + _shift(presence, depth, known)
        if not _is_cut(presence, depth, known) or self._tapers(depth, level, solid):
            return None
        exact = self._refined(depth, is_round, level, solid)
        grey = float(self._low + self._span * level)
        across_pores = 0 if is_round else 1 - dilated(body, 2)[known & (abs(depth) < 0.5)].mean()
        depth, doubt = (depth, 0.3) if exact is None else (exact, 0.0)
        return Core(depth, doubt, is_round, grey, float(across_pores))

    def _tapers(self, depth: Array, level: float, solid: float) -> bool:
        """One large pore or grain reaches its outline on few pages, and a core on all of them."""
        is_present = (abs(self._pages - level) > abs(solid - level) / 4).mean(axis=0)
        rim, within = (
            is_present[self._known & k].mean() for k in (abs(depth - 2) < 0.75, depth > 2)
        )
        return bool(rim < min(0.8 * within, 0.45))

    def _outline(self, body: Array) -> tuple[Array | None, bool]:
        """The depths in the body's hull, if that leaves a clear outside; and if it is round."""
        known = self._known
        hull = convex_hull(body) & known
        outside = known & ~hull
        if outside.sum() < _LEAST_OUTSIDE * known.sum() or hull.sum() < _NARROWEST**2 / 2:
            return None, False
        centre, radius, miss = fit_circle(rim := np.argwhere(hull & dilated(outside)))
        is_round = miss < 0.7 + 0.01 * radius and len(rim) > 2.5 * radius < 2.5 * max(known.shape)
        depth = ndimage.distance_transform_edt(~outside) - ndimage.distance_transform_edt(outside)
        depth -= np.sign(depth) / 2
        if is_round:
            depth = radius + 0.5 - np.linalg.norm(np.indices(known.shape).T - centre, axis=-1).T
        clear = ndimage.distance_transform_edt(~body)
        hole = clear[hull & (depth > 2)].max(initial=1.5 if is_round else 2.5)
        is_enclosed = not (hull & ~ndimage.binary_erosion(known)).any()
        is_clear = clear[outside].max() >= hole * (_CLEARER[is_round or is_enclosed])
        return depth if is_clear else None, is_round

    def _is_one_inclusion(self, depth: Array, contrast: float) -> bool:
        """In a unit cell with one disc or sphere, the grey follows from the page and the depth."""
        at = self._known & (depth > 1)
        rings = (2 * depth[at]).astype(int)
        counts = np.maximum(np.bincount(rings), 1)
        left = [page - (np.bincount(rings, page) / counts)[rings] for page in self._pages[:, at]]
        return bool(np.mean(np.abs(left) > 0.3 * contrast) < 0.003)

    def _refined(self, depth: Array, is_round: bool, level: float, solid: float) -> Array | None:
        """The depths to a fraction of a cell, from the rays that leave the core through a grain."""
        rim = np.argwhere(self._known & (abs(depth) < 0.5))
        rim = rim[spread(len(rim), _RAYS)]
        ways = -np.array([each[*rim.T] for each in np.gradient(blurred(depth, 2))])
        ways /= np.maximum(np.hypot(*ways), 1e-6)
        starts, steps = rim.T + ways * depth[*rim.T], np.arange(-2.375, 2.5, 0.25)
        points = starts[..., None] + ways[..., None] * steps
        rays = [ndimage.map_coordinates(k, points, order=1, cval=np.nan) for k in self._pages]
        shares = (np.array(rays) - level) / (solid - level)
        is_grain = (abs(shares[..., 0] - 1) < 0.2) & (abs(shares[..., -1]) < 0.2)
        if is_grain.any(axis=0).sum() < max(len(rim) / 3, 10):
            return None
        shares, ray = shares[is_grain], np.nonzero(is_grain)[1]
        ends = np.sum(shares / shares[:, :2].mean(axis=1, keepdims=True), axis=1) / 4 - 2.5
        found = (starts[:, ray] + ways[:, ray] * ends).T
        depth_of = outer_circle(found) if is_round else outer_polygon(found)
        if np.mean(abs(depth_of(found)) < 0.35) < 0.4:
            return None
        return depth_of(np.moveaxis(np.indices(depth.shape), 0, -1))


def _quantiles(values: Array, *shares: float) -> Array:
    """Of a sample. Its step is prime to the usual widths of a page."""
    return np.quantile(values.ravel()[:: 17 if values.size > _ENOUGH else 1], shares)


def _body(region: Array) -> Array:
    """Without specks, and without a leaning holder's wall that runs round the largest part."""
    parts, _ = ndimage.label(ndimage.binary_opening(region, np.ones((2, 2))))
    sizes = np.bincount(parts.ravel(), minlength=2)[1:]
    body = largest = parts == 1 + sizes.argmax()
    if 2 * sizes.max() < sizes.sum():
        return parts > 0
    for part in (parts == 1 + k for k in np.flatnonzero(sizes > 0.02 * sizes.sum())):
        body = body if convex_hull(part)[largest].mean() > 0.3 else body | part
    return body


def _is_cut(presence: Array, depth: Array, known: Array) -> bool:
    """A core ends at once, with nothing beyond it. A large grain in a small scan tapers off."""
    bands = abs(depth + 3) < 1, abs(depth - 2) < 0.75, depth > 2
    beyond, rim, within = (presence[known & band] for band in bands)
    if not (beyond.size and rim.size and within.size):
        return False
    usual = within.mean()
    return bool(rim.mean() > 0.65 * usual and np.quantile(beyond, 0.9) < 0.25 * usual)


def _shift(presence: Array, depth: Array, known: Array) -> float:
    """How far beyond the outline the specimen is half there."""
    bands = [known & (low < depth) & (depth <= low + 1) for low in range(-3, 3)]
    if not all(band.any() for band in bands):
        return 0.0
    profile = np.array([presence[band].mean() for band in bands])
    shares = ((profile - profile[0]) / (profile[-1] - profile[0] or 1)).clip(0, 1)
    return float(np.clip(shares.sum() - 3, -2, 1))
