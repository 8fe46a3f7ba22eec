"""Carrying out a plan on a sample, and saying what is in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from lddm.core import memory
from lddm.core.arrays import guarding_range, require_finite
from lddm.core.errors import ConvergenceWarning, InputError, ResolutionWarning
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.core.units import metres
from lddm.flow import fields, stokes, work
from lddm.flow.plan import Plan
from lddm.flow.pores import Domain, Pores
from lddm.flow.result import NAMES, Permeability, scaled, within
from lddm.geometry.axes import frame_name
from lddm.geometry.masks import grazed_faces, mask_shape
from lddm.sample.blocks import placed_blocks
from lddm.sample.roles import cells_of
from lddm.sample.sample import Sample
from lddm.sample.voxels import Voxels

FEWEST_ACROSS = 5
"""Voxels across a throat. In a slit this wide, the grid gives 8 % too much."""


@guarding_range()
def measure(
    sample: Sample, labels: Sequence[float], plan: Plan, ranks: Ranks
) -> tuple[Permeability, list[Warning]]:
    """``sample`` is this rank's slab, and ``labels`` are its pores'."""
    if ranks.size > 1 and (
        len(sample.shape) == 2 or np.ptp(ranks.each(sample.shape[1:]), axis=0).any()
    ):
        raise InputError(
            "ranks share a volume, and their slabs must have the same rows and columns"
        )
    plan.require_room(sample.shape, 0, ranks)
    sleeved = grazed_faces(sample.mask, sample.shape, ranks)
    domain = Domain(sample.shape, sample.pixel_size, plan.sides, ranks, sleeved)
    pores = Pores.of(domain, partial(cells_of, sample, labels))
    if pores.count() == prod(domain.shape):
        raise InputError("it is all pores, with no solid, so it has no permeability; check `pores`")
    own = int(pores.sizes.sum())
    result = _on_the_voxels(pores, plan, sample)
    del pores
    has_specimen, notices = plan.finds_specimen(sample.greys is not None), list[str]()
    result = replace(result, findings=sample.segmentation.findings(whole=has_specimen))
    if has_specimen:
        result, notices = _with_specimen(result, sample, labels, domain, plan, own)
    fraction, straight = mask_shape(sample.mask, sample.shape, ranks)
    inside = within(result, fraction, {NAMES[k] for k in straight}) if fraction else None
    result = replace(result, mask_fraction=fraction, within_mask=inside)
    return result, [*_doubts(result, plan), *map(ResolutionWarning, notices)]


def block_rows(
    sample: Sample, labels: Sequence[float], plan: Plan, count: int, ranks: Ranks
) -> Iterator[dict[str, Any]]:
    """A block with no solid has no permeability."""
    is_pore = Voxels(cells_of(sample, labels).view(np.uint8))
    plan = replace(plan, specimen=False, keep_fields=False, sink=None)
    for place, block, team in placed_blocks(is_pore, sample, count, ranks):
        row: dict[str, Any] = {
            "porosity": 1.0,
            **{NAMES[k]: None for k in plan.axes},
            "converged": True,
        }
        if team.sum(not block.codes.all()):
            part = Sample(block.codes, pixel_size=sample.pixel_size, unit=sample.unit)
            found, _ = measure(part, [1], plan, team)
            row = {name: getattr(found, name) for name in row}
        yield place | row


def _on_the_voxels(pores: Pores, plan: Plan, sample: Sample) -> Permeability:
    domain, unit = pores.domain, metres(sample.unit)
    size, tensor = prod(domain.shape), np.full((domain.ndim,) * 2, np.nan)
    wanted = {axis: pores.percolating(domain.axes[axis]) for axis in plan.axes}
    most = max(int(pores.sizes[each].sum()) for each in wanted.values())
    plan.require_room(sample.shape, most, domain.ranks)
    iterations, connected, throats, kept, converged = {}, {}, dict[str, Any](), {}, True
    for axis, carrying in wanted.items():
        name, count = NAMES[axis], pores.count(carrying)
        tensor[axis], iterations[name], connected[name], throats[name] = 0, 0, count / size, None
        begin(f"solving for {name}", work.SOLVE * size)
        if not count:
            continue
        flow = stokes.solve(pores, domain.axes[axis], carrying, plan.stop)
        tensor[axis] = [flow.mean_velocity(k) * (plan.sides == "periodic") for k in domain.axes]
        tensor[axis, axis], throats[name] = flow.permeability, flow.throat()
        iterations[name], converged = (
            len(flow.outcome.history),
            converged and flow.outcome.converged,
        )
        if plan.sink:
            plan.sink(name, fields.paged(flow, unit))
        elif plan.keep_fields:
            kept[name] = fields.whole(fields.paged(flow, unit))
        del flow
    signs = np.multiply(sample.frame, (1, -1, 1)[: domain.ndim])
    tensor = (tensor + tensor.T) / 2 * np.outer(signs, signs) * unit**2
    k = [float(tensor[axis, axis]) if axis in plan.axes else None for axis in range(3)]
    require_finite(*(each or 0 for each in k))
    tensor *= np.outer(*[tensor.diagonal() != 0] * 2)  # Nothing flows along a blocked axis.
    return Permeability(
        k[0],
        k[1],
        k[2],
        unit="m²" if sample.unit else None,
        converged=converged,
        iterations=iterations,
        porosity=pores.count() / size,
        connected_porosity=connected,
        throat_width=throats,
        tensor=tensor if plan.sides == "periodic" else None,
        frame=frame_name(sample.frame),
        fields=kept,
    )


def _with_specimen(
    result: Permeability,
    sample: Sample,
    labels: Sequence[float],
    domain: Domain,
    plan: Plan,
    own: int,
) -> tuple[Permeability, list[str]]:
    from lddm.conduction.specimen.measurement import Specimen
    from lddm.conduction.specimen.network import read_network
    from lddm.flow.specimen import LEARNED, MODEL, Measurement
    from lddm.geometry.phase_maps import describe_greys

    needed, links = plan.bytes_needed(sample.shape, own, True), read_network(plan.weights, MODEL)
    if domain.ranks.sum(needed > memory.available(domain.ranks.sharers)):
        found = Specimen(
            notices=[f"there is no value for the specimen: it needs about {memory.spelt(needed)}"]
        )
    else:
        how = Measurement(domain, plan.axes, plan.stop, links, plan.network, bool(plan.specimen))
        found = how.of(sample, labels)
    area = metres(sample.unit) ** 2
    return replace(
        result,
        converged=result.converged and found.converged,
        specimen={NAMES[axis]: scaled(found.k.get(axis), area) for axis in plan.axes},
        specimen_interval={
            NAMES[axis]: scaled(found.intervals.get(axis), area) for axis in plan.axes
        },
        specimen_porosity=found.fractions[1] if found.fractions else None,
        specimen_method=found.method,
        network=found.method == LEARNED,
        greys=describe_greys(sample),
        findings=(*result.findings, *found.findings),
    ), found.notices


def _doubts(result: Permeability, plan: Plan) -> list[Warning]:
    found: list[Warning] = [each.warning for each in result.findings]
    if not result.converged:
        steps = max(result.iterations.values())
        message = f"the flow did not converge to tol {plan.stop.tol:g} in {steps} iterations"
        found.append(ConvergenceWarning(f"{message}; allow more iterations, or loosen tol"))
    for name, width in result.throat_width.items():
        if width is None:
            found.append(
                ResolutionWarning(
                    f"no connected path of pores crosses the sample along {name[1]}, so {name} is 0"
                )
            )
        elif width < FEWEST_ACROSS:
            quote = (
                "quote the specimen's value"
                if (result.specimen or {}).get(name)
                else "scan it finer, or give its greys"
            )
            message = (
                f"only {width:.1f} voxels span the throats that carry the flow along {name[1]}, so "
                f"{name} on the voxels may be off by {min(2 / width**2, 0.5):.0%} or more; {quote}"
            )
            found.append(ResolutionWarning(message))
    return found
