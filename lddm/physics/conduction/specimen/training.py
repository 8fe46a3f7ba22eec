"""What the learned links are trained to get right. Solving never imports this.

The derivative of k by a face's conductance is the square of the drop across it, so one solve gives
the whole gradient.
"""

from math import log

import numpy as np

from lddm.core.arrays import Array
from lddm.physics.conduction.specimen.conductances import WEAKEST, solve_on_faces
from lddm.physics.conduction.specimen.truth import problem_of
from lddm.scan.filters import binned
from lddm.solvers.cg import Stop
from lddm.specimen.faces import FaceValues
from lddm.specimen.training import Example, Objective

_STOP = Stop(0.05, 30)


def _error_and_slopes(example: Example, specimen: FaceValues) -> tuple[float, Array]:
    trial = example.trial
    ((_, solved),) = solve_on_faces(specimen, problem_of(trial), "sealed", (trial.axis,), _STOP)
    # A little is added to both, or a throat that is all but shut would outweigh everything.
    k, least = solved.conductivity, 0.1 * example.k
    drops = np.array([solved.u - np.roll(solved.u, 1, axis) for axis in range(3)])
    slopes = (
        solved.lattice.links
        * drops**2
        / np.maximum(specimen.faces[:, :], WEAKEST * specimen.poorest)
    )
    slopes *= 1.1 * k / (k + least) / (solved.outcome.energy or 1)
    return 1.1 * log((k + least) / (example.k + least)), slopes.astype(np.float32)


def _open_shares(example: Example, axis: int) -> Array:
    """The mean of the half-width cells on both sides of each face."""
    block = example.trial.block(example.occupied, 2) / np.float32(255)
    block = block if example.trial.phases[1] else 1 - block
    return binned(np.pad(block, [(int(k == axis),) * 2 for k in range(block.ndim)], "edge"), 2)


CONDUCTIVITY = Objective(_error_and_slopes, _open_shares, outlier=0.1)
