"""Domains as masks of cells: the paper's, which are made of whole tiles, and their nodes."""

import numpy as np

from lddm.core.arrays import Array, Mask

OVERLAP = 0.3125
"""The paper's overlap, as a fraction of the tile."""


def tiled_domain(shape: str, tiles: tuple[int, int], size: int, overlap: float) -> Mask:
    """A "rectangle", "L" or "I" cut from (rows, cols) tiles of ``size`` cells."""
    rows, cols = tiles
    kept = np.ones(tiles, bool)
    if shape == "L":
        kept[: rows // 2, cols - cols // 2 :] = False
    elif shape == "I":
        flange, cut = max(1, cols // 3), rows // 3
        kept[:cut, flange:-flange] = kept[rows - cut :, flange:-flange] = False
    stride = size - round(overlap * size)
    mask = np.zeros((size + (rows - 1) * stride, size + (cols - 1) * stride), bool)
    for top, left in np.argwhere(kept) * stride:
        mask[top : top + size, left : left + size] = True
    return mask


def touched_nodes(cells: Mask, periodic: tuple[bool, ...] = ()) -> Mask:
    """The nodes that are a corner of at least one of ``cells``."""
    touched = pad_cells(cells, periodic)
    for axis in range(cells.ndim):
        lines = touched.swapaxes(0, axis)
        touched = (lines[:-1] | lines[1:]).swapaxes(0, axis)
    return touched


def pad_cells(cells: Array, periodic: tuple[bool, ...]) -> Array:
    """Add a ring of cells: wrapped along periodic axes, and zero otherwise."""
    padded = np.pad(cells, 1)
    for axis in np.flatnonzero(periodic):
        lines = padded.swapaxes(0, axis)
        lines[0], lines[-1] = lines[-2], lines[1]
    return padded
