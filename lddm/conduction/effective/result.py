"""The answer of `lddm.effective_conductivity`, and what it is put together from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lddm.conduction.effective.plan import Plan
from lddm.conduction.problem.contrast import MOST_FLOATING
from lddm.conduction.problem.definition import Problem
from lddm.conduction.problem.experiments import NAMES
from lddm.conduction.problem.solution import Solution
from lddm.core.arrays import Field
from lddm.core.findings import Finding
from lddm.sample.sampling import Sampling

_MEETING = 1e-4
_ROUNDING_IN_EPS, _LEAST_ROUNDING = 100, 1e-9


@dataclass(frozen=True, eq=False)
class Conductivity:
    """In the units of ``a``. x runs along the columns, y up the picture and z through the pages.

    Dictionaries go by "kx", "ky" and "kz", and tuples by (x, y[, z]). An axis that was not asked
    for is missing from the first, and None elsewhere.

    Attributes
    ----------
    kx, ky, kz : on the pixels or voxels as they are; exactly zero where no path crosses the sample.
    estimate : of the exact value for the image, inside the bounds; None where it is out of range.
    bounds : (lower, upper) on that exact value.
    tensor : with periodic sides, else None. NaN in the row and column of an axis not asked for.
    frame : which way x, y and z run in the tensor and the other matrices: as in the sample's file.
    principal_values, principal_directions : of a whole tensor: rising, and a unit vector a row.
    voigt, reuss : for matrices, their mean, and the inverse of the mean of their inverses.
    phase_fractions : the fraction of each conductivity; None for more than 64 or for matrices.
    connected_fractions : the fraction of the sample that is each conducting phase and lies in a
        connected component that percolates.
    flux_balance : the largest relative difference in current between two cross-sections.
    tortuosity : ``fraction * a / k`` where only one phase conducts, else None. The fraction is the
        total one, isolated parts included.
    tortuosity_estimate, tortuosity_bounds : the same for the estimate and the bounds.
    formation_factor : ``a / k``, likewise. It too has an ``_estimate``, ``_bounds``, ``_specimen``
        and ``_specimen_interval``.
    porosity, specimen_porosity : the share that the one conducting fluid fills, in the pores and
        in any microporous phase. It is the tortuosity's ``fraction``.
    cementation_exponent, cementation_exponent_interval : Archie's m in ``F = porosity**-m``, for
        the value to quote: the specimen's, or else the estimate with the bounds, or else the plain
        value. None where a finding withholds it.
    interface_areas : the area between each two labels, over the box's volume, as in
        ``interface_areas[0, 85]``. It is worked out from the sample when it is first read, so every
        rank must read it. None for more than 32 labels.
    sampling : for each axis, how far another sample of this size would differ: a `Sampling`.
    network : whether any network took part.
    networks : which did: "corrector" in the solves, "estimate", and "specimen" for its links.
    solutions : the fields for a mean gradient of -1 along each axis, if ``keep_fields`` was set.
    unresolved : each cell's share of the estimate's correction, if ``keep_fields`` was set.
    specimen, specimen_interval : for the smooth thing that was scanned, a number and a (low, high)
        that holds the truth about nine times in ten. None along an axis that has none.
    specimen_fractions : each label's share of the sample's box.
    surface_area : that of the interfaces, over the box's volume, in the unit of ``pixel_size``.
    tortuosity_specimen, tortuosity_specimen_interval : where only one phase conducts.
    bruggeman_exponent : b in ``k = a * fraction**b``, likewise.
    specimen_method : "learned links", "cut cells" or "smoothed labels".
    greys : a scan's ``levels`` by label, ``threshold``, ``noise``, and ``blur`` in cells as (x, y,
        z).
    findings : what is wrong with a grey scan, and what was done about it: a tuple of `Finding`.
    mask_fraction : the share of the box that lies inside any mask. All of the above are the box's.
    within_mask : the same for the masked sample itself. It has a k along each axis where the mask
        keeps the same section, such as the axis of a core, and None along the others.
    """

    kx: float
    ky: float
    tensor: Field | None
    bounds: dict[str, tuple[float, float]] | None
    converged: bool
    method: str
    phase_fractions: dict[float, float] | None
    flux_balance: float
    tortuosity: tuple[float, ...] | None
    solutions: tuple[Solution, ...] = field(repr=False)
    kz: float | None = None
    estimate: dict[str, float | None] | None = None
    formation_factor: tuple[float, ...] | None = None
    connected_fractions: dict[str, dict[float, float]] | None = None
    scheme: str = "elements"
    network: bool = False
    iterations: dict[str, int] = field(default_factory=dict)
    unresolved: dict[str, Field] = field(default_factory=dict, repr=False)
    specimen: dict[str, float | None] | None = None
    specimen_interval: dict[str, tuple[float, float] | None] | None = None
    specimen_fractions: dict[float, float] | None = None
    surface_area: float | None = None
    tortuosity_specimen: dict[str, float | None] | None = None
    tortuosity_specimen_interval: dict[str, tuple[float, float] | None] | None = None
    bruggeman_exponent: dict[str, float | None] | None = None
    specimen_method: str | None = None
    greys: dict[str, Any] | None = None
    mask_fraction: float | None = None
    within_mask: "Conductivity | None" = None
    principal_values: Field | None = None
    principal_directions: Field | None = None
    voigt: Field | None = None
    reuss: Field | None = None
    networks: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    frame: str = ""
    tortuosity_estimate: dict[str, float | None] | None = None
    tortuosity_bounds: dict[str, tuple[float, float] | None] | None = None
    porosity: float | None = None
    specimen_porosity: float | None = None
    formation_factor_estimate: dict[str, float | None] | None = None
    formation_factor_bounds: dict[str, tuple[float, float] | None] | None = None
    formation_factor_specimen: dict[str, float | None] | None = None
    formation_factor_specimen_interval: dict[str, tuple[float, float] | None] | None = None
    cementation_exponent: dict[str, float | None] | None = None
    cementation_exponent_interval: dict[str, tuple[float, float] | None] | None = None
    sampling: dict[str, Sampling | None] | None = None
    _find_areas: Callable[[], Any] | None = field(default=None, repr=False)

    @cached_property
    def interface_areas(self) -> dict[tuple[float, float], float] | None:
        return self._find_areas() if self._find_areas else None

    def __getstate__(self) -> dict[str, Any]:
        """A copy does not drag the sample along."""
        return {"interface_areas": self.interface_areas} | vars(self) | {"_find_areas": None}


@dataclass(frozen=True)
class Response:
    """What is found along one axis."""

    k: float
    converged: bool
    method: str
    iterations: int
    imbalance: float
    solution: Solution | None = None
    network: bool = False
    cross: dict[int, float] = field(default_factory=dict)
    """The tensor's entries with earlier axes."""
    lower: float | None = None
    upper: float | None = None
    estimate: float | None = None
    doubt: str = ""
    """Why there is no estimate."""
    is_learned: bool = False
    """Whether the estimate is the network's."""
    connected: dict[float, float] | None = None
    unresolved: Field | None = None
    precision: float = 0.0
    """The machine epsilon of the bounds' arithmetic."""

    def settled(self, contrast: float = 1.0) -> "Response":
        """With the bounds checked, and the estimate inside them."""
        lower, upper, estimate = self.lower, self.upper, self.estimate
        if lower is None or upper is None:
            return self
        of_contrast = min(contrast, MOST_FLOATING) * np.finfo(float).eps
        rounding = max(_ROUNDING_IN_EPS * self.precision, of_contrast, _LEAST_ROUNDING)
        if not lower <= upper * (1 + rounding):
            raise FloatingPointError(
                f"the lower bound {lower:.9g} is above the upper bound {upper:.9g}, so rounding "
                "has spoilt one of them; lower the contrast, or do without them (`bounds=False`)"
            )
        lower, upper = sorted((lower, upper))
        if upper <= lower * (1 + _MEETING):
            middle = (lower + upper) / 2
            return replace(
                self, lower=lower, upper=upper, estimate=middle, doubt="", is_learned=False
            )
        return self if estimate is None else replace(self, estimate=min(estimate, upper))


def assemble(responses: Mapping[int, Response], plan: Plan, problem: Problem) -> Conductivity:
    ndim, counts = problem.ndim, problem.phases
    fractions = {a: count / problem.size for a, count in counts.items()} if counts else None
    named = {NAMES[axis]: response for axis, response in responses.items()}
    found = list(responses.values())
    k: list = [responses[axis].k if axis in responses else None for axis in range(3)]
    tensor = None
    if plan.sides == "periodic":
        tensor = np.full((ndim, ndim), np.nan)
        for axis, response in responses.items():
            for other, value in (response.cross | {axis: response.k}).items():
                tensor[axis, other] = tensor[other, axis] = value if response.k and k[other] else 0
    bounds = {
        name: (each.lower, each.upper)
        for name, each in named.items()
        if each.lower is not None and each.upper is not None
    }
    everything = fractions if fractions and 0 not in fractions else None
    connected = {name: everything or each.connected for name, each in named.items()}
    return Conductivity(
        k[0],
        k[1],
        tensor,
        bounds if plan.bounds and bounds else None,
        all(response.converged for response in found),
        sturdiest(response.method for response in found),
        fractions,
        max(response.imbalance for response in found),
        None,
        tuple(response.solution for response in found if response.solution),
        k[2],
        {name: each.estimate for name, each in named.items()} if plan.estimate else None,
        None,
        {name: found for name, found in connected.items() if found is not None} or None,
        plan.scheme,
        any(response.network for response in found),
        {name: each.iterations for name, each in named.items()},
        {name: each.unresolved for name, each in named.items() if each.unresolved is not None},
    )


def sturdiest(methods: Iterable[str]) -> str:
    """Of the methods that finished the solves, the one that "auto" falls back to last."""
    return max(methods, key=lambda name: (name == "direct", name == "amg"))
