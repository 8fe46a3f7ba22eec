"""Exact solves on small square tiles, by a banded Cholesky factorisation."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from lddm.core.arrays import Field


class TileFactor:
    """The Dirichlet problem on one tile with positive ``a``, factorised once for any load."""

    def __init__(self, a: Field) -> None:
        self._a = a = np.asarray(a, np.float64)
        nw, ne, sw, se = a[:-1, :-1], a[:-1, 1:], a[1:, :-1], a[1:, 1:]
        rows, cols = nw.shape
        band = np.zeros((rows, cols, cols + 2))
        band[..., 0] = 2 * (nw + ne + sw + se) / 3
        band[:, :-1, 1] -= (ne + se)[:, :-1] / 6
        band[:, 1:, cols - 1] -= sw[:, 1:] / 3
        band[..., cols] -= (sw + se) / 6
        band[:, :-1, cols + 1] -= se[:, :-1] / 3
        self._factor = cholesky_banded(
            band.reshape(rows * cols, -1).T, overwrite_ab=True, lower=True, check_finite=False
        )

    def solve(self, g: Field) -> Field:
        """The solutions with the rim values of ``g``, which is (..., rows + 1, cols + 1)."""
        u = np.array(g, np.float64)
        u[..., 1:-1, 1:-1] = 0
        return u - self.correct(self._apply(u))

    def correct(self, residual: Field) -> Field:
        """The fields that are zero on the rim and remove ``residual`` inside it."""
        inner = residual[..., 1:-1, 1:-1]
        columns = inner.reshape(-1, self._factor.shape[1]).T
        solved = cho_solve_banded((self._factor, True), columns, check_finite=False)
        correction = np.zeros(residual.shape)
        correction[..., 1:-1, 1:-1] = solved.T.reshape(inner.shape)
        return correction

    def _apply(self, u: Field) -> Field:
        corners = [
            np.s_[..., :-1, :-1],
            np.s_[..., :-1, 1:],
            np.s_[..., 1:, 1:],
            np.s_[..., 1:, :-1],
        ]
        out = np.zeros_like(u)
        for k, corner in enumerate(corners):
            after, opposite, before = (u[corners[(k + step) % 4]] for step in (1, 2, 3))
            out[corner] += self._a * (4 * u[corner] - after - before - 2 * opposite) / 6
        return out
