"""`electrode`."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from math import inf, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.conduction import work
from lddm.conduction.effective.measurement import measure as conduct
from lddm.conduction.effective.plan import Plan
from lddm.conduction.effective.result import Conductivity
from lddm.core import memory
from lddm.core.arrays import Array, guarding_range
from lddm.core.errors import ConvergenceWarning, InputError, ResolutionWarning
from lddm.core.findings import Finding
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.core.units import metres
from lddm.electrodes.coating import by_layer, empty_ends, foil_at_ends, voids
from lddm.electrodes.result import Electrode
from lddm.electrodes.transport import count_beside, electrode_tortuosity, joined_to, on_plane
from lddm.geometry.axes import parse_axes
from lddm.geometry.pair_areas import PairAreas, areas_by_layer, smooth_labels
from lddm.geometry.particles import particle_radii
from lddm.linear.cg import Progress, Stop
from lddm.sample.phases import MOST_LABELS, show
from lddm.sample.roles import Labels, cells_of, check_role, occurring
from lddm.sample.sample import (
    PixelSize,
    Sample,
    as_sample,
    between_plates,
    conducting_in,
    with_layers,
    with_phases_up_to,
)

WORK = 5.0
"""In plain solves."""
_BYTES_A_VOXEL = 55


def electrode(
    sample: ArrayLike | Sample,
    *,
    pore: Labels | None = None,
    active: Labels | None = None,
    binder: Labels | None = None,
    through: str | None = None,
    pixel_size: PixelSize = 1.0,
    mask: ArrayLike | str | None = None,
    tol: float = 1e-2,
    max_iterations: int = 500,
    progress: Progress | None = None,
) -> Electrode:
    """What a cell model needs to know of an electrode, from an image or a volume.

    Parameters
    ----------
    sample : a `Sample`, which needs no ``phases`` here, or an array of labels.
    pore, active, binder : the label of each, or several. Any other label is an inert solid.
    through : the axis of the thickness: "z" for a volume and "y" for an image by default. The
        separator is at the first page, row or column.
    tol : the tortuosities err by its square.

    The other arguments are those of `lddm.effective_conductivity`.
    """
    roles = {"pore": pore, "active": active} | ({} if binder is None else {"binder": binder})
    given = with_phases_up_to(as_sample(sample, mask, pixel_size), *roles.values())
    stop, found = Stop.checked(tol, max_iterations, progress), occurring(given, Ranks())
    labels = {role: check_role(role, each, given, found) for role, each in roles.items()}
    result, doubts = measure(given, labels, through, stop)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return result


def require_room(shape: Sequence[int]) -> None:
    memory.require_bytes(_BYTES_A_VOXEL * prod(shape), f"{prod(shape):,} voxels")


@guarding_range()
def measure(
    sample: Sample, roles: Mapping[str, Sequence[float]], through: str | None, stop: Stop
) -> tuple[Electrode, list[Warning]]:
    ndim, unit = len(sample.shape), metres(sample.unit)
    axis, *others = parse_axes(through or "xyz"[ndim - 1], ndim)
    if others:
        raise InputError(f"`through` is {through!r}; give one axis")
    for (first, one), (second, other) in combinations(roles.items(), 2):
        if both := {*one} & {*other}:
            raise InputError(
                f"label {show(min(both))} is given two roles, `{first}` and `{second}`"
            )
    require_room(sample.shape)
    along, (sample, empty, notices) = ndim - 1 - axis, _coating(sample, roles, axis)
    size, inside = (
        prod(sample.shape),
        np.broadcast_to(True, sample.shape) if sample.mask is None else sample.mask,
    )
    flow, doubts = conduct(
        conducting_in(sample, roles["pore"]), Plan((axis,), stop=stop, specimen=None), Ranks()
    )
    doubts += [*notices, *(each.warning for each in empty)]
    own, name = flow.within_mask or flow, f"k{'xyz'[axis]}"
    if getattr(own, name) is None:
        raise InputError(f"the mask's section changes along {name[1]}, so that cannot be `through`")
    labels = smooth_labels(sample, Ranks())
    cells = {
        role: _having(labels, roles.get(role, ())) & inside for role in ("pore", "active", "binder")
    }
    begin("measuring the areas and the particles", 2 * work.SOLVE * size)
    within, closed = voids(cells["active"], cells["pore"], inside)
    areas, profiles = _areas_and_profiles(sample, labels, roles, cells, (within, closed), along)
    if own.surface_area is not None and sample.segmentation.count == 2:
        profiles["specific_area"] *= own.surface_area / (areas[0, 1] or inf)
        areas[0, 1] = own.surface_area
    radii = unit * particle_radii(cells["active"] | within, sample.pixel_size[::-1], sample.mask)
    closed_porosity = float(np.count_nonzero(closed) / np.count_nonzero(inside))
    del within, closed
    powers = {"number": 0, "area": ndim - 1, "volume": ndim} if len(radii) else {}
    means = {
        by: float(np.average(radii, weights=(radii / radii[0]) ** k)) for by, k in powers.items()
    }
    begin("solving for the electrode tortuosity", 2 * work.SOLVE * size)
    of_impedance, converged = electrode_tortuosity(
        cells["pore"], inside & ~cells["pore"], sample.pixel_size, axis, stop
    )
    fractions = {role: _fraction(own, roles.get(role, ()), cells[role], inside) for role in cells}
    on_voxels = own.tortuosity[axis] if own.tortuosity else inf
    from_electrolyte, from_collector = _cut_off(cells, along)
    profiles |= {
        "depth": unit * profiles["depth"],
        "specific_area": profiles["specific_area"] / unit,
    }
    result = Electrode(
        porosity=fractions["pore"],
        active_fraction=fractions["active"],
        binder_fraction=fractions["binder"],
        closed_porosity=closed_porosity,
        specific_area=float(profiles["specific_area"].mean()),
        interface_areas=PairAreas({pair: area / unit for pair, area in areas.items()}),
        particle_radius=means.get("area"),
        particle_radius_means=means,
        particle_radii=radii,
        tortuosity=(own.tortuosity_specimen or {}).get(name) or on_voxels,
        tortuosity_interval=(own.tortuosity_specimen_interval or {}).get(name),
        tortuosity_on_voxels=on_voxels,
        electrode_tortuosity=of_impedance,
        cut_off_from_electrolyte=from_electrolyte,
        cut_off_from_collector=from_collector,
        thickness=unit * sample.pixel_size[axis] * sample.shape[along],
        profiles=profiles,
        through=name[1],
        is_section=ndim == 2 or min(sample.shape) == 1,
        unit="m" if sample.unit else None,
        converged=flow.converged and converged,
        findings=(*empty, *flow.findings),
    )
    if not converged:
        doubts.append(
            ConvergenceWarning(f"the electrode tortuosity did not converge to tol {stop.tol:g}")
        )
    if on_voxels == inf:
        doubts.append(ResolutionWarning(f"no path of pores crosses the electrode along {name[1]}"))
    return result, doubts


def _coating(
    sample: Sample, roles: Mapping[str, Sequence[float]], axis: int
) -> tuple[Sample, list[Finding], list[Warning]]:
    """Without air or a foil at its ends, and with any foil last."""
    along, whole = len(sample.shape) - 1 - axis, between_plates(sample, [axis])
    inside = np.broadcast_to(True if whole.mask is None else whole.mask, whole.shape)
    solid = cells_of(whole, [*roles["active"], *roles.get("binder", ())])
    shares, pores = (by_layer(k, inside, along) for k in (solid, cells_of(whole, roles["pore"])))
    foils = foil_at_ends(1 - shares - pores, pores)
    first, last = np.maximum(empty_ends(shares), foils).tolist()
    doubts: list[Warning] = [
        ResolutionWarning(
            f"{count} layers at its sides along {'xyz'[solid.ndim - 1 - k]} hold no electrode, and "
            "are counted; crop them unless they are a channel in it"
        )
        for k in {*range(solid.ndim)} - {along}
        if (count := sum(empty_ends(by_layer(solid, inside, k))))
    ]
    if not 0 < first + last < len(shares):
        return whole, [], doubts
    message = (
        f"the first {first} and the last {last} layers along {'xyz'[axis]} hold air or a foil, and "
        "are left out"
    )
    layers = np.arange(first, len(shares) - last)
    if foils[0] and not foils[1]:
        layers, message = layers[::-1], f"{message}; the separator is taken to be at the far end"
    part = between_plates(with_layers(whole, along, layers), [axis])
    return part, [Finding("empty layers", "corrected", message)], doubts


def _having(labels: Array, wanted: Sequence[float]) -> Array:
    found = np.zeros(labels.shape, bool)
    for label in wanted:
        found |= labels == (int(label) if labels.dtype.kind in "iu" else label)
    return found


def _fraction(flow: Conductivity, labels: Sequence[float], cells: Array, inside: Array) -> float:
    if flow.specimen_fractions:
        return float(sum(flow.specimen_fractions[label] for label in labels))
    return float(np.count_nonzero(cells) / np.count_nonzero(inside))


def _areas_and_profiles(
    sample: Sample,
    labels: Array,
    roles: Mapping[str, Sequence[float]],
    cells: Mapping[str, Array],
    unwetted: tuple[Array, Array],
    along: int,
) -> tuple[PairAreas, dict[str, Any]]:
    names, across = occurring(sample, Ranks()), tuple(k for k in range(labels.ndim) if k != along)
    groups = [[names.index(label) for label in roles[role]] for role in ("pore", "active")]
    if is_many := len(names) > MOST_LABELS:  # As where each particle has its own.
        labels, names, groups = cells["pore"] + np.uint8(2) * cells["active"], [1, 2], [[0], [1]]
    in_a_layer = labels.size / labels.shape[along]
    counted = (
        in_a_layer if sample.mask is None else np.count_nonzero(sample.mask) / labels.shape[along]
    )
    geometry = sample.mask, sample.pixel_size, False, Ranks(), along
    found = areas_by_layer(labels, names, *geometry) * (in_a_layer / counted)
    wetted = found[np.ix_(*groups)].sum(axis=(0, 1))
    within, closed = unwetted
    if closed.any():
        parts = (cells["pore"] & ~closed) + np.uint8(2) * (cells["active"] | within)
        wetted = areas_by_layer(parts, [0, 1, 2], *geometry)[1, 2] * (in_a_layer / counted)
    pairs = () if is_many else combinations(range(len(names)), 2)
    areas = PairAreas({(names[i], names[j]): float(found[i, j].mean()) for i, j in pairs})
    keys = {"pore": "porosity", "active": "active_fraction", "binder": "binder_fraction"}
    return areas, {
        "depth": (np.arange(labels.shape[along]) + 0.5) * sample.pixel_size[-1 - along],
        **{
            key: cells[role].view(np.uint8).sum(across, np.int32) / counted
            for role, key in keys.items()
        },
        "specific_area": wetted,
    }


def _cut_off(cells: Mapping[str, Array], along: int) -> tuple[float, float]:
    active, shape = cells["active"], cells["pore"].shape
    electrolyte = joined_to(cells["pore"], on_plane(shape, along, 0))
    is_wet = np.any([count_beside(electrolyte, axis) for axis in range(len(shape))], axis=0)
    reached = (
        joined_to(active, is_wet & active),
        joined_to(active | cells["binder"], on_plane(shape, along, -1)),
    )
    first, second = (
        1 - np.count_nonzero(each & active) / (np.count_nonzero(active) or 1) for each in reached
    )
    return float(first), float(second)
