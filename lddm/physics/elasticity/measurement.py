"""The elasticity of one sample's box."""

from collections.abc import Callable, Collection
from dataclasses import astuple, replace
from functools import partial
from typing import Any

import numpy as np

from lddm.core.arrays import Array, require_finite
from lddm.core.errors import ConvergenceWarning, Notice
from lddm.core.units import metres
from lddm.geometry.axes import frame_name
from lddm.measure.property import CellFields, Property
from lddm.measure.result import Row
from lddm.physics.elasticity import fields, moduli, staircase, tolerance
from lddm.physics.elasticity.command import IN_PASCALS
from lddm.physics.elasticity.domain import Solid, inside_any_mask, phases_of, porosity_from_greys
from lddm.physics.elasticity.iteration import Solved
from lddm.physics.elasticity.mesh import Mesh
from lddm.physics.elasticity.phases import Phase, as_lame
from lddm.physics.elasticity.plan import Plan
from lddm.physics.elasticity.result import Elasticity
from lddm.physics.elasticity.stiffness import Response, respond
from lddm.physics.elasticity.voigt import LOADS, PAIRS
from lddm.sample.segmented import Segmented
from lddm.sample.voxels import Voxels
from lddm.solvers.cg import Stop

_STORED_VERSION = 1
_LEAST_PASCALS, _SURELY_PASCALS, _LEAST_DENSITY = 1e3, 1e6, 25


def solve(sample: Segmented, plan: Plan) -> tuple[Elasticity, list[Warning]]:
    plan.require_memory(sample.shape, sample.ranks)
    raised = _doubts_of_units(phases_of(sample, plan).values())
    result = _of_solid(Solid.of(sample, plan), sample, plan)
    if not result.converged:
        steps, load = max((steps, load) for load, steps in result.iterations.items())
        message = f"the load {load} did not converge to tol {plan.stop.tol:g} in {steps} iterations"
        raised.append(ConvergenceWarning(f"{message}; allow more iterations, or loosen tol"))
    return replace(result, specimen_porosity=porosity_from_greys(sample, plan)), raised


def _of_solid(solid: Solid, sample: Segmented, plan: Plan) -> Elasticity:
    counts, phases, lame = sample.ranks.sum(solid.counts()), solid.phases, as_lame(solid.phases)
    mesh = Mesh.of(solid.codes, sample.pixel_size, plan.sides == "periodic", sample.ranks)
    steps = staircase.steps(solid.codes, lame[:, 1], sample.ranks)
    del solid
    fractions, kept = counts / counts.sum(), dict[str, fields.ElasticField]()
    bulk, shear, density, expansion = np.array([(0, 0, 0, 0), *map(astuple, phases)]).T
    # An expansion that all phases share causes no stress, so only the rest is solved for.
    shared = min(expansion[1:], default=0.0)
    unequal = np.append(0, expansion[1:] - shared)

    def run(stop: Stop, watch: Callable[[Solved], None] | None = None) -> Response:
        dtype = tolerance.precision(lame, stop.tol)
        plan.require_memory(sample.shape, sample.ranks, mesh.layout.size, dtype)
        return respond(mesh, lame, unequal, plan.loads, stop, dtype, watch)

    wanted = plan.stop.tol / (tolerance.FOR_IMAGES if len(sample.shape) == 2 and counts[0] else 1)
    stop = replace(plan.stop, tol=tolerance.first(wanted, lame, bool(unequal.any())))
    response = run(stop, partial(_keep, mesh, lame, sample, plan, kept))
    while tighter := tolerance.tighter(stop.tol, plan.stop.tol, response, plan.sides):
        response = run(stop := replace(stop, tol=tighter))
    require_finite(*response.stiffness.diagonal()[list(plan.loads)])
    ways = (*sample.frame, 1)
    signs = [ways[i] * ways[j] for i, j in PAIRS]
    has_expansion = bool(plan.phases.tables["expansion"])
    return Elasticity(
        stiffness=response.stiffness * np.outer(signs, signs) + 0.0,
        varying=response.varying,
        steps=steps,
        sides=plan.sides,
        frame=frame_name(sample.frame),
        hashin_shtrikman=moduli.hashin_shtrikman(fractions, bulk, shear),
        porosity=float(fractions[0]),
        density=float(fractions @ density) or None,
        expansion=shared + _expansion(response, plan.sides, unequal) if has_expansion else None,
        converged=bool(response.converged),
        iterations=response.steps,
        fields=kept,
    )


def _expansion(response: Response, sides: str, unequal: Array) -> Array:
    """By Levin's theorem, from each phase's mean stress under the loads."""
    stiffness = response.stiffness
    if not moduli.is_closed(stiffness, sides):
        return np.where((stiffness.diagonal()[:3] > 0) & ~unequal.any(), 0.0, np.nan)
    is_stiff = [moduli.uniaxial(stiffness, axis)[0] > 0 for axis in range(3)]
    strain = moduli.inverse(stiffness) @ np.nan_to_num(response.thermal)
    return np.where(is_stiff, strain[:3], np.nan)


def _keep(
    mesh: Mesh, lame: Array, sample: Segmented, plan: Plan, kept: dict[str, Any], solved: Solved
) -> None:
    if not (plan.sink or plan.keep_fields):
        return
    side = abs(metres(sample.unit) * sample.pixel_size[0] / mesh.sides[2])
    field = fields.paged(mesh, lame, solved, sample.shape, float(side))
    if not plan.sink:
        kept[LOADS[solved.load]] = fields.whole(field)
        return
    header = {"format": "elasticity", "version": _STORED_VERSION, "load": LOADS[solved.load]}
    header |= {"length_unit": "m" if sample.unit else None, "pixel_unit": sample.unit}
    stresses = {f"stress_{name}": each for name, each in zip(LOADS, field.stress, strict=True)}
    scalars, vectors = (
        {"von_mises": field.von_mises, **stresses},
        {"displacement": field.displacement},
    )
    written = CellFields(header, scalars, vectors, {"displacement": "movement"}, sample.pixel_size)
    plan.sink.write(f"load_{LOADS[solved.load]}", written)


def _doubts_of_units(phases: Collection[Phase]) -> list[Warning]:
    """Without densities any unit serves, so long as all the phases have the same one."""
    raised: list[Warning] = []
    lightest = min((phase.density for phase in phases), default=0)
    shears = [phase.shear for phase in phases]
    if shears and min(shears) < _LEAST_PASCALS and (lightest or max(shears) > _SURELY_PASCALS):
        raised.append(Notice(IN_PASCALS))
    if 0 < lightest < _LEAST_DENSITY:
        raised.append(Notice("the densities are taken in kg/m³; write 2.65g/cm3 for g/cm³"))
    return raised


def _block_cells(sample: Segmented, plan: Plan) -> Voxels:
    return Voxels(Solid.of(sample, plan).codes)


def _solve_block(block: Segmented, whole: Segmented, plan: Plan) -> Row:
    phases = sorted({*phases_of(whole, plan).values()})
    codes = block.voxels.codes.astype(np.min_scalar_type(len(phases)))
    result = _of_solid(Solid(codes, [replace(k, expansion=0.0) for k in phases]), block, plan)
    return {"porosity": result.porosity, **result.sampled(), "converged": result.converged}


ELASTICITY = Property(
    "elasticity",
    Plan,
    solve,
    _block_cells,
    _solve_block,
    loose_tol=1e-2,
    honours=frozenset({"ranks"}),
    optional_roles=("pores",),
    trim=inside_any_mask,
    is_of_the_box=False,
)
