"""The problems that are timed, drawn from a random stream that training never uses."""

import numpy as np

from lddm.core.arrays import Field
from lddm.running.run import stream
from lddm.sample.textures import TEXTURES
from lddm.tiles.boundary import BoundaryFunction

PAPER_GRAIN = 920 / 2583**0.5
"""The width of a grain in the paper's square, in cells."""

KINDS = {
    "the paper's grains": ("grains", PAPER_GRAIN, 1.0),
    "two phases, 1 : 100": ("two_phase", 14, 100.0),
    "two phases, 100 : 1": ("two_phase", 14, 0.01),
    "three phases, 1 : 10 : 100": ("three_phase", 14, 100.0),
    "log-uniform grains, 10⁴": ("log_uniform_grains", PAPER_GRAIN, 1e4),
    "thin films, 100": ("thin_films", 14, 100.0),
    "pixel noise, 100": ("pixel_noise", 14, 100.0),
    "pores": ("pores", 14, 1.0),
    "two phases, 1 : 10⁶": ("two_phase", 14, 1e6),
    "pixel noise, 10⁴": ("pixel_noise", 14, 1e4),
}


def draw(cells: int, kind: str = "the paper's grains") -> tuple[Field, Field]:
    """``a``, and the boundary values that the paper prints."""
    texture, size, contrast = KINDS[kind]
    rng = np.random.default_rng(stream(0, f"benchmark {texture}"))
    a = TEXTURES[texture]((cells, cells), size, contrast, rng)
    return a, BoundaryFunction.printed().on(np.ones(a.shape, bool))
