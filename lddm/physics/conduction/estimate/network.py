"""The learned estimate: how much of the true conductance the lower bound misses, voxel by voxel.

That shortfall is the energy of the currents' error. It sits at the edges of the phases and is
decided by what is near them, so a perceptron trained on small tiles serves any sample.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.threads import serial_blas
from lddm.learning import weights
from lddm.learning.perceptron import forward
from lddm.physics.conduction.estimate import features
from lddm.physics.conduction.problem.definition import Problem
from lddm.physics.conduction.volumes.method import Solved
from lddm.sample.voxels import Voxels

MODEL = "estimate"
LONGEST_VOXEL = 2.0
"""The ratio of a voxel's sides up to which the network is trained."""
MOST_CONTACTS = 0.005
"""The share of the energy that may pass through edge contacts at a contrast beyond its training."""
_BEST_MULTIPLE = 0.0161
"""The multiple of the roughness that best fits the shipped network's training tiles."""
_FEWEST_GRADES, _CELLS_SEEN = 8, 1 << 18

Perceptron = tuple[tuple[Array, Array], ...]
"""Each layer's matrix and bias. It gives the log of a voxel's shortfall over its roughness."""
CONSTANT: Perceptron = (
    (np.zeros((1, features.FEATURES), np.float32), np.log([[_BEST_MULTIPLE]], dtype=np.float32)),
)
"""The network switched off."""


@dataclass(frozen=True)
class Example:
    """A tile to train on."""

    features: Array
    """(voxels, features)."""
    roughness: Array
    """Over the tile's energy."""
    shortfall: float
    """The logarithm of the limit over the lower bound."""


@dataclass(frozen=True)
class Shortfall:
    total: float
    """The logarithm of the true conductance over the lower bound."""
    extreme_contacts: float
    shares: Array | None
    """Each voxel's part of the total, as a vector of the cells' layout."""


def shortfall(solved: Solved, a: Array, network: Perceptron, keep_shares: bool) -> Shortfall:
    """``a`` is `Cells.carrying`."""
    cells, box, energy = solved.cells, solved.cells.box, solved.outcome.energy
    shares = cells.layout.zeros(np.float32) if keep_shares else None

    def of_window(pages: range) -> Array:
        totals, window = np.zeros(2), box.part(pages).zeros(np.float32) if keep_shares else None
        for batch in features.batches(solved, a, pages):
            missed = np.exp(forward(network, batch.features)[0]) * batch.roughness
            totals += missed.sum(), batch.extreme_contacts
            if window is not None:
                window.flat[batch.places] = missed / energy
        if shares is not None and window is not None:
            cells.layout.store(shares, pages, window)
        return totals

    with serial_blas():
        total, contacts = (box.sum(sum(box.over_windows(of_window))) / energy).tolist()
    return Shortfall(total, contacts, shares)


def is_graded(problem: Problem) -> bool:
    """Whether most of the changes in ``a`` go on in the same direction, as no jump does."""
    if problem.phases and len(problem.phases) < _FEWEST_GRADES:
        return False
    counts, step = np.zeros(2), 1 + problem.voxels.codes.size // _CELLS_SEEN
    for axis in range(problem.ndim):
        lines = np.moveaxis(problem.voxels.codes, axis, -1)[..., ::step, :]
        signs = np.sign(np.diff(Voxels(lines, problem.voxels.table).values()))
        counts += (
            np.count_nonzero(signs[..., 1:] * signs[..., :-1] > 0),
            np.count_nonzero(signs[..., 1:]),
        )
    going_on, changes = problem.ranks.sum(counts)
    return bool(going_on > changes / 2)


def read_network(folder: str | Path | None = None) -> Perceptron:
    path = weights.locate(MODEL, folder)
    return _read(path, path.stat().st_mtime_ns if path.exists() else 0)


@cache
def _read(path: Path, modified: int) -> Perceptron:
    arrays, config = weights.read(path, MODEL)
    try:
        layers = weights.layers(arrays, (features.FEATURES, *config["widths"], 1))
        return tuple((matrix, bias[:, None]) for matrix, bias in layers)
    except (KeyError, ValueError) as error:
        raise InputError(f"{path} holds weights that do not fit their configuration") from error
