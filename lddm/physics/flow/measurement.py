"""The permeability of one sample's box."""

from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from lddm.core import memory
from lddm.core.arrays import require_finite
from lddm.core.errors import ConvergenceWarning, InputError, ResolutionWarning
from lddm.core.progress import begin
from lddm.core.units import metres
from lddm.geometry.axes import frame_name
from lddm.geometry.masks import grazed_faces
from lddm.measure.directional import NAMES
from lddm.measure.property import CellFields, Property
from lddm.measure.result import Row
from lddm.physics.flow import fields, stokes, work
from lddm.physics.flow.plan import Plan
from lddm.physics.flow.pores import Domain, Pores
from lddm.physics.flow.porous import PorousSpace, false_films, phase_codes, too_open
from lddm.physics.flow.result import Permeability
from lddm.sample.roles import cells_of
from lddm.sample.segmented import Segmented
from lddm.sample.voxels import Voxels

_STORED_VERSION = 1


def solve(sample: Segmented, plan: Plan) -> tuple[Permeability, list[Warning]]:
    ranks = sample.ranks
    if ranks.size > 1 and (
        len(sample.shape) == 2 or np.ptp(ranks.each(sample.shape[1:]), axis=0).any()
    ):
        raise InputError(
            "ranks share a volume, and their slabs must have the same rows and columns"
        )
    plan.require_memory(sample.shape, ranks)
    sleeved = grazed_faces(sample.mask, sample.shape, ranks)
    domain = Domain(sample.shape, sample.pixel_size, plan.sides, ranks, sleeved)
    space = None
    if plan.drag_option:
        codes = phase_codes(sample, plan.pores, [*plan.porous])
        space = PorousSpace(domain, codes, [*plan.porous.values()], plan.depth)
    pores = space.pores if space else Pores.of(domain, partial(cells_of, sample, plan.pores))
    if pores.count() == prod(domain.shape) and not space:
        raise InputError("it is all pores, with no solid, so it has no permeability; check `pores`")
    pores_here = int(pores.sizes.sum())
    result, notices = _on_the_voxels(pores, plan, sample, space), list[str]()
    del pores
    if plan.finds_specimen(sample) and space:
        notices = [
            f"the specimen's walls cannot take `{plan.drag_option}`, so K is that on the "
            "segmented voxels, and has no interval"
        ]
    elif plan.finds_specimen(sample):
        result, notices = _with_specimen(result, sample, domain, plan, pores_here)
    raised: list[Warning] = [*map(ResolutionWarning, notices), *too_open(plan.porous, sample)]
    raised += false_films(plan.porous, sample)
    if not result.converged:
        steps = max(result.iterations.values())
        message = f"the flow did not converge to tol {plan.stop.tol:g} in {steps} iterations"
        raised.append(ConvergenceWarning(f"{message}; allow more iterations, or loosen tol"))
    return result, raised


def _on_the_voxels(
    pores: Pores, plan: Plan, sample: Segmented, space: PorousSpace | None
) -> Permeability:
    domain, unit = pores.domain, metres(sample.unit)
    size, tensor = prod(domain.shape), np.full((domain.ndim,) * 2, np.nan)
    wanted = {axis: pores.percolating(domain.axes[axis]) for axis in plan.axes}
    most = max(int(pores.sizes[each].sum()) for each in wanted.values())
    filled = {axis: space.along(domain.axes[axis]) if space else pores for axis in plan.axes}
    in_double = any(each.medium and each.medium.needs_double for each in filled.values())
    plan.require_memory(sample.shape, domain.ranks, most, in_double)
    porosities = [plan.porosities.get(label, 0.0) for label in plan.porous]
    iterations, connected, throats, kept, converged = {}, {}, dict[str, Any](), {}, True
    for axis, carrying in wanted.items():
        name, count = NAMES[axis], pores.count(carrying)
        tensor[axis], iterations[name], connected[name], throats[name] = 0, 0, count / size, None
        if space and plan.porous:
            connected[name] = space.volume(porosities, carrying) / size
        begin(f"solving for {name}", work.SOLVE * size)
        if not count:
            continue
        flow = stokes.solve(filled[axis], domain.axes[axis], carrying, plan.stop)
        tensor[axis] = [flow.mean_velocity(k) * (plan.sides == "periodic") for k in domain.axes]
        tensor[axis, axis], width = flow.permeability, flow.throat()
        throats[name] = width if width < np.inf else None
        iterations[name] = len(flow.outcome.history)
        converged &= flow.outcome.converged
        if plan.sink:
            begin(f"writing the results for {name}", plan.writing * size)
            plan.sink.write(f"flow_{name[1]}", _to_write(fields.paged(flow, unit), sample))
        elif plan.keep_fields:
            kept[name] = fields.whole(fields.paged(flow, unit))
        del flow
    signs = np.multiply(sample.frame, (1, -1, 1)[: domain.ndim])
    tensor = (tensor + tensor.T) / 2 * np.outer(signs, signs) * unit**2
    values: dict[str, Any] = {NAMES[axis]: float(tensor[axis, axis]) for axis in plan.axes}
    require_finite(*values.values())
    tensor *= np.outer(*[tensor.diagonal() != 0] * 2)  # Nothing flows along a blocked axis.
    return Permeability(
        **values,
        unit="m²" if sample.unit else None,
        converged=bool(converged),
        iterations=iterations,
        sides=plan.sides,
        porosity=(space.volume(porosities) if space else pores.count()) / size,
        porous={label: k * unit**2 for label, k in plan.porous.items()} or None,
        microporosity=dict(plan.porosities) or None,
        depth=plan.depth and plan.depth * unit,
        connected_porosity=connected,
        throat_width=throats,
        tensor=tensor if plan.sides == "periodic" else None,
        frame=frame_name(sample.frame),
        fields=kept,
    )


def _to_write(field: fields.FlowField, sample: Segmented) -> CellFields:
    header = {"format": "flow", "version": _STORED_VERSION}
    header |= {"length_unit": "m" if sample.unit else None, "pixel_unit": sample.unit}
    scalars, vectors = {"pressure": field.pressure}, {"velocity": field.velocity}
    return CellFields(header, scalars, vectors, {"velocity": "speed"}, sample.pixel_size)


def _with_specimen(
    result: Permeability, sample: Segmented, domain: Domain, plan: Plan, pores_here: int
) -> tuple[Permeability, list[str]]:
    from lddm.physics.flow.specimen import LEARNED, MODEL, Measurement
    from lddm.specimen.network import read_network
    from lddm.specimen.values import Specimen

    needed, links = (
        plan.bytes_needed(sample.shape, pores_here, True),
        read_network(plan.weights, MODEL),
    )
    if domain.ranks.sum(needed > memory.available(domain.ranks.sharers)):
        specimen = Specimen.absent(f"it needs about {memory.formatted(needed)} of memory")
    else:
        plain = {
            axis: getattr(result, NAMES[axis]) / metres(sample.unit) ** 2 for axis in plan.axes
        }
        throat = min(filter(None, result.throat_width.values()), default=0.0)
        how = Measurement(
            domain, plan.axes, plan.stop, links, plan.network, bool(plan.specimen), plain, throat
        )
        specimen = how.of(sample, plan.pores)
    return replace(
        result.with_specimen(specimen, metres(sample.unit) ** 2),
        specimen_porosity=specimen.fractions[1] if specimen.fractions else None,
        network=specimen.method == LEARNED,
    ), specimen.notices


def _block_cells(sample: Segmented, plan: Plan) -> Voxels:
    return Voxels(phase_codes(sample, plan.pores, [*plan.porous]))


def _solve_block(block: Segmented, whole: Segmented, plan: Plan) -> Row:
    """A block with no solid has no permeability."""
    if not block.ranks.sum(bool(plan.depth) or not (block.voxels.codes == 1).all()):
        return {"porosity": 1.0, **{NAMES[axis]: None for axis in plan.axes}, "converged": True}
    porous, porosities = (
        dict[float, float](enumerate((table.get(k, 0.0) for k in plan.porous), 2))
        for table in (plan.porous, plan.porosities)
    )
    result, _ = solve(block, replace(plan, pores=[1], porous=porous, porosities=porosities))
    return {"porosity": result.porosity, **result.sampled(), "converged": result.converged}


PERMEABILITY = Property(
    "permeability",
    Plan,
    solve,
    _block_cells,
    _solve_block,
    loose_tol=1e-2,
    honours=frozenset({"microporosity", "ranks"}),
    optional_roles=("pores",),
)
