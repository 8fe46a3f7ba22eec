"""A field's gradient, and relative errors. All are ratios of norms, not of squared norms."""

import numpy as np

from lddm.core.arrays import Array, Field


def gradient(u: Array, pixel_size: tuple[float, ...] = (1.0, 1.0)) -> Array:
    """The (..., 2, rows, cols) gradient at the cell centres of a (..., rows+1, cols+1) field."""
    rising, falling = u[..., :-1, 1:] - u[..., 1:, :-1], u[..., 1:, 1:] - u[..., :-1, :-1]
    return np.stack(
        [(rising + falling) / (2 * pixel_size[0]), (rising - falling) / (2 * pixel_size[1])], -3
    )


def relative_error(prediction: Field, reference: Field) -> float:
    """``|prediction - reference| / |reference|`` over the entries where the reference exists."""
    known = np.isfinite(reference)
    return float(np.linalg.norm((prediction - reference)[known]) / np.linalg.norm(reference[known]))


def relative_energy_error(u: Field, reference: Field, a: Field) -> float:
    """The same ratio in the Q1 energy norm, for scalar ``a`` on square pixels."""
    error, whole = (np.nansum(a * cell_energies(each)) for each in (u - reference, reference))
    return float(np.sqrt(error / whole))


def cell_energies(u: Field) -> Field:
    """The integral of |grad u|² over each square cell."""
    nw, ne, sw, se = u[:-1, :-1], u[:-1, 1:], u[1:, :-1], u[1:, 1:]
    return ((ne - sw) ** 2 + (se - nw) ** 2) / 2 + (nw - ne - sw + se) ** 2 / 6
