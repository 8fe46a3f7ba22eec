"""The result of a property that has one value, k, along each axis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any, ClassVar, Self

from lddm.core.arrays import Field
from lddm.measure.answer import formatted, tabulated
from lddm.measure.postponing import later
from lddm.measure.quantity import Quantity, as_fraction
from lddm.measure.result import NOT_CONVERGED, Result, Row

if TYPE_CHECKING:
    from lddm.specimen.values import Specimen

NAMES = ("kx", "ky", "kz")
_COLUMNS = {
    "specimen": ("_specimen", "_specimen_low", "_specimen_high"),
    "estimate": ("_estimate", "_lower", "_upper"),
    "voxels": ("",),
}
_LEGEND = {
    "specimen": "the smooth thing that was scanned, by {method}",
    "interval": "holds the specimen's true value in about nine simulated scans of ten",
    "estimate": "the exact value for the image, whose {cells} make a staircase",
    "bounds": "are proved for that staircase; the specimen may lie outside them",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Directional(Result):
    """x runs along the columns, y up the picture and z through the pages.

    Dictionaries go by "kx", "ky" and "kz". An axis that was not asked for is missing from them.
    With a mask that you give, every value but ``best`` and ``within_mask`` is the box's.

    Attributes
    ----------
    kx, ky, kz : on the pixels or voxels as they are, as other tools print it. It is exactly zero
        where no path crosses the sample, and None along an axis that has none.
    tensor : with periodic sides, else None. NaN in the row and column of an axis not asked for.
    frame : which way x, y and z run in the tensors: as in the sample's file.
    specimen, specimen_interval : for the smooth thing that was scanned, a number and a (low, high)
        that holds the truth about nine times in ten. None along an axis that has none.
    specimen_method : how those were found.
    porosity, specimen_porosity : the share that the fluid fills, on the voxels and in the specimen.
    fraction_error : the half-width of the interval round each share of the specimen.
    """

    per_section: ClassVar[tuple[str, ...]] = ("specimen", "specimen_interval")
    """The fields by axis that are a flow over the area of a section."""
    per_volume: ClassVar[tuple[str, ...]] = ("porosity", "specimen_porosity", "fraction_error")
    by_axis: ClassVar[tuple[str, ...]] = ("iterations",)
    """The other fields that go by axis."""

    iterations: dict[str, int] = later()
    sides: str
    kx: float | None = later()
    ky: float | None = later()
    kz: float | None = later()
    porosity: float | None = None
    tensor: Field | None = None
    frame: str = ""
    specimen: dict[str, float | None] | None = None
    specimen_interval: dict[str, tuple[float, float] | None] | None = None
    specimen_porosity: float | None = None
    fraction_error: float | None = None
    specimen_method: str | None = None

    @property
    def array_axes(self) -> dict[str, int]:
        return {name: len(self.shape) - 1 - NAMES.index(name) for name in self.iterations}

    @property
    def k_unit(self) -> str | None:
        return None

    def by_method(self, name: str) -> dict[str, Quantity]:
        """Each method's k along one axis, by its basis."""
        methods = {"voxels": Quantity(getattr(self, name), unit=self.k_unit)}
        if self.specimen is None or self.specimen_interval is None:
            return methods
        low, high = self.specimen_interval.get(name) or (None, None)
        return {
            "specimen": Quantity(self.specimen.get(name), low, high, self.k_unit, "specimen")
        } | methods

    def of_the_image(self, name: str) -> Quantity:
        """The best k where the specimen has none."""
        return self.by_method(name)["voxels"]

    def following(self, k: Quantity, porosity: float | None) -> dict[str, Quantity]:
        """The numbers that follow from a k."""
        return {}

    def answers(self) -> dict[str, Quantity]:
        values = {name: self._best_k(name) for name in self.iterations}
        porosity = self._best_porosity(values)
        best = ({"porosity": porosity} if porosity else {}) | values
        derived = {
            name[1]: self.following(k, porosity.value if porosity else None)
            for name, k in values.items()
        }
        for key in next(iter(derived.values())):
            for axis, numbers in derived.items():
                is_blocked = values[f"k{axis}"].value == 0
                why = (
                    f"no path crosses the sample along {axis}"
                    if is_blocked
                    else "the sample has no solid"
                )
                best[f"{key}_{axis}"] = numbers[key].if_finite(why)
        return best

    def _best_k(self, name: str) -> Quantity:
        methods, axis = self.by_method(name), name[1]
        specimen = methods.get("specimen", Quantity(None, unit=self.k_unit, basis="specimen"))
        if specimen.value is None and (why := self.why_withheld(axis)):
            return specimen.without_value(why)  # The image's values share the fault.
        k = self.of_the_image(name) if specimen.value is None else specimen
        if k.value is None:
            return k.without_value(
                f"the mask's section changes along {axis}, so the sample has no value of its own "
                "there; give a `crop` that lies inside the mask"
            )
        return k if self.converged else k.without_value(NOT_CONVERGED)

    def _best_porosity(self, values: Mapping[str, Quantity]) -> Quantity | None:
        """On the basis of the ``values``, so that what follows from both is consistent."""
        bases = {k.basis for k in values.values() if k.value}
        if self.specimen_porosity is not None and ("specimen" in bases or not bases):
            return as_fraction(self.specimen_porosity, self.fraction_error, "specimen")
        if self.porosity is None:
            return None
        why = self.why_withheld()
        return Quantity(None, basis="specimen", reason=why) if why else Quantity(self.porosity)

    def with_specimen(self, specimen: "Specimen", factor: float = 1) -> Self:
        axes = {name: NAMES.index(name) for name in self.iterations}
        return replace(
            self,
            converged=self.converged and specimen.converged,
            specimen=scaled({name: specimen.k.get(k) for name, k in axes.items()}, factor),
            specimen_interval=scaled(
                {name: specimen.intervals.get(k) for name, k in axes.items()}, factor
            ),
            fraction_error=specimen.fraction_error,
            specimen_method=specimen.method,
            findings=(*self.findings, *specimen.findings),
        )

    def sampled(self) -> Mapping[str, float | None]:
        return {name: getattr(self, name) for name in self.iterations}

    def within(self, fraction: float, straight: set[int]) -> Self:
        """Along a ``straight`` axis the same flow crosses ``fraction`` of the box's section."""
        names = {NAMES[axis] for axis in straight}

        def over_section(values: Mapping[str, Any] | None) -> Any:
            return values and {
                k: scaled(v, 1 / fraction) if k in names else None for k, v in values.items()
            }

        return replace(
            self,
            **over_section(self.sampled()),
            **{key: over_section(getattr(self, key)) for key in self.per_section},
            **{key: scaled(getattr(self, key), 1 / fraction) for key in self.per_volume},
            tensor=None,
            findings=tuple(k for k in self.findings if k.axis is None or f"k{k.axis}" in names),
        )

    def with_axes_of(self, other: Self) -> Self:
        merged: dict[str, Any] = dict(other.sampled())
        for key in (*self.per_section, *self.by_axis):
            if both := (getattr(self, key) or {}) | (getattr(other, key) or {}):
                merged[key] = dict(sorted(both.items()))
        withholding = [
            replace(each, axis=each.axis or name[1])
            for each in other.findings
            for name in other.iterations
            if each.effect == "withheld"
            and each.axis in (None, name[1])
            and each not in self.findings
        ]
        return replace(
            super().with_axes_of(other), **merged, findings=(*self.findings, *withholding)
        )

    def remarks(self) -> dict[str, str]:
        if (tensor := self.tensor) is None or self.is_withheld:
            return {}
        pairs = (
            (i, j) for i, j in combinations(range(len(tensor)), 2) if tensor[i, j] == tensor[i, j]
        )
        whose = f"{self.k_unit or ''} on the {self.cells}".lstrip()
        cross = {f"k{'xyz'[i]}{'xyz'[j]}": f"{tensor[i, j]:.6g} {whose}" for i, j in pairs}
        return cross | {"frame": self.frame}

    def _compared(self) -> dict[str, dict[str, Quantity]]:
        """Each method's k, and what follows from it, by key and then by basis."""
        table: dict[str, dict[str, Quantity]] = {}
        for name in self.iterations:
            for basis, k in self.by_method(name).items():
                porosity = self.specimen_porosity if basis == "specimen" else self.porosity
                derived = {f"{key}_{name[1]}": v for key, v in self.following(k, porosity).items()}
                for key, quantity in ({name: k} | derived).items():
                    table.setdefault(key, {})[basis] = quantity
        return table

    def details(self) -> list[str | dict[str, str]]:
        compared = self.own._compared()
        if self.within_mask and self.within_mask.sampled() != self.sampled():
            compared |= {f"{name} of the box": self.by_method(name) for name in self.iterations}
        columns: dict[str, list[str]] = {}
        for basis, headings in (
            ("specimen", ("specimen", "interval")),
            ("estimate", ("estimate", "bounds")),
        ):
            quantities = [methods.get(basis, Quantity(None)) for methods in compared.values()]
            for heading, part in zip(headings, ("value", "interval"), strict=True):
                if any(cells := [getattr(each, part) for each in quantities]):
                    columns[heading] = [formatted(cell, 6) for cell in cells]
        legend = {
            k: _LEGEND[k].format(method=self.specimen_method, cells=self.cells) for k in columns
        }
        columns[plain := f"on the {self.cells}"] = [
            formatted(k["voxels"].value, 6) for k in compared.values()
        ]
        legend[plain] = "the plain solve, as other tools print it"
        legend["array axes"] = ", ".join(f"{k[1]} is {axis}" for k, axis in self.array_axes.items())
        if self.is_withheld:
            legend["withheld"] = "the image's values share the fault, so quote none of them"
        titles = (
            key.replace("_", " ") + f" ({self.k_unit})" * bool(self.k_unit) for key in compared
        )
        return [tabulated([("", *columns), *zip(titles, *columns.values(), strict=True)]), legend]

    def columns(self, with_details: bool) -> Row:
        row: Row = {}
        is_trusted = self.converged and not self.is_withheld
        for key, methods in self._compared().items():
            for basis, each in (
                methods.items() if with_details or (is_trusted and key in NAMES) else ()
            ):
                numbers = each.value, each.low, each.high
                row |= {
                    key + ending: k for ending, k in zip(_COLUMNS[basis], numbers, strict=False)
                }
        if with_details:
            row |= {"porosity": self.porosity, "specimen_porosity": self.specimen_porosity}
        return row


def scaled(value: Any, factor: float) -> Any:
    """A number, an array or an interval, or a mapping of them. None stays."""
    if isinstance(value, Mapping):
        return {key: scaled(each, factor) for key, each in value.items()}
    if isinstance(value, tuple):
        return tuple(factor * end for end in value)
    return None if value is None else factor * value
