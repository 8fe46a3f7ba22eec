"""The finite-element solutions that the study takes as the truth."""

import numpy as np

from lddm.conduction.elements.dolfinx import find_dolfinx
from lddm.conduction.elements.tiles import TileFactor
from lddm.core.arrays import Field
from lddm.core.threads import serial_blas


def label_tiles(labeller: str, a: Field, g: Field) -> Field:
    """Solve (tiles, n - 1, n - 1) coefficients for their (tiles, loads, n, n) boundary values."""
    if labeller == "dolfinx":
        return find_dolfinx().solve(a, g)
    with serial_blas():  # The band is too narrow to share.
        return np.stack([TileFactor(tile).solve(loads) for tile, loads in zip(a, g, strict=True)])
