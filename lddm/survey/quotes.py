"""The number to quote for a scan, of all those that were found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Summary = Mapping[str, Any]
_SOURCES = (
    ("specimen", "specimen", "specimen_interval"),
    ("estimate", "estimate", "bounds"),
    ("on the voxels", None, "bounds"),
)


@dataclass(frozen=True)
class Quote:
    """The best value along one axis, of the sample inside any mask where it has one."""

    axis: str
    source: str
    k: float | None
    """None if a finding has withheld it. The image's values share that fault."""
    span: Sequence[float] | None
    porosity: float | None
    """The conducting fraction."""
    mean: float | None
    """That fraction times its conductivity, if only one phase conducts."""
    blocks: Mapping[str, float] | None

    @property
    def tortuosity(self) -> float | None:
        return self.mean / self.k if self.mean and self.k else None

    @property
    def tortuosity_span(self) -> list[float] | None:
        has_one = self.mean and self.span and self.span[0]
        return [(self.mean or 0) / k for k in reversed(self.span or ())] if has_one else None

    @property
    def scatter(self) -> float | None:
        """Between its blocks, in per cent."""
        blocks = self.blocks or {"mean": 0}
        return 100 * blocks["standard_deviation"] / blocks["mean"] if blocks["mean"] else None

    def columns(self, name: str) -> dict[str, Any]:
        low, high = self.span or (None, None)
        found = {"": self.k, "_low": low, "_high": high, "_is": self.source}
        return {f"{name}_quote{ending}": value for ending, value in found.items()}


def of_permeability(summary: Summary | None) -> list[Quote]:
    found = []
    for name in summary["array_axes"] if summary else ():
        box: Any = summary
        own = box["within_mask"] if (box["within_mask"] or {}).get(name) is not None else box
        source, k, span, porosity = "on the voxels", own[name], None, own["porosity"]
        if (own["specimen"] or {}).get(name):
            source, porosity = "specimen", own["specimen_porosity"]
            k, span = own["specimen"][name], own["specimen_interval"][name]
        elif any(each["effect"] == "withheld" for each in box["findings"]):
            source, k, porosity = "withheld", None, None
        source += ", of the box" * bool(box["within_mask"] and own is box and k is not None)
        found.append(
            Quote(name[1], source, k, span, porosity, None, box.get("subvolumes", {}).get(name))
        )
    return found


def quotes(summary: Summary) -> list[Quote]:
    found = []
    for name in summary["array_axes"]:
        within = summary["within_mask"]
        numbers = within if within and within[name] is not None else summary
        source, key, span = next(s for s in _SOURCES if not s[1] or (numbers[s[1]] or {}).get(name))
        k = numbers[key][name] if key else numbers[name]
        phases = {
            float(a): part for a, part in (numbers["phase_fractions"] or {}).items() if float(a)
        }
        porosity = sum(phases.values()) if phases else None
        mean = sum(a * part for a, part in phases.items()) if len(phases) == 1 else None
        if numbers.get("porosity") and numbers["formation_factor"]:  # Some phases may be porous.
            porosity, place = numbers["porosity"], "xyz".index(name[1])
            mean = (numbers["tortuosity"][place] or 0) * (numbers[name] or 0)
        if key == "specimen" and mean:
            mean = numbers["tortuosity_specimen"][name] * k
            porosity = numbers.get("specimen_porosity") or mean / max(phases)
        source += ", of the box" * bool(within and numbers is summary)
        blocks = summary.get("subvolumes", {}).get(name)
        quote = Quote(name[1], source, k, (numbers[span] or {}).get(name), porosity, mean, blocks)
        if key != "specimen" and any(
            k["effect"] == "withheld" for k in summary.get("findings", ())
        ):
            quote = Quote(name[1], "withheld", None, None, None, None, None)
        found.append(quote)
    return found


def columns(summary: Summary) -> dict[str, Any]:
    """For results.csv. Each name says whose number it is."""
    row: dict[str, Any] = {}
    for each in quotes(summary):
        row |= each.columns(f"k{each.axis}")
        row |= {f"tortuosity_{each.axis}_quote": each.tortuosity, "porosity_quote": each.porosity}
    row |= {f"{name}_voxels": summary[name] for name in summary["array_axes"]}
    fractions = (summary["phase_fractions"] or {}).items()
    return row | {f"voxel_fraction_at_conductivity_{float(a):g}": part for a, part in fractions}


def metrics(summary: Summary) -> dict[str, float]:
    """For metrics.json, where a bare name is that of the value to quote."""
    found: dict[str, Any] = {}
    for each in quotes(summary):
        name = f"k{each.axis}"
        found |= {
            name: each.k,
            f"tortuosity_{each.axis}": each.tortuosity,
            "porosity": each.porosity,
        }
        found |= {f"{name}_quote": each.k, f"{name}_voxels": summary[name]}
    return {key: value for key, value in found.items() if value is not None}
