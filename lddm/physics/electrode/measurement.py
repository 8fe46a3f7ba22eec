"""An electrode's fractions, areas, particles and tortuosities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from math import inf, prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import ConvergenceWarning, InputError, ResolutionWarning
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.core.units import metres
from lddm.geometry.empty_layers import empty_sides
from lddm.geometry.pair_areas import PairAreas, areas_by_layer
from lddm.geometry.particles import particle_radii
from lddm.geometry.phase_maps import smooth_labels
from lddm.measure.directional import NAMES, scaled
from lddm.measure.property import Property
from lddm.measure.result import Row
from lddm.measure.runner import solve_sample
from lddm.physics.conduction.effective.measurement import CONDUCTIVITY
from lddm.physics.conduction.effective.result import Conductivity
from lddm.physics.electrode.coating import only_the_coating, voids
from lddm.physics.electrode.electrolyte import Electrolyte, having
from lddm.physics.electrode.labels import with_electrolyte, with_electrons
from lddm.physics.electrode.plan import Plan
from lddm.physics.electrode.result import Electrode
from lddm.physics.electrode.transport import count_beside, electrode_tortuosity, joined_to, on_plane
from lddm.sample.microporosity import Microporosity
from lddm.sample.phases import MOST_LABELS
from lddm.sample.roles import occurring
from lddm.sample.segmented import Segmented
from lddm.sample.voxels import Voxels

_FRACTIONS = {"pore": "porosity", "active": "active_fraction", "binder": "binder_fraction"}
_FEWEST_ACROSS = 2


def solve(sample: Segmented, plan: Plan) -> tuple[Electrode, list[Warning]]:
    plan.require_memory(sample.shape, sample.ranks)
    (axis,), ndim, unit, roles = plan.axes, len(sample.shape), metres(sample.unit), plan.roles
    along, name, size = ndim - 1 - axis, NAMES[axis], prod(sample.shape)
    inside = sample.inside
    current, raised = _conduction(with_electrolyte(sample, plan.pore), plan)
    electrons = None
    if plan.conductivities:
        electrons, more = _conduction(with_electrons(sample, plan.conductivities), plan)
        raised += more
    labels = smooth_labels(sample, sample.ranks)
    cells = {role: having(labels, own) & inside for role, own in roles.items()}
    fluid = Electrolyte.of(cells["pore"], labels, inside, sample.microporosity)
    raised += empty_sides(cells["active"] | cells["binder"], inside, along, "electrode")
    begin("measuring the areas and the particles", 2 * size)
    within, closed = voids(cells["active"], fluid.cells, inside)
    if fluid.is_microporous:  # A speck inside a microporous particle is wet.
        closed &= ~joined_to(fluid.cells, fluid.cells & cells["active"] & ~closed)
    areas, profiles = _areas_and_profiles(
        sample, labels, roles, cells, fluid, (within, closed), along
    )
    if smooth_area := current.surface_area if sample.segmentation.count == 2 else None:
        profiles["specific_area"] *= smooth_area / (areas[0, 1] or inf)
        areas[0, 1] = smooth_area
    radii = unit * particle_radii(cells["active"] | within, sample.pixel_size[::-1], sample.mask)
    closed_porosity = float(fluid.volume(closed) / np.count_nonzero(inside))
    del within, closed
    powers = {"number": 0, "area": ndim - 1, "volume": ndim} if len(radii) else {}
    means = {
        by: float(np.average(radii, weights=(radii / radii[0]) ** k)) for by, k in powers.items()
    }
    begin("solving for the electrode tortuosity", 2 * size)
    of_impedance, converged = electrode_tortuosity(
        fluid, inside, sample.pixel_size, axis, plan.stop
    )
    porosity = current.best.get("porosity")
    smooth = current.specimen_fractions if porosity and porosity.basis == "specimen" else None
    fractions = {key: float(profiles[key].mean()) for key in _FRACTIONS.values()}
    fractions |= _of_the_specimen(smooth, roles, sample.microporosity) if smooth else {}
    from_electrolyte, from_collector = _cut_off(cells, fluid.cells, along)
    profiles |= {
        "depth": unit * profiles["depth"],
        "specific_area": profiles["specific_area"] / unit,
    }
    result = Electrode(
        porosity=porosity.value if porosity and porosity.value else fractions["porosity"],
        active_fraction=fractions["active_fraction"],
        binder_fraction=fractions["binder_fraction"],
        microporosity=sample.microporosity or None,
        has_porous_particles=any(label in sample.microporosity for label in plan.active),
        electronic=replace(electrons.best[name], unit="S/m") if electrons else None,
        fractions_basis="specimen" if smooth else "voxels",
        fraction_error=current.fraction_error if smooth else None,
        closed_porosity=closed_porosity,
        specific_area=float(profiles["specific_area"].mean()),
        area_factors=scaled(current.surface_area_interval, 1 / (current.surface_area or 1)),
        interface_areas=PairAreas({pair: area / unit for pair, area in areas.items()}),
        particle_radius_means=means,
        particle_radii=radii,
        efficiency=current.best[name],
        efficiency_on_voxels=getattr(current, name),
        tortuosity_on_voxels=current.tortuosity[axis] if current.tortuosity else inf,
        electrode_tortuosity=of_impedance,
        cut_off_from_electrolyte=from_electrolyte,
        cut_off_from_collector=from_collector,
        thickness=unit * sample.pixel_size[axis] * sample.shape[along],
        profiles=profiles,
        through=name[1],
        is_section=ndim == 2 or min(sample.shape) == 1,
        unit="m" if sample.unit else None,
        converged=current.converged and converged and (not electrons or electrons.converged),
        findings=current.findings,
    )
    if not converged:
        raised.append(
            ConvergenceWarning(
                f"the electrode tortuosity did not converge to tol {plan.stop.tol:g}"
            )
        )
    side = unit * (size * prod(sample.pixel_size)) ** (1 / ndim)
    if 2 * means.get("area", 0) * _FEWEST_ACROSS > side:
        message = "the sample is hardly wider than its particles, so it cuts most of them"
        raised.append(ResolutionWarning(f"{message}, and their radius may be too small"))
    if result.efficiency.value == 0:
        raised.append(ResolutionWarning(f"no path of pores crosses the electrode along {name[1]}"))
    if result.electronic and result.electronic.value == 0:
        message = f"no path of conducting solid crosses the electrode along {name[1]}"
        raised.append(ResolutionWarning(message))
    return result, raised


def _conduction(sample: Segmented, plan: Plan) -> tuple[Conductivity, list[Warning]]:
    """Within any mask. A grey scan needs the bounds only if its specimen has no value."""
    name = NAMES[plan.axes[0]]
    plain, raised = CONDUCTIVITY.plan(plan.axes, stop=plan.stop), list[Warning]()
    if sample.greys is not None:
        result, raised = solve_sample(CONDUCTIVITY, sample, replace(plain, specimen=None))
    if sample.greys is None or (result.best[name].value and result.best[name].basis == "voxels"):
        result, more = solve_sample(
            CONDUCTIVITY, sample, replace(plain, bounds=True, estimate=True)
        )
        raised += [
            each for each in more if not isinstance(each, ResolutionWarning)
        ]  # It has no `refine`.
    if getattr(result.own, name) is None:
        raise InputError(f"the mask's section changes along {name[1]}, so that cannot be `through`")
    return result.own, raised


def _of_the_specimen(
    smooth: Mapping[float, float], roles: Mapping[str, Sequence[float]], table: Microporosity
) -> dict[str, float]:
    """The solids' fractions, without their own pores."""
    return {
        _FRACTIONS[role]: float(sum(smooth[k] * (1 - table.get(k, [0])[0]) for k in roles[role]))
        for role in ("active", "binder")
    }


def _areas_and_profiles(
    sample: Segmented,
    labels: Array,
    roles: Mapping[str, Sequence[float]],
    cells: Mapping[str, Array],
    fluid: Electrolyte,
    unwetted: tuple[Array, Array],
    along: int,
) -> tuple[PairAreas, dict[str, Any]]:
    names, across = occurring(sample), tuple(k for k in range(labels.ndim) if k != along)
    groups = [[i for i, k in enumerate(names) if k in roles[role]] for role in ("pore", "active")]
    if is_many := len(names) > MOST_LABELS:  # As where each particle has its own.
        labels, names, groups = cells["pore"] + np.uint8(2) * cells["active"], [1, 2], [[0], [1]]
    in_a_layer = labels.size / labels.shape[along]
    counted = (
        in_a_layer if sample.mask is None else np.count_nonzero(sample.mask) / labels.shape[along]
    )
    geometry = sample.mask, sample.pixel_size, False, Ranks(), along
    by_pair = areas_by_layer(labels, names, *geometry) * (in_a_layer / counted)
    within, closed = unwetted
    if not (closed.any() or fluid.is_microporous):
        wetted = by_pair[np.ix_(*groups)].sum(axis=(0, 1))
    else:
        particles = len(fluid.porosities)  # A microporous phase wets its own share of a contact.
        parts = np.where(cells["active"] | within, np.uint8(particles), fluid.codes * ~closed)
        contacts = areas_by_layer(parts, range(particles + 1), *geometry)[:-1, -1]
        wetted = fluid.porosities @ contacts * (in_a_layer / counted)
    pairs = () if is_many else combinations(range(len(names)), 2)
    areas = PairAreas({(names[i], names[j]): float(by_pair[i, j].mean()) for i, j in pairs})
    volumes = {role: cells[role].view(np.uint8).sum(across, np.int32) for role in roles}
    if fluid.is_microporous:
        volumes = {role: each - fluid.volume(cells[role], across) for role, each in volumes.items()}
        volumes["pore"] = fluid.volume(axes=across)
    return areas, {
        "depth": (np.arange(labels.shape[along]) + 0.5) * sample.pixel_size[-1 - along],
        **{key: volumes[role] / counted for role, key in _FRACTIONS.items()},
        "specific_area": wetted,
    }


def _cut_off(cells: Mapping[str, Array], is_fluid: Array, along: int) -> tuple[float, float]:
    active, shape = cells["active"], cells["pore"].shape
    electrolyte = joined_to(is_fluid, on_plane(shape, along, 0))
    is_wet = np.any([count_beside(electrolyte, axis) for axis in range(len(shape))], axis=0)
    reached = (
        joined_to(active, is_wet & active),
        joined_to(active | cells["binder"], on_plane(shape, along, -1)),
    )
    first, second = (
        1 - np.count_nonzero(each & active) / (np.count_nonzero(active) or 1) for each in reached
    )
    return float(first), float(second)


def _block_cells(sample: Segmented, plan: Plan) -> Voxels:
    return with_electrolyte(sample, plan.pore).voxels.masked(sample.mask)


def _solve_block(block: Segmented, whole: Segmented, plan: Plan) -> Row:
    whole = with_electrolyte(whole, plan.pore)
    row = CONDUCTIVITY.solve_block(block, whole, CONDUCTIVITY.plan(plan.axes, stop=plan.stop))
    efficiency = row[NAMES[plan.axes[0]]]
    return {
        "porosity": row["porosity"],
        "transport_efficiency": efficiency,
        "converged": row["converged"],
    }


ELECTRODE = Property(
    "electrode",
    Plan,
    solve,
    _block_cells,
    _solve_block,
    CONDUCTIVITY.loose_tol,
    honours=frozenset({"microporosity"}),
    roles=("pore", "active"),
    optional_roles=("binder", "inert"),
    trim=only_the_coating,
    is_of_the_box=False,
)
