"""Learning-based domain decomposition for ``-div(a grad u) = 0`` on images and volumes.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lddm.core.errors import (
    ConvergenceWarning,
    FileNotice,
    InputError,
    ResolutionWarning,
    ScanWarning,
)

if TYPE_CHECKING:
    from lddm.effective.conductivity import effective_conductivity
    from lddm.effective.result import Conductivity
    from lddm.io.images import read_image, read_sample
    from lddm.io.results import load_solution, save_solution
    from lddm.problem.boundary import random_boundary
    from lddm.problem.solution import Solution
    from lddm.sample.microstructures import fibre_composite, graded_voronoi, hexagonal, voronoi
    from lddm.sample.sample import Sample
    from lddm.scan.findings import Finding
    from lddm.solver import Solver, solve

__version__ = "0.1.0"
__all__ = [
    "Conductivity",
    "ConvergenceWarning",
    "FileNotice",
    "Finding",
    "InputError",
    "ResolutionWarning",
    "Sample",
    "ScanWarning",
    "Solution",
    "Solver",
    "effective_conductivity",
    "fibre_composite",
    "graded_voronoi",
    "hexagonal",
    "load_solution",
    "random_boundary",
    "read_image",
    "read_sample",
    "save_solution",
    "solve",
    "voronoi",
]

# Loaded on first use, so that `lddm --help` starts at once.
_MODULES = {
    "effective.conductivity": ("effective_conductivity",),
    "effective.result": ("Conductivity",),
    "io.images": ("read_image", "read_sample"),
    "io.results": ("load_solution", "save_solution"),
    "problem.boundary": ("random_boundary",),
    "sample.sample": ("Sample",),
    "sample.microstructures": ("fibre_composite", "graded_voronoi", "hexagonal", "voronoi"),
    "problem.solution": ("Solution",),
    "scan.findings": ("Finding",),
    "solver": ("Solver", "solve"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"lddm.{module}"), name)
    raise AttributeError(f"module 'lddm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
