"""The finite-element solutions that stand for the truth, and errors against them, in per cent."""

from dataclasses import dataclass

import numpy as np

from lddm.core.arrays import Field, Mask
from lddm.core.threads import serial_blas
from lddm.tiles.dolfinx import find_dolfinx
from lddm.tiles.domains import touched_nodes
from lddm.tiles.factor import TileFactor
from lddm.tiles.matrix_solvers import factorise
from lddm.tiles.norms import gradient, relative_energy_error, relative_error
from lddm.tiles.sparse import solve_domain


def label_tiles(labeller: str, a: Field, g: Field) -> Field:
    """Solve (tiles, n - 1, n - 1) coefficients for their (tiles, loads, n, n) boundary values."""
    if labeller == "dolfinx":
        return find_dolfinx().solve(a, g)
    with serial_blas():  # The band is too narrow to share.
        return np.stack([TileFactor(tile).solve(loads) for tile, loads in zip(a, g, strict=True)])


@dataclass(frozen=True)
class Known:
    """A problem on unit pixels, with its reference solution. ``u`` doubles as ``g``."""

    a: Field
    u: Field
    mask: Mask | None = None

    @classmethod
    def solved(cls, labeller: str, a: Field, g: Field, mask: Mask) -> "Known":
        if labeller == "scipy":
            return cls(a, solve_domain(a, g, mask, factorise), mask)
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
