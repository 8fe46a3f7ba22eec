"""Learning-based domain decomposition for ``-div(a grad u) = 0`` on images and volumes.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lddm.core.errors import (
    ConvergenceWarning,
    FileNotice,
    InputError,
    OptionWarning,
    ResolutionWarning,
    ScanWarning,
    TileWarning,
)

if TYPE_CHECKING:
    from lddm.core.findings import Finding
    from lddm.io.images import read_image, read_sample
    from lddm.io.results import load_solution, save_solution
    from lddm.measure.quantity import Quantity
    from lddm.physics.conduction.differentiable import differentiable_conductivity
    from lddm.physics.conduction.effective.conductivity import effective_conductivity
    from lddm.physics.conduction.effective.result import Conductivity
    from lddm.physics.conduction.problem.conditions import Exchange, Flux
    from lddm.physics.conduction.problem.solution import Solution
    from lddm.physics.conduction.solver import Solver, solve
    from lddm.physics.conduction.tiled.choice import load_tile_solver
    from lddm.physics.conduction.transient.evolution import evolve
    from lddm.physics.conduction.transient.history import History
    from lddm.physics.drainage.drainage import drainage
    from lddm.physics.drainage.result import Drainage
    from lddm.physics.elasticity.elasticity import elasticity
    from lddm.physics.elasticity.result import Elasticity
    from lddm.physics.electrode.electrode import electrode
    from lddm.physics.electrode.result import Electrode
    from lddm.physics.flow.permeability import permeability
    from lddm.physics.flow.result import Permeability
    from lddm.sample.sample import Sample
    from lddm.tiles.boundary import random_boundary
    from lddm.tiles.microstructures import fibre_composite, graded_voronoi, hexagonal, voronoi

__version__ = "0.2.0"
__all__ = [
    "Conductivity",
    "ConvergenceWarning",
    "Drainage",
    "Elasticity",
    "Electrode",
    "Exchange",
    "FileNotice",
    "Finding",
    "Flux",
    "History",
    "InputError",
    "OptionWarning",
    "Permeability",
    "Quantity",
    "ResolutionWarning",
    "Sample",
    "ScanWarning",
    "Solution",
    "Solver",
    "TileWarning",
    "differentiable_conductivity",
    "drainage",
    "effective_conductivity",
    "elasticity",
    "electrode",
    "evolve",
    "fibre_composite",
    "graded_voronoi",
    "hexagonal",
    "load_solution",
    "load_tile_solver",
    "permeability",
    "random_boundary",
    "read_image",
    "read_sample",
    "save_solution",
    "solve",
    "voronoi",
]

# Loaded on first use, so that `lddm --help` starts at once.
_MODULES = {
    "physics.conduction.effective.conductivity": ("effective_conductivity",),
    "physics.conduction.effective.result": ("Conductivity",),
    "physics.conduction.differentiable": ("differentiable_conductivity",),
    "physics.conduction.tiled.choice": ("load_tile_solver",),
    "physics.drainage.drainage": ("drainage",),
    "physics.drainage.result": ("Drainage",),
    "physics.elasticity.elasticity": ("elasticity",),
    "physics.elasticity.result": ("Elasticity",),
    "physics.electrode.electrode": ("electrode",),
    "physics.electrode.result": ("Electrode",),
    "physics.flow.permeability": ("permeability",),
    "physics.flow.result": ("Permeability",),
    "measure.quantity": ("Quantity",),
    "io.images": ("read_image", "read_sample"),
    "io.results": ("load_solution", "save_solution"),
    "tiles.boundary": ("random_boundary",),
    "sample.sample": ("Sample",),
    "tiles.microstructures": ("fibre_composite", "graded_voronoi", "hexagonal", "voronoi"),
    "physics.conduction.problem.solution": ("Solution",),
    "physics.conduction.problem.conditions": ("Exchange", "Flux"),
    "physics.conduction.transient.evolution": ("evolve",),
    "physics.conduction.transient.history": ("History",),
    "core.findings": ("Finding",),
    "physics.conduction.solver": ("Solver", "solve"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"lddm.{module}"), name)
    raise AttributeError(f"module 'lddm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
