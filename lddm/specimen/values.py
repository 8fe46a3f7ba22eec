"""A property's values for the specimen, and when one is too uncertain to be given."""

from dataclasses import dataclass, field, replace
from math import exp, inf

from lddm.core.findings import Finding
from lddm.specimen.interval import Terms

SMOOTHED = "smoothed labels"
_REMEDY = "If its throats are many voxels wide, bin it; otherwise scan it with finer voxels"
NO_PATH = "if any path crosses it, the scan does not show it"


@dataclass(frozen=True)
class Limits:
    """Half-widths of the interval, in the logarithm of the value."""

    wide: float
    too_wide: float
    cause: str
    """What makes an interval wide."""


@dataclass(frozen=True)
class Specimen:
    """By axis. One that is missing has no value, and a notice or a finding says why."""

    k: dict[int, float] = field(default_factory=dict)
    intervals: dict[int, tuple[float, float]] = field(default_factory=dict)
    terms: dict[int, Terms] = field(default_factory=dict)
    """What each interval was found from."""
    fractions: dict[float, float] | None = None
    fraction_error: float | None = None
    """The half-width of each one's interval."""
    conductivities: dict[float, float] | None = None
    surface_area: float | None = None
    area_interval: tuple[float, float] | None = None
    method: str | None = None
    converged: bool = True
    notices: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    """Beyond those of the scan."""

    @classmethod
    def absent(cls, reason: str) -> "Specimen":
        return cls(notices=[f"there is no value for the specimen: {reason}"])

    def times(self, factor: float) -> "Specimen":
        intervals = {k: (factor * low, factor * high) for k, (low, high) in self.intervals.items()}
        return replace(self, k={k: factor * v for k, v in self.k.items()}, intervals=intervals)

    def enter(
        self,
        axis: int,
        k: float,
        width: float,
        limits: Limits,
        is_scan: bool,
        most: tuple[float, float] = (inf, inf),
    ) -> None:
        """``most`` limits the value, and the upper end of its interval."""
        letter = "xyz"[axis]
        missing = f"the specimen has no k{letter}"
        if not k:
            self.notices.append(f"{missing}: {NO_PATH}")
        elif width <= limits.too_wide:
            self.k[axis] = value = min(k, most[0])
            self.intervals[axis] = value * exp(-width), min(k * exp(width), most[1])
            if width > limits.wide:
                self.notices.append(f"the specimen's k{letter} has a wide interval: {limits.cause}")
        elif is_scan:
            message = f"{missing}: {limits.cause}. {_REMEDY}"
            self.findings.append(Finding("resolution", "withheld", message, axis=letter))
        else:
            self.notices.append(f"{missing}: {limits.cause}")
