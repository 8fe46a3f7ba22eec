"""The answer of `lddm.permeability`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lddm.core.arrays import Field
from lddm.core.findings import Finding
from lddm.flow.fields import FlowField

NAMES = ("kx", "ky", "kz")
MILLIDARCY = 9.869233e-16
"""In square metres."""


@dataclass(frozen=True, eq=False)
class Permeability:
    """The viscosity times the mean velocity over the whole box, over the pressure gradient.

    Dictionaries go by "kx", "ky" and "kz". An axis that was not asked for is missing from them.

    Attributes
    ----------
    kx, ky, kz : on the voxels as they are; exactly zero where no path crosses the sample, and None
        along an axis that was not asked for.
    unit : "m²" where the sample has a unit. Otherwise None, and K is in the square of
        ``pixel_size``.
    millidarcies : the same values in that unit, or None without one.
    tensor, frame : with periodic sides, as for `Conductivity`. Its off-diagonal terms err by about
        the root of ``tol``.
    porosity : the pores' share of the box.
    connected_porosity : that of the pores that carry a flow, with their dead ends.
    throat_width : how many voxels span the throats that carry the flow. It is the width of the
        slit that dissipates the same share of its energy at the walls.
    specimen, specimen_interval : for the smooth thing that was scanned, a number and a (low, high)
        that holds the truth about nine times in ten. None along an axis that has none.
    specimen_porosity, specimen_method : its porosity; and "learned walls", "walls between the
        voxels" or "smoothed labels".
    network : whether the learned walls took part.
    greys, findings, mask_fraction, within_mask : as for `Conductivity`.
    fields : a `FlowField` for each axis that has a flow, if ``keep_fields`` was set.
    """

    kx: float | None
    ky: float | None
    kz: float | None
    unit: str | None
    converged: bool
    iterations: dict[str, int]
    porosity: float
    connected_porosity: dict[str, float]
    throat_width: dict[str, float | None]
    tensor: Field | None = None
    frame: str = ""
    specimen: dict[str, float | None] | None = None
    specimen_interval: dict[str, tuple[float, float] | None] | None = None
    specimen_porosity: float | None = None
    specimen_method: str | None = None
    network: bool = False
    greys: dict[str, Any] | None = None
    findings: tuple[Finding, ...] = ()
    mask_fraction: float | None = None
    within_mask: "Permeability | None" = None
    fields: dict[str, FlowField] = field(default_factory=dict, repr=False)

    @property
    def millidarcies(self) -> dict[str, float] | None:
        found = {name: getattr(self, name) for name in self.iterations}
        return scaled(found, 1 / MILLIDARCY) if self.unit else None


def scaled(value: Any, factor: float) -> Any:
    """A number or a range, or a mapping of them. None stays."""
    if isinstance(value, Mapping):
        return {key: scaled(each, factor) for key, each in value.items()}
    return (
        tuple(factor * k for k in value) if isinstance(value, tuple) else value and factor * value
    )


def within(box: Permeability, fraction: float, straight: set[str]) -> Permeability:
    """Along a ``straight`` axis the same flow crosses a section ``fraction`` times the box's."""

    def by_name(found: Mapping[str, Any] | None) -> Any:
        return found and {
            k: scaled(v, 1 / fraction) if k in straight else None for k, v in found.items()
        }

    porosities = ("porosity", "connected_porosity", "specimen_porosity")
    return replace(
        box,
        **by_name({name: getattr(box, name) for name in NAMES}),
        **{name: scaled(getattr(box, name), 1 / fraction) for name in porosities},
        specimen=by_name(box.specimen),
        specimen_interval=by_name(box.specimen_interval),
        tensor=None,
        fields={},
    )
