"""The options of `lddm.effective_conductivity`, checked, and the time and memory that they need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from numbers import Integral
from typing import Any, Self

from lddm.core import memory
from lddm.core.errors import InputError
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.geometry.axes import parse_axes
from lddm.learning.weights import check_network
from lddm.measure import property as generic
from lddm.physics.conduction import work
from lddm.physics.conduction.methods import choose_scheme, only_for_volumes
from lddm.physics.conduction.problem.solution import Solution, SolutionFields
from lddm.physics.conduction.volumes import method as volumes
from lddm.sample.sample import cell_shape
from lddm.sample.segmented import Segmented
from lddm.solvers.cg import Progress, Stop
from lddm.solvers.multigrid.preconditioner import check_count


@dataclass(frozen=True)
class Plan(generic.Plan):
    scheme: str = "volumes"
    method: str = "auto"
    refine: int = 1
    bounds: bool = False
    estimate: bool = False
    field_sides: Sequence[float] = ()
    """A cell's, in the unit of the fields. By default they are the sample's."""

    @classmethod
    def checked(
        cls,
        sample: Segmented | tuple[int, ...],
        /,
        *,
        axes: str | None,
        sides: str,
        scheme: str | None,
        method: str,
        refine: int,
        tol: float | None,
        max_iterations: int,
        network: bool,
        progress: Progress | None = None,
        **others: Any,
    ) -> Self:
        if isinstance(sample, Segmented):
            shape, needs = sample.voxels.shape, only_for_volumes(sample.voxels)
        else:
            shape, needs = sample, ""
        if sides not in ("sealed", "periodic"):
            raise InputError(f"sides is {sides!r}; choose from sealed, periodic")
        if not isinstance(refine, Integral) or refine < 1:
            raise InputError(f"refine must be a positive integer, not {refine!r}")
        if method == "ppno":
            raise InputError("method 'ppno' cannot seal or wrap a side, so it is for `solve` alone")
        ndim, scheme = len(cell_shape(shape)), choose_scheme(shape, scheme, method, needs)
        usual = 1e-3 if scheme == "volumes" else 1e-6 if ndim == 2 else 1e-4
        stop = Stop.checked(usual if tol is None else tol, max_iterations, progress)
        others |= {
            "scheme": scheme,
            "method": method,
            "refine": int(refine),
            "network": check_network(network),
        }
        return cls(parse_axes(axes, ndim), sides, stop, **others)

    def work(self, sample: Segmented) -> float:
        """In plain solves."""
        each = work.SOLVE + work.LOWER * (self.bounds or self.estimate) + work.UPPER * self.bounds
        total = len(self.axes) * (each + self._writing) * self.refine ** len(sample.shape)
        return total * self.with_image + self.finds_specimen(sample) * (
            work.LINKS + len(self.axes) * work.SPECIMEN_SOLVE
        )

    @property
    def _writing(self) -> float:
        return work.PICTURES + work.WRITING * self.sink.with_fields if self.sink else 0

    def write(self, axis: int, solution: Solution, cells: Mapping[str, Any]) -> None:
        if self.sink:
            letter, sides = "xyz"[axis], [side / self.refine for side in self.field_sides]
            begin(
                f"writing the results for k{letter}", self._writing * prod(solution.flux[0].shape)
            )
            self.sink.write(f"load_{letter}", SolutionFields(solution, cells, sides))

    def bytes_needed(self, shape: tuple[int, ...], ranks: int = 1, share: float = 1) -> float:
        """``shape`` is one rank's, and ``share`` of it conducts."""
        cells = prod(shape) * int(self.refine) ** len(shape)
        kept, dtype = (
            len(self.axes) * self.keep_fields,
            volumes.precision(cells * ranks, self.stop.tol),
        )
        if self.scheme == "volumes":
            return volumes.bytes_needed(cells, dtype, kept, share if len(shape) == 3 else 1)
        if len(shape) == 3:
            from lddm.physics.conduction.trilinear import (
                method as trilinear,  # No other solve loads it.
            )

            return trilinear.bytes_needed(cells, dtype, kept)
        return memory.estimate(cells, self.method)

    def require_memory(self, shape: tuple[int, ...], ranks: Ranks, share: float = 0) -> None:
        cells = prod(shape) * int(self.refine) ** len(shape)
        what = f"{cells:,} {'voxels' if len(shape) == 3 else 'cells'}"
        memory.require_bytes(self.bytes_needed(shape, ranks.size, share), what, ranks.sharers)
        check_count(cells)
