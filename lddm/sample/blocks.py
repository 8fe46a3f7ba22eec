"""Equal blocks of a sample, whose spread shows whether the sample is large enough."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.sample.sample import Sample
from lddm.sample.voxels import Voxels


def check_count(shape: Sequence[int], count: int, option: str = "subvolumes") -> None:
    if count > min(shape):
        raise InputError(
            f"`{option}` needs {count} blocks an axis, but one side has only {min(shape)} cells"
        )


def blocks(
    a: Voxels, ndim: int, count: int, ranks: Ranks
) -> Iterator[tuple[dict[str, int], Voxels, Ranks]]:
    """Each one's first cell, this rank's part of it, and the ranks that share it.

    ``a`` is this rank's slab. Cells beyond the last whole block are left out.
    """
    pages = ranks.each(a.shape[0])
    sides = [side // count for side in (int(pages.sum()), *a.shape[1:ndim])]
    first_page = int(pages[: ranks.rank].sum())
    team = ranks if sides[0] >= ranks.size else Ranks()  # Each solves a thinner block for itself.
    for place in product(range(count), repeat=ndim):
        first = np.multiply(place, sides).tolist()
        across = [slice(k, k + side) for k, side in zip(first[1:], sides[1:], strict=True)]
        for rank in range(team.size):
            wanted = (
                first[0] - first_page + sides[0] * (rank + end) // team.size for end in (0, 1)
            )
            part = a[(slice(*(max(page, 0) for page in wanted)), *across)]
            if ranks.size > 1:  # Each rank has numbered its own phases.
                part = Voxels(part.values(), None, part.interfaces).changed(ranks.concatenate)
            if rank == team.rank:
                block = part
        yield dict(zip(("page", "row", "column")[-ndim:], first, strict=True)), block, team


def placed_blocks(
    a: Voxels, sample: Sample, count: int, ranks: Ranks
) -> Iterator[tuple[dict[str, Any], Voxels, Ranks]]:
    """As `blocks`, with each one's count of ``cells``, and whether it ``is_inside`` the mask."""
    ndim, inside = (
        len(sample.shape),
        np.broadcast_to(True if sample.mask is None else sample.mask, sample.shape),
    )
    masks = (
        blocks(Voxels(inside), ndim, count, ranks) if ranks.sum(sample.mask is not None) else None
    )
    for place, block, team in blocks(a, ndim, count, ranks):
        is_inside = not (masks and team.sum(not next(masks)[1].codes.all()))
        yield (
            place | {"cells": int(team.sum(prod(block.shape[:ndim]))), "is_inside": is_inside},
            block,
            team,
        )


def spread(values: Sequence[float | None]) -> dict[str, float]:
    known = np.array([value for value in values if value is not None] or [np.nan])
    return {
        "mean": float(known.mean()),
        "standard_deviation": float(known.std(ddof=1)) if len(known) > 1 else np.nan,
        "least": float(known.min()),
        "most": float(known.max()),
    }
