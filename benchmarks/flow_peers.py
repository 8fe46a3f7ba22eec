"""Permeability beside POREMAPS and peclet-flow, with periodic sides, on one thread.

The peers put their walls elsewhere than we do, so each is judged against its own last value. That
favours a peer which has not finished.
"""

import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from os import environ
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import distance_transform_edt

import lddm
from benchmarks import samples
from benchmarks.suites import Rows, cores
from lddm.core.arrays import Array

Peer = Callable[[Array, float], Array]
"""From the solid and the seconds allowed, to rows of (seconds, K)."""

_CLOSE, _TIMES_OURS, _LEAST_SECONDS, _TUNING_SIDE, _TUNING_SECONDS = 1e-3, 45, 30, 32, 4
_POREMAPS = """dom_decomposition 0 0 0
boundary_method 0
geometry_file_name solid.raw
size_x_y_z {2} {1} {0}
voxel_size 1
max_iter 100000000
it_eval 10
it_write 10
log_file_name k.log
solving_algorithm {algorithm}
eps 1e-9
porosity -1.0
dom_interest 0 0 0 0 0 0
write_output 0 0 0 0
"""
_PECLET = """
import sys, time, numpy, peclet.flow
distance, started = numpy.load("distance.npy").T, time.perf_counter()
solver = peclet.flow.Solver(*distance.shape)
solver.set_rho(1.0), solver.set_mu(1.0), solver.set_dt(float(sys.argv[1]))
solver.set_advection(False), solver.set_body_force((0.0, 0.0, 1.0))
solver.set_pressure_multigrid(True, 4), solver.set_pressure_pcg(True, 200, float(sys.argv[2]))
solver.set_solid(distance, True)
def note(*_):
    with open("k.log", "a") as log:
        print(time.perf_counter() - started, solver.get_w().mean(), sep=",", file=log)
peclet.flow.march_to_steady(solver, lambda: solver.get_w().mean(), 1e-5, callback=note)
"""


def race(folder: Path | None) -> Rows:
    berea = samples.load(folder, "berea_200.npz", 1, 0)
    electrode = samples.load(folder, "electrode_stack.tiff", 0, 1, 1)
    cases = {
        "Berea, 64³": (berea, 64),
        "electrode, 160³": (electrode, 160),
        "Berea, 200³": (berea, 200),
    }
    small = samples.cube(electrode, _TUNING_SIDE).values() > 0
    peers = {name: _tuned(name, settings, small) for name, settings in _installed().items()}
    rows = []
    for name, (voxels, side) in cases.items():
        ours = _ours(solid := samples.cube(voxels, side).values() > 0)
        row, allowed, times = (
            {"volume": name, "lddm": f"{ours:.2g} s"},
            max(_LEAST_SECONDS, _TIMES_OURS * ours),
            [],
        )
        for peer, run in peers.items():
            seconds, is_settled = _settling(trace := run(solid, allowed), allowed)
            moved = abs(trace[len(trace) // 2, 1] / trace[-1, 1] - 1) if len(trace) > 1 else np.nan
            note = (
                "" if is_settled or np.isnan(moved) else f", moved {moved:.1%} in its second half"
            )
            row[peer] = f"{'' if is_settled else 'over '}{seconds:.3g} s{note}"
            times.append((seconds, is_settled))
        seconds, is_settled = min(times, default=(np.nan, True))
        rows.append(row | {"speed-up": f"{'' if is_settled else 'over '}{seconds / ours:.0f}"})
        print(rows[-1], file=sys.stderr)
    return rows


def _installed() -> dict[str, dict[str, Peer]]:
    found: dict[str, dict[str, Peer]] = {}
    if shutil.which("POREMAPS"):
        found["POREMAPS"] = {"Gauss-Seidel": partial(_poremaps, 2), "SOR": partial(_poremaps, 3)}
    if find_spec("peclet"):
        settings = [(step, tol) for step in (3, 30, 300) for tol in (1e-2, 1e-4)]
        found["peclet-flow"] = {f"dt, rtol = {k}": partial(_peclet, *k) for k in settings}
    return found


def _ours(solid: Array) -> float:
    solve = partial(lddm.permeability, solid.view(np.uint8), pores=0, axes="z", sides="periodic")
    with warnings.catch_warnings(action="ignore"), cores(1):
        k = solve(tol=1e-4).kz or 0.0
        started = time.perf_counter()
        found = solve(tol=_CLOSE).kz or 0.0
    return time.perf_counter() - started if abs(found / k - 1) <= _CLOSE else np.inf


def _tuned(name: str, settings: dict[str, Peer], solid: Array) -> Peer:
    tried = {
        k: _settling(peer(solid, _TUNING_SECONDS), _TUNING_SECONDS) for k, peer in settings.items()
    }
    print(f"{name}: {tried}", file=sys.stderr)
    return settings[min(tried, key=lambda k: (not tried[k][1], tried[k][0]))]


def _settling(trace: Array, allowed: float) -> tuple[float, bool]:
    """When K was last far from its final value, and whether it then stayed for long enough."""
    if len(trace) < 2 or not (np.isfinite(trace).all() and trace[-1, 1] > 0):
        return allowed, False
    is_far = np.abs(trace[:, 1] / trace[-1, 1] - 1) > _CLOSE
    seconds = float(trace[is_far, 0].max(initial=trace[0, 0]))
    return seconds, bool(1.5 * seconds < trace[-1, 0] or trace[-1, 0] < allowed / 2)


def _poremaps(algorithm: int, solid: Array, allowed: float) -> Array:
    with TemporaryDirectory() as folder:
        solid.tofile(Path(folder, "solid.raw"))
        Path(folder, "input").write_text(_POREMAPS.format(*solid.shape, algorithm=algorithm))
        log, seconds = _run(["POREMAPS", "input"], folder, allowed)
    return np.column_stack([log[:, 0] * seconds / log[-1, 0], log[:, -1]]) if len(log) else log


def _peclet(step: float, tol: float, solid: Array, allowed: float) -> Array:
    """It is given the signed distance, which it needs, for nothing."""
    distance = np.where(
        solid, 0.5 - distance_transform_edt(solid), distance_transform_edt(~solid) - 0.5
    )
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "distance.npy"), distance)
        return _run([sys.executable, "-c", _PECLET, str(step), str(tol)], folder, allowed)[0]


def _run(command: list[str], folder: str, allowed: float) -> tuple[Array, float]:
    """The rows of its log, and the seconds until the last of them."""
    alone = {"OMP_NUM_THREADS": "1", "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"}
    log, started = Path(folder, "k.log"), time.time()
    with suppress(subprocess.TimeoutExpired):
        environment = {**environ, **alone}
        subprocess.run(
            command, cwd=folder, env=environment, timeout=allowed, capture_output=True, check=True
        )
    if not log.exists():
        return np.empty((0, 2)), allowed
    return np.loadtxt(log, delimiter=",", ndmin=2), log.stat().st_mtime - started
