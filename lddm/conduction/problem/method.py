"""What `lddm.Solver` asks of a method: to be set up once, and then to solve many loads."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from lddm.conduction.problem.load import Load
from lddm.conduction.problem.solution import Solution
from lddm.linear.cg import Stop


@dataclass(frozen=True)
class Options:
    """The arguments of `lddm.Solver` that are not part of the problem."""

    weights: str | Path | None = None
    network: bool = True
    device: str = "auto"
    anderson: int = 0
    schwarz: str = "additive"
    coarse: bool = False
    overlap: float | None = None


class Method(Protocol):
    def solve(self, load: Load, stop: Stop) -> Solution: ...
