"""How wrong an answer of Algorithm 1 is, over the whole domain and tile by tile.

The error e of a field solves ``A e = r``, where r is its residual. A few cycles of multigrid from
that field find e well enough to give its size, and cost about as much as one sweep.
"""

from collections.abc import Callable

import numpy as np

from lddm.core.arrays import Array, Field, Mask
from lddm.physics.conduction.methods import on_elements
from lddm.physics.conduction.problem.definition import Problem, define
from lddm.physics.conduction.problem.load import Load
from lddm.physics.conduction.problem.method import Options
from lddm.physics.conduction.problem.solution import Solution
from lddm.solvers.cg import Stop
from lddm.tiles.harmonic import rim
from lddm.tiles.norms import gradient

_WRONG_TILE = {"u": 0.03, "gradient": 0.1}
"""Each is several times the error of the shipped networks on the grains of their training."""
_TOL, _LEAST_TOL, _USUAL_CONTRAST, _MOST_CYCLES = 3e-3, 1e-9, 100, 100
_TILES_AT_ONCE, _MARGIN = 128, 0.9
_QUIET = 0.1
"""A tile's error is measured against at least this share of the field in a typical tile."""


def estimated_errors(found: Solution, better: Solution) -> dict[str, float]:
    """Relative to the norm of each field; for u, to that of its difference from its mean."""
    level = np.nanmean(better.u)
    pairs = {
        "u": (found.u - level, better.u - level),
        "gradient": (found.gradient, better.gradient),
        "flux": (found.flux, better.flux),
    }
    if np.nanmax(abs(better.u - level)) <= 1e-12 * abs(level):  # No current flows.
        return dict.fromkeys(pairs, 0.0)
    return {name: _relative_error(*pair) for name, pair in pairs.items()}


def is_close_on_tiles(
    found: Solution, better: Solution, restrict: Callable[[Array], Array]
) -> bool:
    """By the limits of `wrong_tiles`, with a margin for what the blending averages away."""
    share = _MARGIN * _WRONG_TILE["gradient"]
    pairs = (found.gradient, better.gradient), (found.flux, better.flux)
    return not any(_exceeds(restrict(one), restrict(other), share).any() for one, other in pairs)


def is_like_the_training(a: Field) -> bool:
    """There ``a`` is uniform from 0 to twice its mean."""
    return bool(a.max() < 3 * a.mean() and np.mean(a < a.mean() / 10) < 0.1)


def wrong_tiles(a: Field, g: Field, u: Field, slopes: Field | None = None) -> Mask:
    """Which tiles are far from the solution for the rim of ``g``. ``slopes`` are per side."""
    edge = g[:, is_rim := rim(u.shape[-1])]
    level, spread = edge.mean(1)[:, None, None], edge.std(1)[:, None, None]
    is_flat = spread <= 1e-12 * abs(level)
    unit, a = np.where(is_flat, np.inf, spread), a / a.mean((1, 2), keepdims=True)
    parts = (np.s_[k : k + _TILES_AT_ONCE] for k in range(0, len(a), _TILES_AT_ONCE))
    shapes = np.nan_to_num((np.where(is_rim, g, u) - level) / unit).clip(-1e3, 1e3)
    exact = spread * np.concatenate([_side_by_side(a[part], shapes[part]) for part in parts])
    is_wrong = _exceeds(u - level, exact, _WRONG_TILE["u"])
    if slopes is not None:
        wanted = gradient(exact) * a.shape[-1]
        for weight in (1.0, a[:, None]):  # The gradient, and then the flux.
            is_wrong |= _exceeds(weight * slopes, weight * wanted, _WRONG_TILE["gradient"])
    is_level = np.isclose(u, level, rtol=1e-6, atol=0).all(axis=(1, 2))
    return np.where(is_flat.ravel(), ~is_level, is_wrong)


def _side_by_side(a: Field, u: Field) -> Field:
    """The tiles' own solutions, from one solve on a strip with a gap after each."""
    strip = np.pad(a, ((0, 0), (0, 1), (0, 0))).reshape(-1, a.shape[-1])[:-1]
    field = u.reshape(-1, u.shape[-1])
    return improved(define(strip, strip > 0), Load(field, guess=field)).u.reshape(u.shape)


def improved(problem: Problem, load: Load) -> Solution:
    """An error behind a poor conductor has little energy, so a high contrast needs more digits."""
    tol = max(_TOL * min(1, _USUAL_CONTRAST / problem.contrast) ** 0.5, _LEAST_TOL)
    return on_elements(problem, "auto", Options(network=False)).solve(load, Stop(tol, _MOST_CYCLES))


def _exceeds(found: Array, wanted: Array, share: float) -> Mask:
    error, size = (np.linalg.norm(k.reshape(len(k), -1), axis=1) for k in (found - wanted, wanted))
    return ~(error <= share * np.maximum(size, _QUIET * np.median(size)))


def _relative_error(found: Array, wanted: Array) -> float:
    unit = np.nanmax(abs(wanted)) or 1.0  # Keeps the squares within range.
    error, size = (np.nansum(np.square(k / unit)) for k in (found - wanted, wanted))
    return float(np.sqrt(error / size)) if size else 0.0
