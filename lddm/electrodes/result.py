"""The answer of `lddm.electrode`, and the same in the terms of two cell models."""

import warnings
from dataclasses import dataclass, field
from math import isfinite, log

from lddm.core.arrays import Field
from lddm.core.errors import InputError, OptionWarning
from lddm.core.findings import Finding

_AREAS_AGREE = 0.2


@dataclass(frozen=True, eq=False)
class Electrode:
    """Lengths are in metres where the sample has a unit, and otherwise those of ``pixel_size``.

    With a mask, every number is of what lies inside it.

    Attributes
    ----------
    porosity, active_fraction, binder_fraction : shares of the volume. A grey scan's are the
        specimen's.
    specific_area : that between the active material and the pores, over the volume.
    interface_areas : the same for each two labels, as in ``interface_areas[0, 85]``.
    particle_radii : one for each particle: that of the sphere of its volume.
    particle_radius : their mean weighted by area (Sauter's), which a cell model needs.
    particle_radius_means : their means weighted by "number", by "area" and by "volume".
    tortuosity : the factor for a flow through the thickness; infinite if no path crosses it. It is
        the specimen's if it has a ``tortuosity_interval``, and else ``tortuosity_on_voxels``.
    electrode_tortuosity : the factor that impedance measures from the separator, on the voxels.
    cut_off_from_electrolyte : the share of the active material whose cluster touches no pore that
        reaches the separator.
    cut_off_from_collector : that with no path through active material or binder to the far face.
    profiles : for each layer from the separator on, its "depth", "porosity", "active_fraction",
        "binder_fraction" and "specific_area".
    unit : "m", or None.
    findings : what is wrong with a grey scan, as a tuple of `Finding`.
    """

    porosity: float
    active_fraction: float
    binder_fraction: float
    specific_area: float
    interface_areas: dict[tuple[float, float], float]
    particle_radius: float | None
    particle_radius_means: dict[str, float]
    particle_radii: Field = field(repr=False)
    tortuosity: float
    tortuosity_interval: tuple[float, float] | None
    tortuosity_on_voxels: float
    electrode_tortuosity: float
    cut_off_from_electrolyte: float
    cut_off_from_collector: float
    thickness: float
    profiles: dict[str, Field] = field(repr=False)
    through: str
    unit: str | None
    converged: bool
    findings: tuple[Finding, ...] = ()

    @property
    def transport_efficiency(self) -> float:
        """The electrolyte's effective conductivity over its own."""
        return self.porosity / self.tortuosity

    def pybamm(self, electrode: str = "Positive") -> dict[str, float]:
        """For ``ParameterValues.update``. PyBaMM takes the area to be that of free spheres."""
        if (side := str(electrode).capitalize()) not in ("Positive", "Negative"):
            raise InputError(f"electrode is {electrode!r}; choose from Positive, Negative")
        radius = self._checked_radius()
        exponent = log(self.transport_efficiency) / log(self.porosity)
        return {
            f"{side} electrode porosity": self.porosity,
            f"{side} electrode active material volume fraction": self.active_fraction,
            f"{side} particle radius [m]": radius,
            f"{side} electrode Bruggeman coefficient (electrolyte)": exponent,
        }

    def bpx(self, keep_capacity: bool = False) -> dict[str, float]:
        """For an electrode's section of a BPX file.

        BPX has no active fraction, and takes it as the area times the radius over 3. With
        ``keep_capacity``, the area is the one that makes that right, and not the measured one.
        """
        radius = self._checked_radius()
        of_spheres = 3 * self.active_fraction / radius
        if not keep_capacity and abs(self.specific_area / of_spheres - 1) > _AREAS_AGREE:
            message = (
                "BPX takes the active fraction to be the area times the radius over 3, so the "
                f"measured area gives {self.specific_area / of_spheres:.0%} of the true capacity; "
                f"`keep_capacity=True` gives the area {of_spheres:.4g} in its place"
            )
            warnings.warn(message, OptionWarning, stacklevel=2)
        return {
            "Porosity": self.porosity,
            "Transport efficiency": self.transport_efficiency,
            "Surface area per unit volume [m-1]": of_spheres
            if keep_capacity
            else self.specific_area,
            "Particle radius [m]": radius,
        }

    def _checked_radius(self) -> float:
        if not self.unit:
            raise InputError(
                "a cell model needs lengths in metres, and the sample has no unit; give it one, as "
                "with --pixel-size 0.4um, or in Python with pixel_size and unit"
            )
        reasons = {
            f"no path of pores crosses it along {self.through}": not isfinite(self.tortuosity),
            "its solves did not converge": not self.converged,
            "a finding withholds its values": any(k.effect == "withheld" for k in self.findings),
            "it has no particles": self.particle_radius is None,
        }
        if why := next((reason for reason, holds in reasons.items() if holds), None):
            raise InputError(f"the electrode gives no parameters for a cell model: {why}")
        return self.particle_radius or 0.0
