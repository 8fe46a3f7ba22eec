"""The drainage of one sample."""

from collections.abc import Callable
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import ConvergenceWarning, InputError, ResolutionWarning
from lddm.core.findings import Finding
from lddm.core.paged import Paged
from lddm.core.progress import begin
from lddm.core.units import metres
from lddm.geometry import invasion
from lddm.geometry.empty_layers import by_layer, empty_ends, empty_sides
from lddm.geometry.invasion import Face, Spheres
from lddm.geometry.masks import grazed_faces
from lddm.geometry.phase_maps import without_films
from lddm.measure import masks
from lddm.measure.property import CellFields, Property
from lddm.measure.result import Row
from lddm.physics.drainage import curves, transport
from lddm.physics.drainage.curves import LEAST_RADIUS, Curve, Sizes
from lddm.physics.drainage.plan import INVASION, Plan
from lddm.physics.drainage.result import Drainage
from lddm.physics.flow.result import FEWEST_ACROSS
from lddm.sample.roles import cells_of
from lddm.sample.segmented import Segmented, between_plates, part_of
from lddm.sample.voxels import Voxels

_STORED_VERSION = 1


class _Scale:
    """From a sphere's level to its radius and its pressure, in SI where the sample has a unit."""

    def __init__(self, unit: float, sample: Segmented, plan: Plan) -> None:
        metre = metres(sample.unit)
        self._unit, self._ndim, self._fluids = unit * metre, len(sample.shape), plan.fluids
        self._least = LEAST_RADIUS * max(sample.pixel_size) * metre * (1 - 1e-3)
        self.depth = plan.depth and plan.depth * metre

    def radius(self, levels: Any) -> Any:
        return self._unit * np.sqrt(levels, dtype=float)

    def pressure(self, levels: Any) -> Any:
        return self._fluids.pressure(self.radius(levels), self._ndim, self.depth)

    def resolves(self, levels: Any) -> Any:
        return self.radius(levels) >= self._least

    def sizes(self, counts: Array, volume: int) -> Sizes:
        levels = np.flatnonzero(counts)[::-1]
        return Sizes(self.radius(levels), counts[levels] / volume, self.resolves(levels))


def solve(sample: Segmented, plan: Plan) -> tuple[Drainage, list[Warning]]:
    is_pore, walls = cells_of(without_films(sample), plan.pores), _walls(sample, plan)
    volume = int(np.count_nonzero(is_pore))
    plan.require_memory(sample.shape, sample.ranks, volume)
    if why := _why_none_enters(is_pore, plan):
        raise InputError(why)
    begin("invading the pores", INVASION * prod(sample.shape))
    spheres = Spheres.of(is_pore, sample.pixel_size[::-1], walls)
    scale, reached = (
        _Scale(spheres.unit, sample, plan),
        invasion.bottlenecks(spheres.levels, plan.face),
    )
    (entry, breakthrough), invaded = _thresholds(reached, plan.face), spheres.covering(reached)
    del reached
    thickness = spheres.covering(spheres.levels)
    del spheres
    pore_sizes = scale.sizes(invasion.counts(thickness), volume)
    throat_sizes = scale.sizes(counts := invasion.counts(invaded), volume)
    if plan.trapping:
        invasion.trap(invaded, is_pore, plan.outlet)
        counts = invasion.counts(invaded)
    fields = {
        "pressure": _paged(invaded, scale.pressure),
        "pore_radius": _paged(thickness, scale.radius),
    }
    if plan.sink:
        header = {"format": "invasion", "version": _STORED_VERSION, "pixel_unit": sample.unit}
        header |= {"length_unit": sample.unit and "m", "pressure_unit": sample.unit and "Pa"}
        plan.sink.write("invasion", CellFields(header, fields, {}, {}, sample.pixel_size))
    kept = {name: each[:] for name, each in fields.items() if plan.keep_fields}
    del thickness, fields
    levels, filled = curves.steps(counts)
    levels[0] = max(levels[0], entry + 1)
    whole = Curve(
        scale.radius(levels), scale.pressure(levels), 1 - filled / volume, scale.resolves(levels)
    )
    points = curves.spread(whole.saturation, plan.points)
    result = Drainage(
        **{name: each[points] for name, each in vars(whole).items()},
        whole_curve=whole,
        pore_sizes=pore_sizes,
        throat_sizes=throat_sizes,
        porosity=volume / (is_pore.size if sample.mask is None else np.count_nonzero(sample.mask)),
        entry_pressure=float(scale.pressure(entry)),
        breakthrough_pressure=float(scale.pressure(breakthrough)) if breakthrough else None,
        median_pore_radius=pore_sizes.median,
        median_throat_radius=throat_sizes.median,
        residual_saturation=float(whole.saturation[-1]),
        resolved_saturation=float(whole.saturation[whole.resolved].min(initial=1)),
        **vars(plan.fluids),
        inlet=plan.inlet,
        sides=plan.sides,
        trapping=bool(plan.trapping),
        depth=scale.depth,
        unit="m" if sample.unit else None,
        converged=True,
        fields=kept,
    )
    raised = plan.fluids.warnings() + _of_resolution(result, scale.resolves(entry))
    raised += empty_sides(sample.inside & ~is_pore, sample.inside, plan.face[0], "solid")
    if not plan.transport:
        return result, raised
    solved = transport.solve(
        sample, plan, is_pore, invaded, levels[points].tolist(), result.resolved
    )
    return _with_transport(result, solved), raised + _of_transport(solved, plan)


def _walls(sample: Segmented, plan: Plan) -> set[Face]:
    """The faces of the box that are solid."""
    grazed = grazed_faces(sample.mask, sample.shape, sample.ranks)
    if grazed & {plan.face, plan.outlet}:
        raise InputError(
            f"the mask's section narrows to its ends along {'xyz'[plan.axes[0]]}, so the "
            f"{plan.inlet} cannot be the `inlet`; choose another, or a `crop` inside the mask"
        )
    sides = {(k, end) for k in range(len(sample.shape)) if k != plan.face[0] for end in (0, 1)}
    return sides if plan.sides == "sealed" else {*grazed}


def _why_none_enters(is_pore: Array, plan: Plan) -> str:
    if is_pore.all():
        return "it is all pores, with no solid, so it has no capillary pressure; check `pores`"
    if not np.take(is_pore, -plan.face[1], plan.face[0]).any():
        return (
            f"no pores lie at the inlet, which is the {plan.inlet}, so nothing can enter; check "
            "`pores`, choose another `inlet`, or `crop` the solid layers there"
        )
    return ""


def _thresholds(reached: Array, inlet: Face) -> tuple[int, int]:
    """The levels at which the invader gets half as deep as it ever does, and to the outlet."""
    across = tuple(k for k in range(reached.ndim) if k != inlet[0])
    by_depth = reached.max(axis=across)[:: 1 - 2 * inlet[1]]
    return int(by_depth[(np.count_nonzero(by_depth) - 1) // 2]), int(by_depth[-1])


def _paged(levels: Array, value: Callable[[Array], Array]) -> Paged:
    """NaN at level 0."""
    table = np.r_[np.nan, value(np.arange(1, int(levels.max()) + 1))].astype(np.float32)
    return Paged(levels.shape, table.dtype, lambda pages: table[levels[pages.start : pages.stop]])


def _with_transport(result: Drainage, solved: transport.Transport) -> Drainage:
    trusted, index = solved.trusted, solved.resistivity_index
    fitted = trusted & (result.pressure >= result.entry_pressure)  # Until then only one end drains.
    return replace(
        result,
        resistivity_index=index,
        kr_wetting=solved.kr_wetting,
        kr_nonwetting=solved.kr_nonwetting,
        trusted=trusted,
        trusted_saturation=float(result.saturation[trusted].min(initial=1)),
        saturation_exponent=transport.saturation_exponent(result.saturation[fitted], index[fitted]),
        converged=solved.converged,
    )


def _of_resolution(result: Drainage, resolves_entry: bool) -> list[Warning]:
    medians = (
        each.median >= each.radius[each.resolved].min(initial=np.inf)
        for each in (result.pore_sizes, result.throat_sizes)
    )
    names = "entry pressure", "median pore radius", "median throat radius"
    coarse = [
        name for name, is_fine in zip(names, (resolves_entry, *medians), strict=True) if not is_fine
    ]
    message = (
        f"the radius behind the {' and the '.join(coarse)} is under {LEAST_RADIUS} cells, so it "
        "may be off by half or more; scan it finer"
    )
    return [ResolutionWarning(message)] if coarse else []


def _of_transport(solved: transport.Transport, plan: Plan) -> list[Warning]:
    raised: list[Warning] = []
    if not solved.converged:
        message = f"a fluid's transport did not converge to tol {plan.stop.tol:g}"
        raised.append(ConvergenceWarning(f"{message}; allow more iterations, or loosen tol"))
    if not solved.kr_wetting[0]:
        message = "no path of pores joins the inlet to the outlet, so neither fluid can flow"
        raised.append(ResolutionWarning(message))
    elif (width := solved.throat_width) and width < FEWEST_ACROSS:
        message = f"only {width:.1f} cells span the throats that carry the flow"
        raised.append(ResolutionWarning(f"{message}, so the relative permeabilities are rough"))
    return raised


def _between_the_ends(sample: Segmented, plan: Plan) -> tuple[Segmented, list[Finding]]:
    """The inlet is where the sample begins, within any mask or air. A blank margin is no wall."""
    is_given, along = masks.is_given(sample), plan.face[0]
    whole = between_plates(sample, plan.axes if is_given else range(len(sample.shape)))
    if is_given and whole.mask is not None and whole.mask.any():
        region = [(0, side) for side in whole.shape]
        region[along] = masks.extent(whole, along)
        if np.ptp(region[along]) < whole.shape[along]:
            whole = part_of(whole, masks.slab_of(whole, tuple(region)) or ())
    shares = by_layer(whole.inside & ~cells_of(whole, plan.pores), whole.inside, along)
    first, last = empty_ends(shares)
    layers = slice(first, len(shares) - last, 1)
    if not 0 < first + last < len(shares) or not (shares[layers] < 1).any():
        return whole, []
    message = (
        f"the first {first} and the last {last} layers along {'xyz'[plan.axes[0]]} hold no solid, "
        "and are left out"
    )
    part = part_of(whole, (*[np.s_[:]] * along, layers))
    return part, [Finding("empty layers", "corrected", message)]


def _block_cells(sample: Segmented, plan: Plan) -> Voxels:
    return Voxels(cells_of(without_films(sample), plan.pores).view(np.uint8))


def _solve_block(block: Segmented, whole: Segmented, plan: Plan) -> Row:
    is_pore, pressure = cells_of(block, [1]), None
    if not _why_none_enters(is_pore, plan):
        spheres = Spheres.of(is_pore, block.pixel_size[::-1], _walls(block, plan))
        entry = _thresholds(invasion.bottlenecks(spheres.levels, plan.face), plan.face)[0]
        pressure = float(_Scale(spheres.unit, block, plan).pressure(entry))
    return {"porosity": float(is_pore.mean()), "entry_pressure": pressure, "converged": True}


DRAINAGE = Property(
    "drainage",
    Plan,
    solve,
    _block_cells,
    _solve_block,
    loose_tol=1e-2,
    roles=("pores",),
    trim=_between_the_ends,
    is_of_the_box=False,
)
