"""The paper's domains, as masks of cells made of whole overlapping tiles."""

import numpy as np

from lddm.core.arrays import Mask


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
