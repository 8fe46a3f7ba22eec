"""Relative errors. All are ratios of norms, not of squared norms."""

import numpy as np

from lddm.core.arrays import Field


def relative_error(prediction: Field, reference: Field) -> float:
    """``|prediction - reference| / |reference|`` over the entries where the reference exists."""
    known = np.isfinite(reference)
    return float(np.linalg.norm((prediction - reference)[known]) / np.linalg.norm(reference[known]))


def relative_energy_error(u: Field, reference: Field, a: Field) -> float:
    """The same ratio in the Q1 energy norm, for scalar ``a`` on square pixels."""
    return float(np.sqrt(_energy(u - reference, a) / _energy(reference, a)))


def _energy(u: Field, a: Field) -> float:
    nw, ne, sw, se = u[:-1, :-1], u[:-1, 1:], u[1:, :-1], u[1:, 1:]
    slopes, twist = (ne - sw) ** 2 + (se - nw) ** 2, (nw - ne - sw + se) ** 2
    return float(np.nansum(a * (slopes / 2 + twist / 6)))
