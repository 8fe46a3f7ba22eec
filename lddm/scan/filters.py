"""Small filters for grey levels. Arrays continue beyond their ends as in a mirror."""

from collections.abc import Sequence
from functools import lru_cache
from math import prod, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ive

from lddm.core.arrays import Array
from lddm.core.kernels import at, inlined, kernel, typed

_CHUNK = 2048


def correlated(values: Array, taps: ArrayLike, axis: int) -> Array:
    """As `scipy.ndimage.correlate1d` for an odd number of taps, and many times as fast."""
    values = np.ascontiguousarray(values, float if values.dtype == float else np.float32)
    out, side, step = np.empty_like(values), values.shape[axis], prod(values.shape[axis + 1 :])
    _correlate(values.reshape(-1), side, step, np.asarray(taps, values.dtype), out.reshape(-1))
    return out


def blurred(values: Array, variance: ArrayLike) -> Array:
    """By the discrete Gaussian, which has its ``variance``, in cells, however small that is."""
    for axis, each in enumerate(np.broadcast_to(variance, values.ndim).tolist()):
        if each > 0 and values.shape[axis] > 1:
            values = correlated(values, _gaussian(each), axis)
    return values


def curvature(values: Array, axis: int) -> Array:
    return correlated(values, [1.0, -2, 1], axis)


def steepness(values: Array) -> Array:
    """The size of the gradient."""
    return _on_stars(values, None)


def sharpened(values: Array, variance: ArrayLike) -> Array:
    """Undoes a blur to second order, so that a curved interface returns to its place."""
    return _on_stars(values, np.broadcast_to(variance, values.ndim) / 2)


def _on_stars(values: Array, weights: Array | None) -> Array:
    """One pass over each cell and its six neighbours, where NumPy would take a dozen."""
    volume = np.ascontiguousarray(values, float if values.dtype == float else np.float32)
    volume = volume.reshape((1, 1, *values.shape)[-3:])
    by_axis = np.zeros(3, volume.dtype)
    by_axis[-values.ndim :] = 0 if weights is None else weights
    _stars(volume, by_axis, weights is None, out := np.empty_like(volume))
    return out.reshape(values.shape)


def doubled(values: Array) -> Array:
    """On cells half as wide, by cubic interpolation. An axis of one cell stays so."""
    taps = np.array([-3, 29, 111, -9, 0]) / 128
    for axis in (axis for axis, side in enumerate(values.shape) if side > 1):
        halves = [correlated(values, each, axis) for each in (taps, taps[::-1])]
        shape = (*values.shape[:axis], -1, *values.shape[axis + 1 :])
        values = np.stack(halves, axis + 1).reshape(shape)
    return values


def moved(values: Array, shift: Sequence[float]) -> Array:
    """By cubic interpolation (Keys, 1981)."""
    for axis, each in enumerate(shift):
        reach = int(abs(each)) + 2
        apart = abs(np.arange(-reach, reach + 1) + each)
        near, far = np.polyval([1.5, -2.5, 0, 1], apart), np.polyval([-0.5, 2.5, -4, 2], apart)
        values = correlated(values, np.select([apart < 1, apart < 2], [near, far]), axis)
    return values


def binned(values: Array, factor: int) -> Array:
    """The mean of each block of ``factor`` cells a side. An axis of one cell stays so."""
    for axis in (axis for axis, side in enumerate(values.shape) if side > 1):
        lines = values.swapaxes(0, axis)
        whole = len(lines) // factor * factor
        values = np.mean([lines[k:whole:factor] for k in range(factor)], 0).swapaxes(0, axis)
    return values


def dilated(values: Array, reach: int = 1) -> Array:
    """The largest value within ``reach`` cells along every axis."""
    for axis in np.repeat(range(values.ndim), reach):
        lines, values = values.swapaxes(0, axis), values.copy()
        wider = values.swapaxes(0, axis)
        np.maximum(wider[1:], lines[:-1], out=wider[1:])
        np.maximum(wider[:-1], lines[1:], out=wider[:-1])
    return values


def continued(values: Array, known: Array, variance: float = 0.8) -> Array:
    """Each unknown cell takes a mean of the known ones near it, or 0 if there are none."""
    near = blurred(np.where(known, values, 0), variance)
    return np.where(known, values, near / (blurred(known, variance) + np.float32(1e-12)))


def occupancy(level_set: Array) -> Array:
    """The share of each cell in which a level set is positive, if it is linear there."""
    share = steepness(level_set)
    share += np.float32(1e-12)
    np.divide(level_set, share, out=share)
    share += 0.5
    return share.clip(0, 1, out=share)


@lru_cache(64)
def _gaussian(variance: float) -> Array:
    reach = int(3 * np.sqrt(variance) + 0.99)
    taps = ive(np.arange(-reach, reach + 1), variance)
    return taps / taps.sum()


@inlined
def _mirrored(index: int, side: int) -> int:
    while not 0 <= index < side:
        index = -1 - index if index < 0 else 2 * side - 1 - index
    return index


@kernel
def _correlate(values: Array, side: int, step: int, taps: Array, out: Array) -> None:
    """First as one long line, and then again wherever that has read across an end."""
    reach = len(taps) // 2
    for first in range(reach * step, len(values) - reach * step, _CHUNK):
        total, count = at(out, first), min(_CHUNK, len(values) - reach * step - first)
        line, weight = at(values, first - reach * step), taps[0]
        for j in range(count):
            total[j] = weight * line[j]
        for tap in range(1, len(taps), 2):
            line, weight, other = at(values, first + (tap - reach) * step), taps[tap], taps[tap + 1]
            for j in range(count):
                total[j] += weight * line[j] + other * line[j + step]
    for end in range(min(2 * reach, side)):
        place = end if end < reach or side <= 2 * reach else side - 2 * reach + end
        for tap in range(len(taps)):
            shift, weight = (_mirrored(place + tap - reach, side) - place) * step, taps[tap]
            for first in range(place * step, len(values), side * step):
                total, line = at(out, first), at(values, first + shift)
                if step == 1:
                    total[0] = weight * line[0] + (total[0] if tap else 0)
                    continue
                for j in range(step):
                    total[j] = weight * line[j] + total[j] if tap else weight * line[j]


@kernel
def _stars(values: Array, weights: Array, is_slope: bool, out: Array) -> None:
    """The gradient's size, or else the value less each axis's weight times its curvature."""
    pages, rows, cols = values.shape
    half, by_page, by_row, by_col = typed(values, 0.5), weights[0], weights[1], weights[2]
    for line in range(pages * rows):
        k, i, total = line // rows, line % rows, at(out, line * cols)
        v = at(values, line * cols)
        front, back = at(v, -rows * cols * (k > 0)), at(v, rows * cols * (k < pages - 1))
        top, bottom = at(v, -cols * (i > 0)), at(v, cols * (i < rows - 1))
        for part in range(3):  # The first cell, the inner ones, and the last.
            first, end = ((0, 1), (1, cols - 1), (max(cols - 1, 1), cols))[part]
            left, right = at(v, -1 * (part > 0)), at(v, 1 * (end < cols))
            for j in range(first, end if is_slope else first):
                dz, dy, dx = back[j] - front[j], bottom[j] - top[j], right[j] - left[j]
                total[j] = half * sqrt(dz * dz + dy * dy + dx * dx)
            for j in range(first, first if is_slope else end):
                twice = v[j] + v[j]
                bend = by_page * (front[j] + back[j] - twice) + by_row * (
                    top[j] + bottom[j] - twice
                )
                total[j] = v[j] - bend - by_col * (left[j] + right[j] - twice)
