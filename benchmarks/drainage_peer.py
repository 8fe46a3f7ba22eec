"""Drainage beside PoreSpy's, from the first page, on one thread.

PoreSpy may lie in an environment of its own, whose Python is named by PORESPY_PYTHON. It rounds
each sphere's radius down to whole voxels, so the curves are compared at whole radii too.
"""

import json
import subprocess
import sys
import time
import warnings
from os import environ
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import lddm
from benchmarks import samples
from benchmarks.suites import Rows, cores
from lddm.core.arrays import Array

_TIMES_OURS, _LEAST_SECONDS = 45, 60
_PORESPY = """
import json, time, numpy, porespy
porespy.settings.ncores, porespy.settings.tqdm["disable"] = 1, True
def drain(pores, steps):
    inlets = numpy.zeros_like(pores)
    inlets[0] = True
    started = time.perf_counter()
    found = porespy.simulations.drainage(pores, inlets=inlets, steps=steps)
    return [time.perf_counter() - started, [*map(float, found.pc)], [*map(float, found.snwp)]]
pores = numpy.load("pores.npy")
drain(pores[:40, :40, :40].copy(), 25)
print(json.dumps([porespy.__version__, *drain(pores, 25)]), flush=True)
print(json.dumps(drain(pores, 2 / numpy.arange(1.0, 11))), flush=True)
"""


def race(folder: Path | None) -> Rows:
    python = environ.get("PORESPY_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import porespy"], capture_output=True).returncode:
        raise lddm.InputError(
            "this suite needs PoreSpy; set PORESPY_PYTHON to a Python that has it"
        )
    berea, rows = samples.load(folder, "berea_400.zip", 1, 0), []
    for side in (200, 400):
        pores = samples.cube(berea, side).codes == 0
        ours, curve = _ours(pores)
        runs = _porespy(python, pores, allowed := max(_LEAST_SECONDS, _TIMES_OURS * ours))
        version, seconds, *usual = runs[0] if runs else ("", np.nan, [], [])
        whole: Any = runs[1][1:] if len(runs) > 1 else ([], [])
        rows.append(
            {
                "volume": f"Berea, {side}³",
                "lddm, every radius": f"{ours:.2g} s",
                "PoreSpy, 25 pressures": f"{seconds:.3g} s ({version})" if runs else "stopped",
                "speed-up": f"{seconds / ours:.0f}"
                if runs
                else f"about {allowed / ours:.0f} or more",
                "gap at whole radii": _gap(curve, *whole, least_radius=0),
                "gap at its resolved radii": _gap(curve, *usual, least_radius=2),
                "gap at all its radii": _gap(curve, *usual, least_radius=0),
            }
        )
    return rows


def _ours(pores: Array) -> tuple[float, Any]:
    with warnings.catch_warnings(action="ignore"), cores(1):
        lddm.drainage(pores[:40, :40, :40].copy(), pores=1)
        started = time.perf_counter()
        curve = lddm.drainage(pores, pores=1, tension=1)
        return time.perf_counter() - started, curve


def _porespy(python: str, pores: Array, allowed: float) -> list[Any]:
    """The runs that it finished."""
    alone = {**environ, "OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "pores.npy"), pores)
        try:
            command = [python, "-c", _PORESPY]
            printed = subprocess.check_output(command, cwd=folder, env=alone, timeout=allowed)
        except subprocess.TimeoutExpired as stopped:
            printed = stopped.stdout or b""
    return [json.loads(line) for line in printed.splitlines() if line.startswith(b"[")]


def _gap(curve: Any, *theirs: list[float], least_radius: float) -> str:
    """The largest difference in saturation, from their pressures and the invader's saturations."""
    pressures, invaded = np.array(theirs)[:, 1:]  # Their first point comes before any invasion.
    counted = np.isfinite(pressures) & (2 / pressures >= least_radius)
    points = np.searchsorted(curve.pressure, pressures[counted] * (1 + 1e-7), "right") - 1
    gaps = np.abs(1 - curve.saturation[points.clip(0)] - invaded[counted])
    return f"{gaps.max():.3f}" if len(gaps) else "-"
