"""The numbers that follow from k where one phase conducts, for each of the values that we give."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf, log
from typing import Any

from lddm.conduction.effective.result import Conductivity
from lddm.conduction.problem.experiments import NAMES


def with_derived(
    result: Conductivity, ndim: int, specimen_phases: Mapping[float, float] | None
) -> Conductivity:
    """``specimen_phases`` has the conductivity of each label of the specimen."""
    found: dict[str, Any] = {}
    if pores := _pores(result.phase_fractions or {}):
        a, porosity = pores
        on_voxels = [getattr(result, name) for name in NAMES[:ndim]]
        found["tortuosity"] = tuple(_over(a * porosity, k) for k in on_voxels)
        found["formation_factor"] = tuple(_over(a, k) for k in on_voxels)
        found["tortuosity_estimate"] = _each(result.estimate, lambda k: _over(a * porosity, k))
        found["tortuosity_bounds"] = _each(result.bounds, lambda k: _over(a * porosity, k))
    fractions: dict[float, float] = {}
    for label, fraction in (result.specimen_fractions or {}).items():
        conductivity = (specimen_phases or {})[label]
        fractions[conductivity] = fractions.get(conductivity, 0) + fraction
    if pores := _pores(fractions):
        a, porosity = pores
        for suffix, values in (("", result.specimen), ("_interval", result.specimen_interval)):
            found[f"tortuosity_specimen{suffix}"] = _each(values, lambda k: _over(a * porosity, k))
        found["bruggeman_exponent"] = _each(result.specimen, lambda k: _exponent(k / a, porosity))
    return replace(result, **found)


def _pores(fractions: Mapping[float, float]) -> tuple[float, float] | None:
    """The one conductor's conductivity and fraction."""
    conducting = [(a, fraction) for a, fraction in fractions.items() if a]
    return conducting[0] if len(conducting) == 1 else None


def _over(top: float, k: float | None) -> float | None:
    return None if k is None else top / k if k else inf


def _exponent(ratio: float, porosity: float) -> float | None:
    return log(ratio) / log(porosity) if ratio and 0 < porosity < 1 - 1e-6 else None


def _each(by_name: Mapping[str, Any] | None, falling: Callable[[float], Any]) -> Any:
    """Of values, or of their ranges, whose ends then change places."""

    def of(k: Any) -> Any:
        return (
            k if k is None else tuple(map(falling, k[::-1])) if isinstance(k, tuple) else falling(k)
        )

    return {name: of(k) for name, k in by_name.items()} if by_name else None
