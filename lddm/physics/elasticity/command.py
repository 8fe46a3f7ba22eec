"""``lddm elasticity``."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from lddm.measure import options as o
from lddm.measure.options import Help, Summary, listed

if TYPE_CHECKING:
    from lddm.physics.elasticity.result import Elasticity

_BY_LABEL, _LEAST_PASCALS = "LABEL=VALUE,...", 1e6
IN_PASCALS = "the moduli are taken in pascals; write 37GPa for gigapascals"


@dataclass(frozen=True, kw_only=True)
class ElasticityCommand(o.Command):
    """Find the elastic moduli, wave speeds and thermal expansion of an image or a volume.

    Each solid phase needs its bulk and shear moduli, or Young's modulus and Poisson's ratio. With a
    mask, the largest box inside it is solved. Under mpiexec or srun, the ranks share each volume.
    """

    name = "elasticity"
    asked_by = ("bulk", "shear", "young", "poisson")
    outputs = r"load_[xyz]{2}|young"
    pictures = (
        ("load_??.png", "Sections of its von Mises stress and its displacement"),
        ("young.png", "Its Young's modulus by direction"),
    )

    pores: Annotated[
        str | None, Help("Input", "The pores' label, or several, as 0,2.", "LABEL")
    ] = None
    bulk: Annotated[str | None, Help("Input", "Bulk moduli, as 1=37GPa,2=21GPa.", _BY_LABEL)] = None
    shear: Annotated[str | None, Help("Input", "Shear moduli.", _BY_LABEL)] = None
    young: Annotated[str | None, Help("Input", "Young's moduli.", _BY_LABEL)] = None
    poisson: Annotated[str | None, Help("Input", "Poisson's ratios.", _BY_LABEL)] = None
    density: Annotated[
        str | None, Help("Input", "In kg/m3, or as 1=2.65g/cm3. For the wave speeds.", _BY_LABEL)
    ] = None
    expansion: Annotated[
        str | None, Help("Input", "Linear thermal expansions, in 1/K.", _BY_LABEL)
    ] = None
    loads: Annotated[
        str | None, Help("Edges", "Which of the strains xx,yy,zz,yz,xz,xy. All by default.")
    ] = None
    sides: Annotated[
        Literal["mixed", "periodic"],
        Help(
            "Edges", "Under a normal strain, mixed sides stay flat and slide. periodic wraps them."
        ),
    ] = "mixed"
    tol: Annotated[float, Help("Solver", "The relative error in the moduli.")] = 1e-3
    max_iterations: o.MaxIterations = 500

    @staticmethod
    def measures() -> Any:
        from lddm.physics.elasticity.measurement import ELASTICITY

        return ELASTICITY

    def files(self, result: "Elasticity", exports: Summary) -> dict[str, Any]:
        from lddm.physics.elasticity.plots import draw_young

        if "young" not in result.best or result.best["young"].value is None:
            return {}
        return {"young.png": partial(draw_young, stiffness=result.stiffness)}

    def notices(self, result: "Elasticity") -> list[str]:
        """The library takes moduli in any one unit, but the command prints them as gigapascals."""
        is_soft = 0 < result.hashin_shtrikman["shear"][1] < _LEAST_PASCALS
        return [IN_PASCALS] if is_soft and not result.density else []

    @staticmethod
    def methods(summaries: Sequence[Summary], done: str) -> list[str]:
        sides = listed(each["sides"] for each in summaries)
        return [
            f"The stiffness {done}, which solves linear elasticity by trilinear finite elements on "
            f"the voxels, here with {sides} boundary conditions. The isotropic moduli are Voigt's "
            "averages of that tensor."
        ]
