"""The layout that keeps only some points: the padded array, with its gaps squeezed out.

Each row starts with a *blank* slot, which stays zero and stands for any neighbour that is not kept.
Its points follow from left to right. An odd gap keeps one of its points, so that a slot's parity is
its colour, as in the padded array. A window is zero at the points that are not kept.
"""

from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel
from lddm.geometry.box import Box
from lddm.geometry.runs import find_runs
from lddm.solvers.multigrid import packed_kernels
from lddm.solvers.multigrid.layout import Layout
from lddm.solvers.multigrid.slots import Geometry

FEWEST_POINTS, FULLEST = 500_000, 0.5
"""Packing pays above this size and up to this share, as the benchmark ``layouts`` measures it."""


def is_worth_packing(size: int, share: float) -> bool:
    return size > FEWEST_POINTS and share <= FULLEST


class Packed(Layout):
    passes = packed_kernels

    def __init__(self, box: Box, kept: Array) -> None:
        """``kept`` is padded bytes. It must hold both ends of every link, ghosts included."""
        super().__init__(box)
        self._padded_shape, lines = kept.shape, prod(kept.shape[:2])
        # For each row, its blank slot and the slot after its last.
        self._spans = spans = np.zeros((lines, 2), np.int64)
        runs = find_runs(box, kept)
        box.over_pages(_count_slots, *runs, spans, count=lines)
        lengths = spans[:, 1] + (spans[:, 1] & 1)
        spans += (np.cumsum(lengths) - lengths)[:, None]
        self.size = int(lengths.sum()) + 2
        self._columns = self.zeros(np.uint16 if kept.shape[2] < 2**16 - 1 else np.uint32)
        box.over_pages(_find_columns, *runs, spans, self._columns, count=lines)
        self._planes: dict[tuple[int, int], tuple[Array, Array]] = {}
        self._seams: dict[int, tuple[Array, Array]] = {}

    @cached_property
    def geometry(self) -> Geometry:
        """For each slot, how far its neighbours in four other rows lie from their rows' blanks."""
        neighbours = np.zeros((self.size, 4), self._columns.dtype)

        def find(pages: range) -> None:
            places = self.box.part(pages).zeros(self._columns.dtype)
            stored = self.box.stored(pages)
            inputs = self._spans, self._columns, pages.start, stored.start, stored.stop
            _find_neighbours(*inputs, places, neighbours)

        self.box.over_windows(find)
        return self.box.shape[1], self._padded_shape[1], self._spans, neighbours, self._columns

    def rows(self, first: int) -> tuple[Array, Array]:
        """Each padded row's blank slot and end, from ``first`` on; and each slot's column."""
        return self._spans[first:], self._columns

    def zeros(self, dtype: DTypeLike, *planes: int) -> Array:
        return np.zeros((*planes, self.size), dtype)

    def vector(self, padded: Array) -> Array:
        vector = self.zeros(padded.dtype)
        inputs = self._spans, self._columns, 0, *_as_planes(vector, padded)
        self.box.over_pages(_pack, *inputs, count=len(padded))
        return vector

    def window(self, vector: Array, pages: range) -> Array:
        count = min(pages.stop + 2, self._padded_shape[0]) - pages.start
        window = np.zeros((*vector.shape[:-1], count, *self._padded_shape[1:]), vector.dtype)
        _unpack(self._spans, self._columns, pages.start, *_as_planes(vector, window))
        return window

    def store(self, vector: Array, pages: range, window: Array) -> None:
        stored, inputs = self.box.stored(pages), (self._spans, self._columns, pages.start)
        _pack(stored.start, stored.stop, *inputs, *_as_planes(vector, window))

    def plane(self, vector: Array, axis: int, index: int) -> Array:
        is_kept, slots = self.slots(axis, index)
        plane = np.zeros(is_kept.shape, vector.dtype)
        plane[is_kept] = vector[slots]
        return plane

    def store_plane(self, vector: Array, axis: int, index: int, plane: Array) -> None:
        is_kept, slots = self.slots(axis, index)
        vector[slots] = plane[is_kept]

    def _wrap(self, vector: Array, axis: int) -> None:
        if axis not in self._seams:
            side = self.box.shape[axis]
            ghosts, copied = (
                np.stack([self._plane_of_slots(axis, index) for index in pair])
                for pair in ((0, side + 1), (side, 1))
            )
            self._seams[axis] = ghosts[ghosts > 0], copied[ghosts > 0]
        ghosts, copied = self._seams[axis]
        vector[ghosts] = vector[copied]

    def slots(self, axis: int, index: int) -> tuple[Array, Array]:
        """Which points of a padded plane are kept, and their slots."""
        if (axis, index) not in self._planes:
            slots = self._plane_of_slots(axis, index)
            self._planes[axis, index] = slots > 0, slots[slots > 0]
        return self._planes[axis, index]

    def _plane_of_slots(self, axis: int, index: int) -> Array:
        """A point that is not kept has slot 0, which stays zero."""
        pages, rows, cols = self._padded_shape
        slots = np.zeros([(rows, cols), (pages, cols), (rows, pages)][axis], np.int64)
        _find_plane(self._spans, self._columns, rows, axis, index, slots)
        return slots


def _as_planes(vector: Array, window: Array) -> tuple[Array, Array]:
    return (vector, window) if vector.ndim == 2 else (vector[None], window[None])


@kernel
def _count_slots(start: int, stop: int, starts: Array, ends: Array, spans: Array) -> None:
    """Each row's span, as if its memory began at slot 0.

    Where the gap before a run is odd, the run is extended back by one point.
    """
    for line in range(start, stop):
        blank, count = (line + ends[starts[line], 0] + 1) & 1, 0
        for run in range(starts[line], starts[line + 1]):
            if run > starts[line]:
                ends[run, 0] -= (ends[run, 0] - ends[run - 1, 1]) & 1
            count += ends[run, 1] - ends[run, 0]
        blank *= count > 0
        spans[line, 0], spans[line, 1] = blank, blank + 1 + count


@kernel
def _find_columns(
    start: int, stop: int, starts: Array, ends: Array, spans: Array, columns: Array
) -> None:
    out, end = at(columns, 0), at(ends, 0)
    for line in range(start, stop):
        run = starts[line]
        j = end[2 * run]
        for slot in range(spans[line, 0] + 1, spans[line, 1]):
            out[slot] = j
            is_last = j + 1 == end[2 * run + 1]  # Multiplied in: a branch would be mispredicted.
            j += 1 + is_last * (end[2 * run + 2] - j - 1)
            run += is_last


@kernel
def _unpack(spans: Array, columns: Array, first_page: int, vector: Array, window: Array) -> None:
    planes, pages, rows, cols = window.shape
    column, size, apart = at(columns, 0), vector.shape[1], pages * rows * cols
    for plane in range(0, planes, 3):  # Several vectors come in threes, which share the work.
        value = at(vector, plane * size)
        for line in range(pages * rows):
            out = at(window, plane * apart + line * cols)
            span = at(spans, 2 * (first_page * rows + line))
            for slot in range(span[0] + 1, span[1]):
                j = np.int64(column[slot])
                out[j] = value[slot]
                if planes > 1:
                    out[j + apart], out[j + 2 * apart] = value[slot + size], value[slot + 2 * size]


@kernel
def _pack(
    start: int,
    stop: int,
    spans: Array,
    columns: Array,
    first_page: int,
    vector: Array,
    window: Array,
) -> None:
    planes, pages, rows, cols = window.shape
    column = at(columns, 0)
    for plane in range(planes):
        out = at(vector, plane * vector.shape[1])
        for line in range(start * rows, stop * rows):
            point = at(window, ((plane * pages - first_page) * rows + line) * cols)
            for slot in range(spans[line, 0] + 1, spans[line, 1]):
                out[slot] = point[column[slot]]


@kernel
def _find_neighbours(
    spans: Array,
    columns: Array,
    first_page: int,
    start: int,
    stop: int,
    places: Array,
    neighbours: Array,
) -> None:
    """In the order front, back, top, bottom. ``places`` is a window of zeros to work in."""
    pages, rows, cols = places.shape
    column, out = at(columns, 0), at(neighbours, 0)
    for line in range(pages * rows):
        place, span = at(places, line * cols), at(spans, 2 * (first_page * rows + line))
        for slot in range(span[0] + 1, span[1]):
            place[column[slot]] = slot - span[0]
    for line in range((max(start, 1) - first_page) * rows, (stop - first_page) * rows):
        place, span = at(places, line * cols), at(spans, 2 * (first_page * rows + line))
        has_after = line + rows < pages * rows
        for slot in range(span[0] + 1, span[1]):
            j = np.int64(column[slot])
            out[4 * slot], out[4 * slot + 2] = place[j - rows * cols], place[j - cols]
            if has_after:
                out[4 * slot + 1], out[4 * slot + 3] = place[j + rows * cols], place[j + cols]


@kernel
def _find_plane(
    spans: Array, columns: Array, rows: int, axis: int, index: int, slots: Array
) -> None:
    for line in range(len(spans)):
        page, row, first, end = line // rows, line % rows, spans[line, 0] + 1, spans[line, 1]
        if axis == 2:
            slot = first + np.searchsorted(columns[first:end], index)
            slots[row, page] = slot if slot < end and columns[slot] == index else 0
        elif (page, row)[axis] == index:
            for slot in range(first, end):
                slots[(row, page)[axis], columns[slot]] = slot
