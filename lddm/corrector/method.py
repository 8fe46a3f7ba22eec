"""The corrector as a method of `lddm.Solver`."""

import numpy as np

from lddm.corrector.cycle import Multilevel
from lddm.corrector.layout import read_perceptrons
from lddm.elements.method import Preconditioned
from lddm.elements.system import System
from lddm.learning.weights import locate
from lddm.problem.definition import Problem
from lddm.problem.method import Options


def corrector(problem: Problem, options: Options, rescue: bool = False) -> Preconditioned:
    networks = read_perceptrons(locate("corrector", options.weights)) if options.network else None

    def build(system: System) -> Multilevel:
        return Multilevel(system.stencil(np.float32), networks)

    return Preconditioned(problem, "corrector", build, rescue)
