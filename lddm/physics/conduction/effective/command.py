"""``lddm conductivity``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from lddm.measure import options as o
from lddm.measure.options import Help, Summary, listed, specimen_methods

if TYPE_CHECKING:
    from lddm.physics.conduction.effective.result import Conductivity

METHODS = "amg or direct for an image; aggregation or fourier for a volume."
Scheme = Annotated[
    str | None, Help("Solver", "elements (the default in 2-D and for crystals) or volumes.")
]


@dataclass(frozen=True, kw_only=True)
class ConductivityCommand(o.Command):
    """Find the effective conductivity of an image or a volume. Cells outside a mask insulate.

    Under mpiexec or srun, the ranks share each volume.
    """

    name = "conductivity"
    asked_by = ("phases", "values")
    reads_conductivities = True
    outputs = r"load_[xyz]"
    pictures = (("load_?.png", "Sections of the sample and its fields"),)

    axes: o.Axes = None
    sides: Annotated[
        Literal["sealed", "periodic"],
        Help("Edges", "sealed is a sample between two plates; periodic gives the tensor."),
    ] = "sealed"
    refine: Annotated[
        int, Help("Solver", "Split each cell N times an axis, to narrow the bounds.", "N", min=1)
    ] = 1
    scheme: Scheme = None
    method: Annotated[str, Help("Solver", f"corrector, {METHODS}")] = "auto"
    tol: Annotated[
        float | None,
        Help(
            "Solver", "k errs by its square. 1e-3 for volumes; for elements 1e-6, or 1e-4 in 3-D."
        ),
    ] = None
    max_iterations: o.MaxIterations = 500
    bounds: Annotated[bool, Help("Solver", "Bound the exact value for the image.")] = True
    estimate: Annotated[bool, Help("Solver", "Estimate that exact value.")] = True
    specimen: o.Specimen = None
    network: o.Network = True

    @staticmethod
    def measures() -> Any:
        from lddm.physics.conduction.effective.measurement import CONDUCTIVITY

        return CONDUCTIVITY

    def arguments(self, field_sides: Sequence[float]) -> dict[str, Any]:
        return super().arguments(field_sides) | {"field_sides": field_sides}

    def notices(self, result: "Conductivity") -> list[str]:
        blocked = (name[1] for name, k in result.best.items() if name[0] == "k" and k.value == 0)
        return [f"the sample is blocked along {k}: no conducting path crosses it" for k in blocked]

    @staticmethod
    def methods(summaries: Sequence[Summary], done: str) -> list[str]:
        values = [k for each in summaries for key, k in each["best"].items() if key[0] == "k"]
        bases = {k["basis"] for k in values if k["value"]}
        schemes = {"volumes": "cell-centred finite volumes", "elements": "finite elements"}
        sentences = [
            f"The effective conductivity {done}, which "
            f"solves -div(a grad u) = 0 by {listed(schemes[s['scheme']] for s in summaries)}"
            f", here with {listed(summary['sides'] for summary in summaries)} sides."
        ]
        if any(summary["method"] == "aggregation" for summary in summaries):
            sentences.append(
                "Its solver is aggregation multigrid (after Notay, ETNA 37, 123, 2010)."
            )
        if "specimen" in bases:
            sentences.append(
                "Values for the specimen come from the grey levels, by "
                f"{specimen_methods(summaries)}. Their intervals "
                "are calibrated to hold the true value in about nine simulated scans of ten."
            )
        if "estimate" in bases:
            sentences.append(
                "Estimates are of the exact value for the segmented image, not the specimen."
            )
        if bases - {"specimen"} and any(summary["bounds"] for summary in summaries):
            sentences.append(
                "Their ranges are variational bounds on that exact value for the image."
            )
        if any(summary["tortuosity"] for summary in summaries):
            sentences.append(
                "The tortuosity factor is the total conducting fraction times its conductivity, "
                "over the effective one. It is compared with Bruggeman's relation (Ann. Phys. 416, "
                "636, 1935). The cementation exponent is Archie's (Trans. AIME 146, 54, 1942)."
            )
        return sentences
