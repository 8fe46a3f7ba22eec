"""The numbers of a masked sample itself, such as a core, from those of the box around it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lddm.conduction.effective.result import Conductivity
from lddm.conduction.problem.definition import Problem
from lddm.conduction.problem.experiments import NAMES
from lddm.geometry.masks import mask_shape


def within_mask(result: Conductivity, problem: Problem) -> tuple[float | None, Conductivity | None]:
    """Also the mask's share of the box. Every rank must call it."""
    fraction, straight = mask_shape(problem.mask, problem.own_shape, problem.ranks)
    return fraction, _within(result, fraction, {NAMES[k] for k in straight}) if fraction else None


def _within(box: Conductivity, fraction: float, straight: set[str]) -> Conductivity:
    """Along a ``straight`` axis the same current crosses a section ``fraction`` times the box's."""

    def over(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: over(each) for key, each in value.items()}
        return tuple(map(over, value)) if isinstance(value, tuple) else value and value / fraction

    def by_name(found: Mapping[str, Any] | None) -> Any:
        return found and {k: over(v) if k in straight else None for k, v in found.items()}

    phases = over(box.phase_fractions)
    if phases and (pores := 1 - sum(part for a, part in phases.items() if a)) > 1e-12:
        phases[0.0] = pores
    elif phases:
        phases.pop(0.0, None)
    return replace(
        box,
        **by_name({name: getattr(box, name) for name in NAMES}),
        tensor=None,
        principal_values=None,
        principal_directions=None,
        voigt=None if box.voigt is None else box.voigt / fraction,
        reuss=None,
        solutions=(),
        unresolved={},
        estimate=by_name(box.estimate),
        bounds=by_name(box.bounds),
        specimen=by_name(box.specimen),
        specimen_interval=by_name(box.specimen_interval),
        phase_fractions=phases,
        connected_fractions=over(box.connected_fractions),
        specimen_fractions=over(box.specimen_fractions),
        surface_area=over(box.surface_area),
    )
