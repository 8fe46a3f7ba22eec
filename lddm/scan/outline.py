"""Convex outlines in a page."""

from collections.abc import Callable

import numpy as np

from lddm.core.arrays import Array


def corners(region: Array) -> Array:
    """The (row, column) of the first and the last cell in each of its rows."""
    rows = np.flatnonzero(region.any(axis=1))
    first, last = (
        region[rows].argmax(axis=1),
        region.shape[1] - 1 - region[rows, ::-1].argmax(axis=1),
    )
    return np.column_stack([np.tile(rows, 2), np.concatenate([first, last])])


def convex_hull(region: Array) -> Array:
    """The cells whose centres lie in the hull of the region's centres."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        down, across, offset = ConvexHull(corners(region)).equations.T
    except (QhullError, ValueError):  # It is empty, or one straight line.
        return region.copy()
    room = 1e-6 - offset - np.arange(len(region))[:, None] * down
    limits = room / np.where(abs(across) < 1e-12, 1e-12, across)
    first = limits.max(axis=1, where=across <= -1e-12, initial=-np.inf)
    last = limits.min(axis=1, where=across > -1e-12, initial=np.inf)
    columns = np.arange(region.shape[1])
    return (first[:, None] <= columns) & (columns <= last[:, None])


def joined_to_the_edge(region: Array) -> Array:
    """The part of a region that reaches the edge of its page."""
    from scipy.ndimage import label

    parts, count = label(region)
    reaches = np.zeros(count + 1, bool)
    for line in (parts[0], parts[-1], parts[:, 0], parts[:, -1]):
        reaches[line] = True
    reaches[0] = False
    return reaches[parts]


def inner_box(region: Array) -> tuple[tuple[int, int], tuple[int, int]]:
    """The rows and the columns of a large rectangle inside it."""
    top, bottom, left, right = 0, len(region), 0, region.shape[1]
    while top < bottom and left < right:
        box = region[top:bottom, left:right]
        lacking = [1 - line.mean() for line in (box[0], box[-1], box[:, 0], box[:, -1])]
        if not max(lacking):
            break
        cut = (np.arange(4) == np.argmax(lacking)).tolist()
        top, bottom, left, right = top + cut[0], bottom - cut[1], left + cut[2], right - cut[3]
    return (top, bottom), (left, right)


def fit_circle(points: Array) -> tuple[Array, float, float]:
    """The centre, the radius, and how far four in five of the points lie from it at most."""
    weights = np.ones(len(points))
    for _ in range(5):  # A pore in the rim, or a chip off it, should not move the circle.
        design = np.column_stack([2 * points, np.ones(len(points))]) * weights[:, None]
        *centre, rest = np.linalg.lstsq(design, (points**2).sum(axis=1) * weights)[0]
        radius = float(np.sqrt(max(rest + np.dot(centre, centre), 0)))
        misses = abs(np.linalg.norm(points - centre, axis=1) - radius)
        weights = 1 / np.hypot(1, misses / (2 * np.median(misses) + 0.1))
    return np.array(centre), radius, float(np.quantile(misses, 0.8))


def outer_circle(points: Array) -> Callable[[Array], Array]:
    """How deep a point lies in the circle that the outermost crowd of these lie on."""
    centre = fit_circle(points)[0]
    distances = np.linalg.norm(points - centre, axis=1)
    design = np.column_stack([(points - centre) / distances[:, None], np.ones(len(points))])
    move = np.array([0, 0, np.quantile(distances, 0.75)])
    for width in np.geomspace(0.6, 0.15, 12):
        weights = np.exp(-(((distances - design @ move) / width) ** 2) / 2) + 1e-6
        move = np.linalg.lstsq(design * weights[:, None], distances * weights)[0]
    return lambda places: move[2] - np.linalg.norm(places - centre - move[:2], axis=-1)


def outer_polygon(points: Array) -> Callable[[Array], Array]:
    """The same for their hull, less the little that noise adds to it."""
    from scipy.spatial import ConvexHull

    sides = ConvexHull(points, qhull_options="QJ").equations

    def in_hull(places: Array) -> Array:
        return -(places @ sides[:, :2].T + sides[:, 2]).max(axis=-1)

    excess = min(float(np.quantile(in_hull(points), 0.3)), 0.2)
    return lambda places: in_hull(places) - excess
