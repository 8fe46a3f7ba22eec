"""Running each method on a problem whose answer is known. All errors are in per cent."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lddm.conduction.elements.dolfinx import find_dolfinx
from lddm.conduction.elements.element import gradient
from lddm.conduction.problem.domains import touched_nodes
from lddm.conduction.problem.norms import relative_energy_error, relative_error
from lddm.conduction.problem.solution import Solution
from lddm.core.arrays import Field, Mask
from lddm.core.errors import ConvergenceWarning
from lddm.learning import weights
from lddm.learning.state import choose_device
from lddm.ppno.tile_model import TileModel
from lddm.solver import solve
from lddm.study.running.run import Run

Result = TypeVar("Result")
NETWORKS = ("ppno", "printed")
"""Our gated PPNO, and the paper's as its equations print it."""
CORRECTORS = {"corrector": True, "corrector, network off": False}


@dataclass(frozen=True)
class Known:
    """A problem on unit pixels, with its reference solution. ``u`` doubles as ``g``."""

    a: Field
    u: Field
    mask: Mask | None = None

    @classmethod
    def solved(cls, run: Run, a: Field, g: Field, mask: Mask) -> "Known":
        if run.settings.labeller == "scipy":
            return cls(a, solve(a, g, mask=mask, method="direct", tol=1e-10).u, mask)
        u = find_dolfinx().solve((a * mask)[None], g[None, None])[0, 0]
        return cls(a, np.where(touched_nodes(mask), u, np.nan), mask)

    def errors(self, u: Field, slope: Field | None = None) -> dict[str, float]:
        """Without ``slope``, the gradient is that of ``u``."""
        slope, wanted = gradient(u) if slope is None else slope, gradient(self.u)
        return {
            "u": 100 * relative_error(u, self.u),
            "gradient": 100 * relative_error(slope, wanted),
            "gradient_x": 100 * relative_error(slope[0], wanted[0]),
            "energy": 100 * relative_energy_error(u, self.u, self.a),
        }

    def corrected(self, run: Run, network: bool, steps: int | None = None) -> Solution:
        """The corrector at its default tolerance, or after exactly ``steps`` iterations."""
        stop: dict[str, Any] = {"tol": 1e-15, "max_iterations": steps} if steps else {}
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            options: dict[str, Any] = stop | {"weights": run.models, "network": network}
            return solve(self.a, self.u, mask=self.mask, method="corrector", **options)

    def corrector_row(self, run: Run, network: bool, steps: int | None = None) -> dict[str, Any]:
        solution, seconds = timed(self.corrected, run, network, steps)
        status = {"iterations": solution.iterations, "converged": solution.converged}
        return self.errors(solution.u) | status | {"seconds": seconds}


def timed(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def warm_up(run: Run) -> None:
    """Compile or load the kernels, so that no timing includes that."""
    holed = np.pad([[False]], 4, constant_values=True)
    for mask in (None, holed):
        solve(np.ones((9, 9)), np.multiply, mask=mask, method="corrector", weights=run.models)


def load_model(run: Run, name: str) -> TileModel:
    return TileModel.load(weights.locate(name, run.models)).to(choose_device(run.device))


def load_networks(run: Run) -> dict[str, tuple[TileModel, TileModel]]:
    """Each network's models for u and for the gradient."""
    return {k: (load_model(run, f"{k}_u"), load_model(run, f"{k}_gradient")) for k in NETWORKS}


def typical(errors: list[float]) -> int:
    """The index of the median."""
    return int(np.argsort(errors)[len(errors) // 2])
