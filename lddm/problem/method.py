"""What `lddm.Solver` asks of a method: to be set up once, and then to solve many loads."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Protocol

from lddm.core.errors import InputError
from lddm.problem.definition import FieldLike
from lddm.problem.solution import Solution

Progress = Callable[[int, float], None]


@dataclass(frozen=True)
class Options:
    """The arguments of `lddm.Solver` that are not part of the problem."""

    weights: str | Path | None = None
    network: bool = True
    device: str = "auto"
    anderson: int = 0


@dataclass(frozen=True)
class Load:
    g: FieldLike
    source: FieldLike | None = None
    jump: tuple[float, ...] = (0.0, 0.0)


@dataclass(frozen=True)
class Stop:
    """When an iteration ends, and who watches it. Build it with `checked`."""

    tol: float
    max_iterations: int
    progress: Progress | None = None

    @classmethod
    def checked(cls, tol: float, max_iterations: int, progress: Progress | None) -> "Stop":
        if not (isinstance(tol, Real) and 1e-15 <= tol < 1):
            raise InputError(f"tol must be at least 1e-15 and less than 1, not {tol!r}")
        if not (isinstance(max_iterations, Integral) and max_iterations > 0):
            raise InputError(f"max_iterations must be a positive integer, not {max_iterations!r}")
        # Plain numbers, or comparing with them would give NumPy's booleans, which JSON refuses.
        return cls(float(tol), int(max_iterations), progress)


class Method(Protocol):
    def solve(self, load: Load, stop: Stop) -> Solution: ...
