"""The corrector as a method of `lddm.Solver`."""

import numpy as np

from lddm.conduction.corrector.cycle import Multilevel
from lddm.conduction.corrector.layout import read_perceptrons
from lddm.conduction.elements.method import Preconditioned
from lddm.conduction.elements.system import System
from lddm.conduction.problem.definition import Problem
from lddm.conduction.problem.method import Options
from lddm.learning.weights import locate

_STEEP_JUMP, _STEEP_SHARE, _ROWS_SEEN = 3e3, 0.015, 32


def network_pays(problem: Problem) -> bool:
    """It saves most where many neighbours differ steeply, and costs least where most are equal."""
    if problem.is_tensor or problem.largest < _STEEP_JUMP * problem.smallest:
        return False
    step = 1 + max(problem.shape) // _ROWS_SEEN
    steep, equal = [], []
    for lines in (problem.a[::step], problem.a.T[::step]):
        low, high = np.minimum(lines[:, 1:], lines[:, :-1]), np.maximum(lines[:, 1:], lines[:, :-1])
        steep.append(((high >= _STEEP_JUMP * low) & (low > 0)).ravel())
        equal.append((low == high).ravel())
    return bool(np.concatenate(steep).mean() > _STEEP_SHARE and np.concatenate(equal).mean() > 0.5)


def corrector(problem: Problem, options: Options, rescue: bool = False) -> Preconditioned:
    networks = read_perceptrons(locate("corrector", options.weights)) if options.network else None

    def build(system: System) -> Multilevel:
        return Multilevel(system.stencil(np.float32), networks)

    return Preconditioned(problem, "corrector", build, rescue, options.network)
