"""The solution on a tile of uniform material."""

from functools import cache

import numpy as np
from scipy import fft

from lddm.core.arrays import Field, Mask


@cache
def rim(nodes: int) -> Mask:
    """The boundary nodes of a square tile."""
    return np.pad(np.zeros((nodes - 2, nodes - 2), bool), 1, constant_values=True)


def harmonic_extension(g: Field) -> Field:
    """The Q1 solution for constant ``a`` on square tiles (..., n, n), by a sine transform."""
    nodes = g.shape[-1]
    u = np.where(rim(nodes), g, 0)
    across = u[..., :-2] + u[..., 1:-1] + u[..., 2:]
    neighbours = across[..., :-2, :] + across[..., 1:-1, :] + across[..., 2:, :]
    wave = 1 + 2 * np.cos(np.pi * np.arange(1, nodes - 1) / (nodes - 1))
    spectrum = fft.dstn(neighbours, 1, axes=(-2, -1)) / (9 - np.outer(wave, wave))
    u[..., 1:-1, 1:-1] = fft.idstn(spectrum, 1, axes=(-2, -1))
    return u
