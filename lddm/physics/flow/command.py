"""``lddm permeability``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from lddm.measure import options as o
from lddm.measure.options import Help, Summary, listed, specimen_methods


@dataclass(frozen=True, kw_only=True)
class PermeabilityCommand(o.Command):
    """Find the permeability of an image or a volume. Cells outside a mask are solid.

    Under mpiexec or srun, the ranks share each volume.
    """

    name = "permeability"
    asked_by = ("pores",)
    by_label = ("porous",)
    outputs = r"flow_[xyz]"
    pictures = (("flow_?.png", "Sections of its pressure and the fluid's speed"),)

    pores: Annotated[str, Help("Input", "The pores' label, or several, as 0,2.", "LABEL")]
    porous: Annotated[
        str | None,
        Help("Input", "A label's own permeability: in m² as 170=1e-16, or as 170=0.1mD."),
    ] = None
    depth: o.Depth = None
    axes: o.Axes = None
    sides: Annotated[
        Literal["mirror", "sealed", "periodic"],
        Help(
            "Edges",
            "The fluid slips on mirror sides and sticks to sealed ones. periodic wraps them.",
        ),
    ] = "mirror"
    tol: Annotated[float, Help("Solver", "The relative error in K.")] = 1e-3
    max_iterations: o.MaxIterations = 500
    specimen: o.Specimen = None
    network: o.Network = True

    @staticmethod
    def measures() -> Any:
        from lddm.physics.flow.measurement import PERMEABILITY

        return PERMEABILITY

    @staticmethod
    def methods(summaries: Sequence[Summary], done: str) -> list[str]:
        sides = listed(each["sides"] for each in summaries)
        sentences = [
            f"The permeability {done}, which solves Stokes flow on a staggered grid (Harlow and "
            f"Welch, Phys. Fluids 8, 2182, 1965), here with {sides} sides."
        ]
        if any(each.get("porous") or each.get("depth") for each in summaries):
            sentences.append(
                "The drag of microporous phases, or of a micromodel's floor and lid, follows "
                "Brinkman (Appl. Sci. Res. A1, 27, 1949)."
            )
        if how := specimen_methods(summaries):
            sentences.append(f"The specimen's permeability comes from the grey levels, by {how}.")
        return sentences
