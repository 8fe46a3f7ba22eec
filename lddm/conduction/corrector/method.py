"""The corrector as a method of `lddm.Solver`."""

import numpy as np

from lddm.conduction.corrector.cycle import Multilevel
from lddm.conduction.corrector.layout import read_perceptrons
from lddm.conduction.elements.method import Preconditioned
from lddm.conduction.elements.system import System
from lddm.conduction.problem.definition import Problem
from lddm.conduction.problem.method import Options
from lddm.learning.weights import locate


def corrector(problem: Problem, options: Options, rescue: bool = False) -> Preconditioned:
    networks = read_perceptrons(locate("corrector", options.weights)) if options.network else None

    def build(system: System) -> Multilevel:
        return Multilevel(system.stencil(np.float32), networks)

    return Preconditioned(problem, "corrector", build, rescue, bool(options.network))
