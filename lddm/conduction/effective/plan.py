"""The plan: what will be solved and how, checked once for the library, command and survey."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod
from numbers import Integral
from pathlib import Path
from typing import Any

from lddm.conduction import work
from lddm.conduction.methods import check_network, choose_scheme, only_for_volumes
from lddm.conduction.problem.solution import Solution
from lddm.conduction.volumes import method as volumes
from lddm.core import memory
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.geometry.axes import parse_axes
from lddm.linear.cg import Progress, Stop
from lddm.sample.sample import cell_shape
from lddm.sample.voxels import Voxels

Sink = Callable[[str, Solution, dict[str, Any]], None]
"""Takes an axis's name, its solution and its other fields on the cells, while they last."""


@dataclass(frozen=True)
class Plan:
    """`lddm.effective_conductivity` explains each field. By default it is a plain solve."""

    axes: tuple[int, ...]
    """0 for x, 1 for y and 2 for z."""
    sides: str = "sealed"
    scheme: str = "volumes"
    method: str = "auto"
    stop: Stop = field(default_factory=lambda: Stop(1e-3, 500))
    refine: int = 1
    bounds: bool = False
    estimate: bool = False
    specimen: bool | None = False
    network: bool = True
    weights: str | Path | None = None
    keep_fields: bool = False
    sink: Sink | None = None
    """For a volume, in place of keeping the fields."""

    @classmethod
    def checked(
        cls,
        given: Voxels | tuple[int, ...],
        *,
        axes: str | None,
        scheme: str | None,
        tol: float | None,
        max_iterations: int,
        progress: Progress | None = None,
        keep_fields: bool | Sink = False,
        network: bool = True,
        **others: Any,
    ) -> "Plan":
        """``given`` is the conductivities, or before they are read, their shape."""
        shape, needs = (
            (given, "") if isinstance(given, tuple) else (given.shape, only_for_volumes(given))
        )
        if (sides := others["sides"]) not in ("sealed", "periodic"):
            raise InputError(f"sides is {sides!r}; choose from sealed, periodic")
        if not isinstance(refine := others["refine"], Integral) or refine < 1:
            raise InputError(f"refine must be a positive integer, not {refine!r}")
        if others["method"] == "ppno":
            raise InputError("method 'ppno' cannot seal or wrap a side, so it is for `solve` alone")
        ndim, scheme = len(cell_shape(shape)), choose_scheme(shape, scheme, others["method"], needs)
        usual = 1e-3 if scheme == "volumes" else 1e-6 if ndim == 2 else 1e-4
        others |= {"sink": keep_fields} if callable(keep_fields) else {"keep_fields": keep_fields}
        stop = Stop.checked(usual if tol is None else tol, max_iterations, progress)
        return cls(
            parse_axes(axes, ndim),
            scheme=scheme,
            stop=stop,
            network=check_network(network),
            **others,
        )

    def finds_specimen(self, is_grey: bool) -> bool:
        return is_grey if self.specimen is None else self.specimen

    def work(self, is_grey: bool) -> float:
        """In plain solves."""
        each = work.SOLVE + work.LOWER * (self.bounds or self.estimate) + work.UPPER * self.bounds
        specimen = self.finds_specimen(is_grey)
        return len(self.axes) * (each + work.SPECIMEN_SOLVE * specimen) + work.LINKS * specimen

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
            from lddm.conduction.trilinear import method as trilinear  # No other solve loads it.

            return trilinear.bytes_needed(cells, dtype, kept)
        return memory.estimate(cells, self.method)

    def require_room(self, shape: tuple[int, ...], ranks: Ranks, share: float) -> None:
        cells = prod(shape) * int(self.refine) ** len(shape)
        what = f"{cells:,} {'voxels' if len(shape) == 3 else 'cells'}"
        memory.require_bytes(self.bytes_needed(shape, ranks.size, share), what, ranks.sharers)
        volumes.check_count(cells)
