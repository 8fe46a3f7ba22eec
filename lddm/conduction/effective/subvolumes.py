"""k on equal blocks of a sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import prod
from typing import Any

from lddm.conduction.effective.measurement import measure
from lddm.conduction.effective.plan import Plan
from lddm.conduction.effective.result import Conductivity
from lddm.core.arrays import batches
from lddm.core.ranks import Ranks
from lddm.sample.blocks import check_count, placed_blocks
from lddm.sample.sample import Sample
from lddm.sample.sampling import COUNTS, sampling
from lddm.sample.voxels import mean_principal

_LOOSE = 0.1
"""k then errs by a thousandth, which is far less than blocks differ."""


def block_rows(sample: Sample, plan: Plan, count: int, ranks: Ranks) -> Iterator[dict[str, Any]]:
    plan = replace(plan, bounds=False, estimate=False, specimen=False, keep_fields=False, sink=None)
    for place, block, team in placed_blocks(
        sample.voxels.masked(sample.mask), sample, count, ranks
    ):
        result, _ = measure(Sample(block, pixel_size=sample.pixel_size), plan, team)
        if fractions := result.phase_fractions:
            mean = sum(a * part for a, part in fractions.items())
        else:
            parts = (mean_principal(block[batch].values()) for batch in batches(block.codes))
            mean = float(team.sum(sum(part.sum() for part in parts)) / place["cells"])
        porosity = fractions and sum(
            part * (sample.porosities or {}).get(a, 1) for a, part in fractions.items() if a
        )
        values = {name: getattr(result, name) for name in result.iterations}
        # Programs may read the table's first columns by their places, so those keep them.
        row: dict[str, Any] = {k: place[k] for k in ("page", "row", "column") if k in place}
        row |= {"mean_a": mean, **values, "converged": result.converged}
        yield row | place | {"porosity": porosity}


def rows_by_size(sample: Sample, plan: Plan, ranks: Ranks) -> list[dict[str, Any]]:
    """For the sampling error."""
    check_count((int(ranks.sum(sample.shape[0])), *sample.shape[1:]), max(COUNTS), "sampling")
    plan = replace(plan, stop=replace(plan.stop, tol=max(plan.stop.tol, _LOOSE)))
    return [row for count in COUNTS for row in block_rows(sample, plan, count, ranks)]


def with_sampling(
    result: Conductivity, rows: Sequence[dict[str, Any]], shape: Sequence[int]
) -> Conductivity:
    own, cells = result.within_mask or result, prod(shape) * (result.mask_fraction or 1)
    found = {
        name: sampling(rows, name, getattr(own, name), shape, cells) for name in result.iterations
    }
    return replace(
        result,
        sampling={name: k and k.round(getattr(result, name)) for name, k in found.items()},
        within_mask=result.within_mask and replace(own, sampling=found),
        converged=result.converged and all(k["converged"] for k in rows),
    )
