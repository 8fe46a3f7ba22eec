"""Domains as masks of cells: the paper's, which are made of whole tiles, and their nodes."""

import numpy as np

from lddm.core.arrays import Array, Mask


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


def touched_nodes(cells: Mask, periodic: tuple[bool, ...] = (False, False)) -> Mask:
    """The nodes that are a corner of at least one of ``cells``."""
    padded = pad_cells(cells, periodic)
    return padded[:-1, :-1] | padded[:-1, 1:] | padded[1:, :-1] | padded[1:, 1:]


def pad_cells(cells: Array, periodic: tuple[bool, ...]) -> Array:
    """Add a ring of cells: wrapped along periodic axes, and zero otherwise."""
    padded = np.pad(cells, 1)
    if periodic[0]:
        padded[0], padded[-1] = padded[-2], padded[1]
    if periodic[1]:
        padded[:, 0], padded[:, -1] = padded[:, -2], padded[:, 1]
    return padded
