"""The answer of `lddm.electrode`, and the same in the terms of two cell models."""

from dataclasses import dataclass, field
from math import isfinite, log

from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.core.findings import Finding


@dataclass(frozen=True, eq=False)
class Electrode:
    """Lengths are in metres where the sample has a unit, and otherwise those of ``pixel_size``.

    With a mask, every number is of what lies inside it. Empty layers at the ends are left out.

    Attributes
    ----------
    porosity, active_fraction, binder_fraction : shares of the volume. A grey scan's are the
        specimen's.
    closed_porosity : the part of the porosity that no electrolyte can reach.
    specific_area : that between the active material and the open pores, over the volume.
    interface_areas : the whole area for each two labels, as in ``interface_areas[0, 85]``.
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
    is_section : whether it is an image, whose values are those of its plane alone.
    unit : "m", or None.
    findings : what is wrong with the scan, as a tuple of `Finding`.
    """

    porosity: float
    active_fraction: float
    binder_fraction: float
    closed_porosity: float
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
    is_section: bool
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
            f"{side} electrode thickness [m]": self.thickness,
            f"{side} electrode porosity": self.porosity,
            f"{side} electrode active material volume fraction": self.active_fraction,
            f"{side} particle radius [m]": radius,
            f"{side} electrode Bruggeman coefficient (electrolyte)": exponent,
        }

    def bpx(self, keep_capacity: bool = True) -> dict[str, float]:
        """For an electrode's section of a BPX file.

        BPX has no active fraction, and takes it as the area times the radius over 3, so the area is
        the one that makes that right. Without ``keep_capacity`` it is the measured one.
        """
        radius = self._checked_radius()
        area = 3 * self.active_fraction / radius if keep_capacity else self.specific_area
        return {
            "Thickness [m]": self.thickness,
            "Porosity": self.porosity,
            "Transport efficiency": self.transport_efficiency,
            "Surface area per unit volume [m-1]": area,
            "Particle radius [m]": radius,
        }

    def left_to_you(self) -> list[str]:
        """What `pybamm` and `bpx` do not give, in sentences."""
        share = self.specific_area * self._checked_radius() / (3 * self.active_fraction)
        return [
            "The thickness is that of the coating in the scan. Change it if the scan is a part.",
            f"Both models take the area of free spheres. The wetted area is {share:.3g} times "
            "that, so multiply a reaction rate that is per wetted area by this. In BPX the wetted "
            "area itself would multiply the capacity by it.",
            "Give the solid's electronic conductivity and its Bruggeman coefficient.",
            "Give the chemistry: the open-circuit potential, the diffusivity, the reaction rate, "
            "the largest concentration and the limits of the stoichiometry.",
            "Give the rest of the cell, with a nominal capacity that suits this electrode.",
        ]

    def _checked_radius(self) -> float:
        if not self.unit:
            raise InputError(
                "a cell model needs lengths in metres, and the sample has no unit; give it one, as "
                "with --pixel-size 0.4um, or in Python with pixel_size and unit"
            )
        reasons = {
            "a section's radii, area and tortuosity are not those of a volume": self.is_section,
            f"no path of pores crosses it along {self.through}": not isfinite(self.tortuosity),
            "its solves did not converge": not self.converged,
            "a finding withholds its values": any(k.effect == "withheld" for k in self.findings),
            "it has no particles": self.particle_radius is None,
        }
        if why := next((reason for reason, holds in reasons.items() if holds), None):
            raise InputError(f"the electrode gives no parameters for a cell model: {why}")
        return self.particle_radius or 0.0
