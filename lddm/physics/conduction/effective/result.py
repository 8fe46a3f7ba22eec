"""The result of `lddm.effective_conductivity`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import inf, log, nan, sqrt
from typing import Any, Self

import numpy as np

from lddm.core.arrays import Field
from lddm.core.errors import OptionWarning
from lddm.measure.directional import NAMES, Directional, scaled
from lddm.measure.postponing import completed, later
from lddm.measure.quantity import Basis, Quantity
from lddm.measure.result import Row
from lddm.physics.conduction.effective.averages import principal_axes
from lddm.physics.conduction.problem.solution import Solution

_NO_TORTUOSITY = (
    "there is no tortuosity or formation factor, since more than one phase conducts. Give the "
    "others 0 in `phases`, or if they hold finer pores, give their `microporosity`"
)
_MOST_PAIRS = 6


def archie(k: Quantity, fluid: float, porosity: float) -> dict[str, Quantity]:
    """What follows from k, where a ``fluid`` of this conductivity is all that conducts.

    An interval of k allows for the porosity's error too, but no tortuosity or m lies under 1.
    """
    factor = k.map(lambda value: fluid / value if value else inf)
    has_solid = 0 < porosity < 1 - 1e-6
    return {
        "tortuosity": factor.map(lambda value: max(porosity * value, 1)),
        "formation_factor": factor,
        "cementation_exponent": factor.map(
            lambda value: max(-log(value) / log(porosity), 1) if has_solid else nan
        ),
    }


def _derived(key: str, basis: Basis, part: str) -> property:
    """An attribute with one method's values, or intervals, of a number that follows from k."""

    def by_name(result: "Conductivity") -> Any:
        porosity = result.specimen_porosity if basis == "specimen" else result.porosity
        methods = {name: result.by_method(name) for name in result.iterations}
        is_found = (
            result.bounds
            if (basis, part) == ("estimate", "interval")
            else basis == "voxels" or getattr(result, basis)
        )
        if not (result.fluid and porosity and is_found):
            return None
        values = {
            k: getattr(archie(v[basis], result.fluid, porosity)[key], part)
            for k, v in methods.items()
        }
        return tuple(map(values.get, NAMES[: len(result.shape)])) if basis == "voxels" else values

    return property(by_name)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conductivity(Directional):
    """In the units of ``a``. Tuples go by (x, y[, z]).

    Its ``best`` has "kx", "ky" and "kz". Where only one fluid conducts, it also has the "porosity",
    and for each axis such keys as "tortuosity_z", "formation_factor_z" and
    "cementation_exponent_z".

    Where a grey scan gives the specimen's value, the values on the voxels, the estimate and the
    bounds are worked out when one of them is first read.

    Attributes
    ----------
    estimate : of the exact value for the image, inside the bounds; None where it is out of range.
    bounds : (lower, upper) on that exact value.
    principal_values, principal_directions : of a whole tensor: rising, and a unit vector a row.
    voigt, reuss : for crystals, the mean tensor, and the inverse of the mean of its inverse.
    phase_fractions : the fraction of each conductivity; None for more than 64 or for crystals.
    connected_fractions : the fraction of the sample that is each conducting phase and lies in a
        connected component that percolates.
    flux_balance : the largest relative difference in current between two cross-sections.
    fluid : the conductivity of the one fluid, which fills the pores and any microporous phase.
    tortuosity, formation_factor : ``porosity * fluid / k`` and ``fluid / k`` on the voxels. The
        porosity includes isolated pores. Each also has an ``_estimate``, ``_bounds``, ``_specimen``
        and ``_specimen_interval``.
    cementation_exponent, cementation_exponent_interval : Archie's m in ``F = porosity**-m``, by the
        best method.
    bruggeman_exponent : the specimen's m, under the name that battery models give it.
    specimen_fractions : each label's share of the specimen.
    surface_area, surface_area_interval : that of the specimen's interfaces a volume, in the unit of
        ``pixel_size``. Only a grey scan gives the interval.
    interface_areas : the same between each two labels, as in ``interface_areas[0, 85]``. It is
        worked out from the sample when it is first read, so every rank must read it. None for more
        than 32 labels.
    network, networks : whether any network took part, and which: "corrector" in the solves,
        "estimate", and "specimen".
    solutions : the fields for a mean gradient of -1 along each axis, if ``keep_fields`` was set.
    unresolved : each cell's share of the estimate's correction, if ``keep_fields`` was set.
    """

    k_name = "conductivity"
    per_section = (*Directional.per_section, "estimate", "bounds")
    per_volume = (
        *Directional.per_volume,
        "connected_fractions",
        "specimen_fractions",
        "surface_area",
        "surface_area_interval",
        "voigt",
    )
    by_axis = (*Directional.by_axis, "connected_fractions", "fields", "unresolved")
    of_image = (
        *(*NAMES, "estimate", "bounds", "connected_fractions"),
        *("iterations", "flux_balance", "method", "networks"),
    )
    summarised = (
        *(
            key + ending
            for key in ("tortuosity", "formation_factor")
            for ending in ("", "_estimate", "_bounds", "_specimen", "_specimen_interval")
        ),
        *("cementation_exponent", "cementation_exponent_interval", "bruggeman_exponent"),
        *("principal_values", "principal_directions", "interface_areas", "network", "array_axes"),
    )

    method: str = later()
    scheme: str
    refine: int = 1
    flux_balance: float = later()
    networks: tuple[str, ...] = later()
    estimate: dict[str, float | None] | None = later()
    bounds: dict[str, tuple[float, float]] | None = later()
    fluid: float | None = None
    phase_fractions: dict[float, float] | None = None
    connected_fractions: dict[str, dict[float, float]] | None = later()
    specimen_fractions: dict[float, float] | None = None
    surface_area: float | None = None
    surface_area_interval: tuple[float, float] | None = None
    voigt: Field | None = None
    reuss: Field | None = None
    fields: dict[str, Solution] = field(default_factory=dict, repr=False)
    unresolved: dict[str, Field] = field(default_factory=dict, repr=False)
    find_areas: Callable[..., Any] | None = field(default=None, repr=False)

    tortuosity = _derived("tortuosity", "voxels", "value")
    tortuosity_estimate = _derived("tortuosity", "estimate", "value")
    tortuosity_bounds = _derived("tortuosity", "estimate", "interval")
    tortuosity_specimen = _derived("tortuosity", "specimen", "value")
    tortuosity_specimen_interval = _derived("tortuosity", "specimen", "interval")
    formation_factor = _derived("formation_factor", "voxels", "value")
    formation_factor_estimate = _derived("formation_factor", "estimate", "value")
    formation_factor_bounds = _derived("formation_factor", "estimate", "interval")
    formation_factor_specimen = _derived("formation_factor", "specimen", "value")
    formation_factor_specimen_interval = _derived("formation_factor", "specimen", "interval")

    @property
    def cementation_exponent(self) -> dict[str, float | None] | None:
        return {name: m.value for name, m in self._exponents().items()} or None

    @property
    def cementation_exponent_interval(self) -> dict[str, tuple[float, float] | None] | None:
        return {name: m.interval for name, m in self._exponents().items()} or None

    @property
    def bruggeman_exponent(self) -> dict[str, float | None] | None:
        exponents = self._exponents().items() if self.specimen_porosity else ()
        return {name: m.value if m.basis == "specimen" else None for name, m in exponents} or None

    def _exponents(self) -> dict[str, Quantity]:
        answers = self.best if self.own is self else self.answers()
        return {f"k{key[-1]}": m for key, m in answers.items() if key.startswith("cement")}

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return tuple(self.fields.values())

    @property
    def network(self) -> bool:
        return bool(self.networks)

    @property
    def principal_values(self) -> Field | None:
        return principal_axes(self.tensor)[0]

    @property
    def principal_directions(self) -> Field | None:
        return principal_axes(self.tensor)[1]

    @cached_property
    def interface_areas(self) -> dict[tuple[float, float], float] | None:
        return self.find_areas() if self.find_areas else None

    def __getstate__(self) -> dict[str, Any]:
        """A copy does not drag the sample along."""
        return {"interface_areas": self.interface_areas} | completed(self) | {"find_areas": None}

    def with_the_image(self, image: Self) -> dict[str, Any]:
        return super().with_the_image(image) | {"networks": (*image.networks, *self.networks)}

    def by_method(self, name: str) -> dict[str, Quantity]:
        low, high = (self.bounds or {}).get(name) or (None, None)
        estimate = Quantity((self.estimate or {}).get(name), low, high, basis="estimate")
        methods = super().by_method(name)
        return methods | {"estimate": estimate} if self.estimate or self.bounds else methods

    def of_the_image(self, name: str) -> Quantity:
        methods = self.by_method(name)
        plain, bounded = methods["voxels"], methods.get("estimate")
        if not (plain.value and bounded):
            return plain
        if bounded.value is not None:
            return bounded
        if bounded.interval is None:
            return plain
        low, high = bounded.interval
        if low <= plain.value <= high:
            return replace(plain, low=low, high=high)
        return replace(bounded, value=sqrt(low) * sqrt(high))  # The plain value is proved wrong.

    def following(self, k: Quantity, porosity: float | None) -> dict[str, Quantity]:
        return archie(k, self.fluid, porosity or self.porosity or nan) if self.fluid else {}

    def within(self, fraction: float, straight: set[int]) -> Self:
        phases = scaled(self.phase_fractions, 1 / fraction)
        if phases and (insulating := 1 - sum(part for a, part in phases.items() if a)) > 1e-12:
            phases[0.0] = insulating
        elif phases:
            phases.pop(0.0, None)
        areas = self.find_areas and partial(self.find_areas, factor=1 / fraction)
        return replace(
            super().within(fraction, straight), phase_fractions=phases, reuss=None, find_areas=areas
        )

    def warnings(self) -> list[Warning]:
        phases = self.phase_fractions or {}
        is_porous = 0 in phases and len(phases) > 2
        return [OptionWarning(_NO_TORTUOSITY)] if is_porous and not self.fluid else []

    def remarks(self) -> dict[str, str]:
        lines, (values, directions) = super().remarks(), principal_axes(self.tensor)
        if lines and values is not None and directions is not None:
            for k, (value, direction) in enumerate(zip(values, directions, strict=True), 1):
                along = ", ".join(f"{part:.3f}" for part in np.round(direction, 3) + 0.0)
                lines[f"principal {k}"] = f"{value:.6g} along ({along})"
        return lines

    def details(self) -> list[str | dict[str, str]]:
        own, lines = self.own, {}

        def shares(parts: dict[float, float], word: str) -> str:
            return ", ".join(f"{part:.2%} {word} {key:g}" for key, part in parts.items())

        if own.phase_fractions:
            lines["phases"] = shares(own.phase_fractions, "at")
        if 0 in (own.phase_fractions or ()) and (connected := own.connected_fractions):
            lines["connected"] = "; ".join(
                f"{k[1]} {shares(v, 'at')}" for k, v in connected.items()
            )
        if own.specimen_fractions:
            area = Quantity(own.surface_area, *own.surface_area_interval or (None, None))
            lines["specimen"] = f"{shares(own.specimen_fractions, 'label')}; surface area {area}"
        if (areas := own.interface_areas) and 1 < len(areas) <= _MOST_PAIRS:
            lines["areas"] = ", ".join(f"{a:g}:{b:g} {area:.4g}" for (a, b), area in areas.items())
        if lines.keys() & {"specimen", "areas"}:
            lines["their unit"] = "areas are over the volume, in the unit of the cell's size"
        for name, meaning in (("voigt", "the mean of a"), ("reuss", "its harmonic mean")):
            if (average := getattr(self, name)) is not None:
                diagonal = (f"{k} {a:.6g}" for k, a in zip(NAMES, average.diagonal(), strict=False))
                lines |= {name.title(): f"{', '.join(diagonal)}  ({meaning})", "frame": self.frame}
        lines["flux balance"] = f"{self.flux_balance:.1e}"
        lines["solver"] = self.method
        if self.method == "corrector":
            lines["solver"] += (
                f" with its network {'on' if 'corrector' in self.networks else 'off'}"
            )
        return [*super().details(), lines]

    def columns(self, with_details: bool) -> Row:
        row = {k: v for k, v in super().columns(with_details).items() if "exponent" not in k}
        if not with_details:
            return row
        for name, parts in (self.connected_fractions or {}).items():
            row |= {f"connected_{name[1]}_{a:g}": part for a, part in parts.items()}
        row |= {f"fraction_{a:g}": part for a, part in (self.phase_fractions or {}).items()}
        row |= {f"area_{a:.10g}:{b:.10g}": v for (a, b), v in (self.interface_areas or {}).items()}
        if self.specimen_fractions:
            row |= {f"specimen_fraction_{k:g}": v for k, v in self.specimen_fractions.items()}
            row["surface_area"] = self.surface_area
        return row
