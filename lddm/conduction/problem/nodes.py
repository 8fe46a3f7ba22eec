"""The nodes at the corners of an image's cells."""

import numpy as np

from lddm.conduction.problem.definition import Problem, face_index
from lddm.core.arrays import Array, Mask


def fixed_nodes(problem: Problem) -> Mask:
    """The nodes that take their value from ``g``: fixed edges, and the rim of the mask."""
    fixed = np.zeros(np.add(problem.shape, 1), bool)
    for face in problem.faces("fixed"):
        fixed[face_index(face)] = True
    if problem.mask is not None:
        fixed |= touched_nodes(~problem.mask, problem.periodic)
        fixed &= touched_nodes(problem.mask, problem.periodic)
    return fixed


def touched_nodes(cells: Mask, periodic: tuple[bool, ...] = (False, False)) -> Mask:
    """The nodes that are a corner of at least one of ``cells``."""
    padded = pad_cells(cells, periodic)
    return padded[:-1, :-1] | padded[:-1, 1:] | padded[1:, :-1] | padded[1:, 1:]


def pad_cells(cells: Array, periodic: tuple[bool, ...]) -> Array:
    """Add a ring of cells: wrapped along periodic axes, and zero otherwise."""
    padded = np.pad(cells, 1)
    if periodic[0]:
        padded[0], padded[-1] = padded[-2], padded[1]
    if periodic[1]:
        padded[:, 0], padded[:, -1] = padded[:, -2], padded[:, 1]
    return padded
