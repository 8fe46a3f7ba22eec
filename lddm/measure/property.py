"""What a property tells the runner: its options, its memory, and how to solve one sample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, Self, TypeVar

from lddm.core.findings import Finding
from lddm.core.ranks import Ranks
from lddm.measure.masks import is_given
from lddm.measure.result import Result, Row
from lddm.sample.segmented import Segmented, between_plates
from lddm.sample.voxels import Voxels
from lddm.solvers.cg import Stop


@dataclass(frozen=True)
class CellFields:
    """One load's fields at the centres of the cells. They may be worked out as they are read."""

    header: Mapping[str, Any]
    scalars: Mapping[str, Any]
    vectors: Mapping[str, Any]
    magnitudes: Mapping[str, str]
    """What a picture calls the size of each vector."""
    pixel_size: Sequence[float]


class Sink(Protocol):
    """Takes what is too large to keep, while it lasts."""

    with_fields: bool

    def write(self, stem: str, fields: Any) -> None: ...

    def write_scan(self, sample: Segmented, findings: Sequence[Finding]) -> None: ...


@dataclass(frozen=True)
class Plan:
    """A property's options, checked. By default it is a plain solve."""

    axes: tuple[int, ...]
    """0 for x, 1 for y and 2 for z."""
    sides: str = "sealed"
    stop: Stop = field(default_factory=lambda: Stop(1e-3, 500))
    specimen: bool | None = False
    network: bool = True
    weights: str | Path | None = None
    keep_fields: bool = False
    sink: Sink | None = None
    with_image: bool = True
    """If not, a property that `Property.postpones` gives NaN for the segmented image's values."""

    @classmethod
    def checked(cls, sample: Segmented | tuple[int, ...], /, *args: Any, **options: Any) -> Self:
        """Before a sample is read, it takes the shape."""
        raise NotImplementedError

    def require_memory(self, shape: tuple[int, ...], ranks: Ranks) -> None:
        """Refuse a slab that could not fit, whatever it holds."""
        raise NotImplementedError

    def work(self, sample: Segmented) -> float:
        """For each cell, in the unit of the stages that it begins."""
        raise NotImplementedError

    def finds_specimen(self, sample: Segmented) -> bool:
        return sample.greys is not None if self.specimen is None else self.specimen


P = TypeVar("P", bound=Plan)
R = TypeVar("R", bound=Result)


def _without_margins(sample: Segmented, plan: Plan) -> tuple[Segmented, list[Finding]]:
    """The edge of a field of view is no wall, so its blank margins go on every side."""
    return between_plates(sample, plan.axes if is_given(sample) else range(len(sample.shape))), []


@dataclass(frozen=True)
class Property(Generic[P, R]):
    name: str
    plan: type[P]
    solve: Callable[[Segmented, P], tuple[R, list[Warning]]]
    """It may leave the masks, the scan's findings and the shape to the runner."""
    block_cells: Callable[[Segmented, P], Voxels]
    """What the blocks are cut from."""
    solve_block: Callable[[Segmented, Segmented, P], Row]
    """From a block and the whole: its porosity, its `Result.sampled`, and whether it converged."""
    loose_tol: float
    """It errs far less than blocks differ."""
    honours: frozenset[str] = frozenset()
    """Of "interfaces", "microporosity" and "ranks". The runner refuses the others."""
    roles: tuple[str, ...] = ()
    """The options that name labels."""
    optional_roles: tuple[str, ...] = ()
    trim: Callable[[Segmented, P], tuple[Segmented, list[Finding]]] = _without_margins
    """Leaves out what is no part of the specimen."""
    postpones: bool = False
    """Whether the segmented image's values can wait, where the specimen's are quoted."""
    is_of_the_box: bool = True
    """False if ``solve`` itself gives the values within any mask."""
