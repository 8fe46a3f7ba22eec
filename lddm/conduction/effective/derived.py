"""The numbers that follow from k where one phase conducts, for each of the values that we give."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import inf, log
from typing import Any

from lddm.conduction.effective.result import Conductivity
from lddm.conduction.problem.experiments import NAMES


def with_derived(
    result: Conductivity,
    ndim: int,
    specimen_phases: Mapping[float, float] | None,
    porosities: Mapping[float, float] | None,
) -> Conductivity:
    """``specimen_phases`` has the conductivity of each label of the specimen.

    ``porosities`` has that of each conductivity, where some phases are microporous.
    """
    found: dict[str, Any] = {}
    quoted: dict[str, Any] = {}
    if pores := _pores(result.phase_fractions or {}, porosities):
        fluid, found["porosity"] = pores
        on_voxels = [getattr(result, name) for name in NAMES[:ndim]]
        for key, top in (("tortuosity", fluid * pores[1]), ("formation_factor", fluid)):
            found[key] = tuple(_over(top, k) for k in on_voxels)
            found[f"{key}_estimate"] = _each(result.estimate, partial(_over, top))
            found[f"{key}_bounds"] = _each(result.bounds, partial(_over, top))
        estimates, bounds = result.estimate or {}, result.bounds or {}
        is_withheld = any(each.effect == "withheld" for each in result.findings)
        for name in result.iterations:
            k = estimates.get(name) or getattr(result, name)
            quoted[name] = (None, None, pores) if is_withheld else (k, bounds.get(name), pores)
    fractions: dict[float, float] = {}
    for label, fraction in (result.specimen_fractions or {}).items():
        conductivity = (specimen_phases or {})[label]
        fractions[conductivity] = fractions.get(conductivity, 0) + fraction
    if pores := _pores(fractions, porosities):
        fluid, found["specimen_porosity"] = pores
        spans = result.specimen_interval or {}
        for key, top in (("tortuosity", fluid * pores[1]), ("formation_factor", fluid)):
            found[f"{key}_specimen"] = _each(result.specimen, partial(_over, top))
            found[f"{key}_specimen_interval"] = _each(spans, partial(_over, top))
        found["bruggeman_exponent"] = _each(result.specimen, partial(_exponent, *pores))
        quoted |= {
            name: (k, spans[name], pores) for name, k in (result.specimen or {}).items() if k
        }
    for key, place in (("cementation_exponent", 0), ("cementation_exponent_interval", 1)):
        by_name = {
            name: _falling(each[place], partial(_exponent, *each[2]))
            for name, each in quoted.items()
        }
        found[key] = by_name or None
    return replace(result, **found)


def _pores(
    fractions: Mapping[float, float], porosities: Mapping[float, float] | None
) -> tuple[float, float] | None:
    """The one fluid's conductivity, and the share of the sample that it fills."""
    conducting = [(a, fraction) for a, fraction in fractions.items() if a]
    if porosities and conducting:
        return max(porosities), sum(porosities[a] * fraction for a, fraction in conducting)
    return conducting[0] if len(conducting) == 1 else None


def _over(top: float, k: float | None) -> float | None:
    return None if k is None else top / k if k else inf


def _exponent(fluid: float, porosity: float, k: float) -> float | None:
    return log(k / fluid) / log(porosity) if k and 0 < porosity < 1 - 1e-6 else None


def _falling(k: Any, function: Callable[[float], Any]) -> Any:
    """Of a value, or of a range, whose ends then change places."""
    if isinstance(k, tuple):
        return tuple(map(function, k[::-1]))
    return None if k is None else function(k)


def _each(by_name: Mapping[str, Any] | None, function: Callable[[float], Any]) -> Any:
    return {name: _falling(k, function) for name, k in by_name.items()} if by_name else None
