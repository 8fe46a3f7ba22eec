"""The result of `lddm.electrode`, and the same in the terms of two cell models."""

from dataclasses import dataclass, field
from math import inf, nan
from typing import TYPE_CHECKING, Any

from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.measure.answer import reasons
from lddm.measure.quantity import Basis, Quantity, as_fraction
from lddm.measure.result import NOT_CONVERGED, Result, Row
from lddm.physics.conduction.effective.result import archie
from lddm.physics.electrode.plots import draw_profiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DETAILS = (
    "tortuosity_on_voxels",
    "closed_porosity",
    "cut_off_from_electrolyte",
    "cut_off_from_collector",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Electrode(Result):
    """Lengths are in metres where the sample has a unit, and otherwise those of ``pixel_size``.

    With a mask, every number is of what lies inside it. Empty layers at the ends are left out.
    Its ``best`` has the "porosity", the fractions, "specific_area", "particle_radius",
    "tortuosity", "transport_efficiency", "bruggeman_exponent" and "electrode_tortuosity"; and
    given the solids' ``conductivities``, the "electronic_conductivity".

    Attributes
    ----------
    porosity, active_fraction, binder_fraction : shares of the volume. A grey scan's are the
        specimen's. The pores of a microporous phase count in the first, and not in the others.
    microporosity : the sample's, or None.
    has_porous_particles : whether the active material has any. Its inner area is not known.
    electronic_conductivity : the effective one through the thickness in S/m, or None.
    closed_porosity : the part of the porosity that no electrolyte can reach.
    specific_area : that between the active material and the open pores, over the volume. A
        microporous phase wets the share of its contact that is its porosity.
    interface_areas : the whole area for each two labels, as in ``interface_areas[0, 85]``.
    particle_radii : one for each particle: that of the sphere of its volume.
    particle_radius : their mean weighted by area (Sauter's), which a cell model needs.
    particle_radius_means : their means weighted by "number", by "area" and by "volume".
    tortuosity, tortuosity_interval : the factor for a current through the thickness, as in
        ``best``. It is infinite if no path crosses the electrode, and NaN if it is withheld.
    transport_efficiency : the electrolyte's effective conductivity over its own, likewise.
    tortuosity_on_voxels, efficiency_on_voxels : the plain solve's, as other tools print them.
    electrode_tortuosity : the factor that impedance measures from the separator, on the voxels.
    cut_off_from_electrolyte : the share of the active material whose cluster touches no pore that
        reaches the separator.
    cut_off_from_collector : that with no path through active material or binder to the far face.
    profiles : for each layer from the separator on, its "depth", "porosity", "active_fraction",
        "binder_fraction" and "specific_area".
    is_section : whether it is an image, whose values are those of its plane alone.
    unit : "m", or None.
    """

    summarised = (
        "tortuosity",
        "tortuosity_interval",
        "transport_efficiency",
        "particle_radius",
        "particles",
        "electronic_conductivity",
    )

    porosity: float
    active_fraction: float
    binder_fraction: float
    fractions_basis: Basis = field(repr=False)
    fraction_error: float | None = field(default=None, repr=False)
    closed_porosity: float
    specific_area: float
    area_factors: tuple[float, float] | None = field(default=None, repr=False)
    """The ends of the specimen's interval, over the area."""
    interface_areas: dict[tuple[float, float], float]
    particle_radius_means: dict[str, float]
    particle_radii: Field = field(repr=False)
    efficiency: Quantity = field(repr=False)
    efficiency_on_voxels: float
    tortuosity_on_voxels: float
    electrode_tortuosity: float
    cut_off_from_electrolyte: float
    cut_off_from_collector: float
    thickness: float
    profiles: dict[str, Field]
    through: str
    is_section: bool
    unit: str | None
    microporosity: dict[Any, tuple[float, float]] | None = None
    has_porous_particles: bool = False
    electronic: Quantity | None = field(default=None, repr=False)

    @property
    def electronic_conductivity(self) -> float | None:
        return self.best["electronic_conductivity"].value if self.electronic else None

    @property
    def particle_radius(self) -> float | None:
        return self.particle_radius_means.get("area")

    @property
    def particles(self) -> int:
        return len(self.particle_radii)

    @property
    def tortuosity(self) -> float:
        return self.best["tortuosity"].value or (inf if self.transport_efficiency == 0 else nan)

    @property
    def tortuosity_interval(self) -> tuple[float, float] | None:
        return self.best["tortuosity"].interval

    @property
    def transport_efficiency(self) -> float:
        value = self.best["transport_efficiency"].value
        return nan if value is None else value

    def answers(self) -> dict[str, Quantity]:
        fractions = [
            "porosity",
            "active_fraction",
            *["binder_fraction"] * bool(self.binder_fraction),
        ]
        best = {
            key: as_fraction(getattr(self, key), self.fraction_error, self.fractions_basis)
            for key in fractions
        }
        per_length = self.unit and f"1/{self.unit}"
        best["specific_area"] = Quantity(self.specific_area, unit=per_length)
        if self.area_factors:
            low, high = (self.specific_area * factor for factor in self.area_factors)
            best["specific_area"] = Quantity(self.specific_area, low, high, per_length, "specimen")
        radius = Quantity(self.particle_radius or nan, unit=self.unit)
        best["particle_radius"] = radius.if_finite("it has no particles")
        derived = archie(self.efficiency, 1, self.porosity)
        blocked = f"no path of pores crosses it along {self.through}"
        solved = {
            "tortuosity": derived["tortuosity"].if_finite(blocked),
            "transport_efficiency": self.efficiency,
            "bruggeman_exponent": derived["cementation_exponent"].if_finite(blocked),
            "electrode_tortuosity": Quantity(self.electrode_tortuosity).if_finite(
                "no pore reaches the separator"
            ),
        }
        if self.electronic:
            solved["electronic_conductivity"] = self.electronic
        if why := self.why_withheld(self.through) or (not self.converged and NOT_CONVERGED):
            solved = {key: each.without_value(why) for key, each in solved.items()}
        if why := self.why_withheld():
            best = {key: each.without_value(why) for key, each in best.items()}
        return best | solved

    def sampled(self) -> dict[str, float | None]:
        return {"transport_efficiency": self.efficiency_on_voxels}

    def plot(self) -> "Figure":
        """Its fractions and its active area through the thickness, as a Matplotlib figure."""
        from matplotlib import pyplot

        if self.why_withheld():
            return super().plot()
        return draw_profiles(pyplot.figure(), self.profiles, self.unit)

    def remarks(self) -> dict[str, str]:
        lines = {"separator": f"where {self.through} begins"}
        if self.is_section:
            lines["section"] = "these are the values of its plane, and not those of the electrode"
        return lines

    def details(self) -> list[str | dict[str, str]]:
        lines = {"tortuosity": f"{self.tortuosity_on_voxels:.4g} on the {self.cells}"}
        if means := self.particle_radius_means:
            listed = ", ".join(f"{radius:.4g} by {weight}" for weight, radius in means.items())
            lines["radius"] = (
                f"{listed}{', in m' if self.unit else ''}; {self.particles:,} particles"
            )
        lines["closed pores"] = f"{self.closed_porosity:.2%} of the volume"
        lines["cut off"] = (
            f"{self.cut_off_from_electrolyte:.2%} of the active material from the electrolyte, "
            f"{self.cut_off_from_collector:.2%} from the collector"
        )
        return [lines]

    def columns(self, with_details: bool) -> Row:
        return {
            key: getattr(self, key)
            for key in ("thickness", "unit", *(_DETAILS if with_details else ()))
        }

    def pybamm(self, electrode: str = "Positive") -> dict[str, float]:
        """For ``ParameterValues.update``. PyBaMM takes the area to be that of free spheres."""
        if (side := str(electrode).capitalize()) not in ("Positive", "Negative"):
            raise InputError(f"electrode is {electrode!r}; choose from Positive, Negative")
        best = self._for_a_cell_model()
        of_the_solid = {  # Ours is the effective one already.
            f"{side} electrode conductivity [S.m-1]": best.get("electronic_conductivity", 0.0),
            f"{side} electrode Bruggeman coefficient (electrode)": 0.0,
        }
        return {
            f"{side} electrode thickness [m]": self.thickness,
            f"{side} electrode porosity": best["porosity"],
            f"{side} electrode active material volume fraction": best["active_fraction"],
            f"{side} particle radius [m]": best["particle_radius"],
            f"{side} electrode Bruggeman coefficient (electrolyte)": best["bruggeman_exponent"],
        } | (of_the_solid if self.electronic else {})

    def bpx(self, keep_capacity: bool = True) -> dict[str, float]:
        """For an electrode's section of a BPX file.

        BPX has no active fraction, and takes it as the area times the radius over 3, so the area is
        the one that makes that right. Without ``keep_capacity`` it is the measured one.
        """
        best = self._for_a_cell_model()
        return {
            "Thickness [m]": self.thickness,
            "Porosity": best["porosity"],
            "Transport efficiency": best["transport_efficiency"],
            "Surface area per unit volume [m-1]": best[
                "area_of_spheres" if keep_capacity else "specific_area"
            ],
            "Particle radius [m]": best["particle_radius"],
        } | ({"Conductivity [S.m-1]": best["electronic_conductivity"]} if self.electronic else {})

    def left_to_you(self) -> list[str]:
        """What `pybamm` and `bpx` do not give, in sentences."""
        share = self.specific_area / self._for_a_cell_model()["area_of_spheres"]
        solid = (
            "Give the solid's electronic conductivity and its Bruggeman coefficient, or give lddm "
            "the conductivities of the solids."
        )
        particles = "The particles are microporous, and their area and radius are the outer ones."
        return [
            "The thickness is that of the coating in the scan. Change it if the scan is a part.",
            f"Both models take the area of free spheres. The wetted area is {share:.3g} times "
            "that, so multiply a reaction rate that is per wetted area by this. In BPX the wetted "
            "area itself would multiply the capacity by it.",
            *([] if self.electronic else [solid]),
            *([particles] if self.has_porous_particles else []),
            "Give the chemistry: the open-circuit potential, the diffusivity, the reaction rate, "
            "the largest concentration and the limits of the stoichiometry.",
            "Give the rest of the cell, with a nominal capacity that suits this electrode.",
        ]

    def _for_a_cell_model(self) -> dict[str, float]:
        if not self.unit:
            raise InputError(
                "a cell model needs lengths in metres, and the sample has no unit; give it one, as "
                "with --pixel-size 0.4um, or in Python with pixel_size and unit"
            )
        of_a_section = "a section's radii, area and tortuosity are not those of a volume"
        why = [of_a_section] if self.is_section else reasons(self.best)
        if self.electronic_conductivity == 0:
            why.append("no path of conducting solid crosses it")
        if why:
            raise InputError(f"the electrode gives no parameters for a cell model: {why[0]}")
        best = {key: each.value or 0.0 for key, each in self.best.items()}
        return best | {"area_of_spheres": 3 * best["active_fraction"] / best["particle_radius"]}
