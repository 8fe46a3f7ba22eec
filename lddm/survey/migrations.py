"""What a survey stored before results had a ``best``, in today's terms."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from math import inf
from typing import Any

from lddm.core.findings import Finding
from lddm.measure.options import Summary
from lddm.measure.quantity import Quantity
from lddm.physics.conduction.effective.measurement import fluid_and_porosity
from lddm.physics.conduction.effective.result import Conductivity
from lddm.physics.electrode.result import Electrode
from lddm.physics.flow.result import Permeability


def with_best(command: str, summary: Summary) -> Summary:
    """The result is built again from its numbers, and chooses them as it does today."""
    if "best" in summary:
        return summary
    own = {**summary, **(summary.get("within_mask") or {})}
    kind, lacking = _KINDS[command]
    known = {k.name: own.get(k.name) for k in fields(kind) if k.name in own or k.default is MISSING}
    findings = tuple(Finding(**each) for each in summary.get("findings", ()))
    result = kind(**known | lacking(own) | {"findings": findings, "within_mask": None})
    return {**summary, "best": {key: vars(each) for key, each in result.best.items()}}


def current_metrics(metrics: Mapping[str, float]) -> dict[str, float]:
    """Each was also stored under a second name, and beside the value on the voxels."""
    return {k.removesuffix("_quote"): v for k, v in metrics.items() if not k.endswith("_voxels")}


def _of_conductivity(own: Summary) -> dict[str, Any]:
    fractions = {float(a): part for a, part in (own["phase_fractions"] or {}).items()}
    fluid, porosity = fluid_and_porosity(fractions, None)
    if own.get("porosity"):  # Some phases may be microporous.
        fluid, porosity = max(fractions), own["porosity"]
    tortuosities = (own.get("tortuosity_specimen") or {}).items()
    of_specimen = next(
        (t * own["specimen"][k] / (fluid or inf) for k, t in tortuosities if t), None
    )
    return {
        "fluid": fluid,
        "porosity": porosity,
        "specimen_porosity": own.get("specimen_porosity", of_specimen),
    }


def _of_electrode(own: Summary) -> dict[str, Any]:
    low, high = own["tortuosity_interval"] or (None, None)
    basis: Any = "specimen" if low else "voxels"
    tortuosity = Quantity(own["tortuosity"] or inf, low, high, basis=basis)
    return {
        "efficiency": tortuosity.map(lambda value: own["porosity"] / value),
        "electrode_tortuosity": own["electrode_tortuosity"] or inf,
        "fractions_basis": basis,
    }


_KINDS: dict[str, Any] = {
    "conductivity": (Conductivity, _of_conductivity),
    "permeability": (Permeability, lambda own: {}),
    "electrode": (Electrode, _of_electrode),
}
