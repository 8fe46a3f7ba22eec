"""k on equal blocks of a sample, whose spread shows whether the sample is large enough."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from lddm.conduction.effective.measurement import measure
from lddm.conduction.effective.plan import Plan
from lddm.core.arrays import batches
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.sample.sample import Sample
from lddm.sample.voxels import Voxels, mean_principal


def check_count(shape: Sequence[int], count: int) -> None:
    if count > min(shape):
        raise InputError(f"`subvolumes` is {count}, but one side has only {min(shape)} cells")


def block_rows(sample: Sample, plan: Plan, count: int, ranks: Ranks) -> Iterator[dict[str, Any]]:
    """``sample`` is this rank's slab. Cells beyond the last whole block are left out."""
    a, pages = sample.voxels.masked(sample.mask), ranks.each(sample.shape[0])
    plan = replace(plan, bounds=False, estimate=False, specimen=False)
    shape = (int(pages.sum()), *sample.shape[1:])
    sides, first_page = [side // count for side in shape], int(pages[: ranks.rank].sum())
    team = ranks if sides[0] >= ranks.size else Ranks()  # Each solves a thinner block for itself.
    for place in product(range(count), repeat=len(sides)):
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
        result, _ = measure(Sample(block, pixel_size=sample.pixel_size), plan, team)
        yield {
            **dict(zip(("page", "row", "column")[-len(sides) :], first, strict=True)),
            "mean_a": float(team.sum(_total(block)) / prod(sides)),
            **{name: getattr(result, name) for name in result.iterations},
            "converged": result.converged,
        }


def _total(a: Voxels) -> float:
    parts = (a[batch].values() for batch in batches(a.codes))
    return sum(mean_principal(v).sum() for v in parts)


def spread(values: Sequence[float]) -> dict[str, float]:
    return {
        "mean": float(np.mean(values)),
        "standard_deviation": float(np.std(values, ddof=1)),
        "least": min(values),
        "most": max(values),
    }
