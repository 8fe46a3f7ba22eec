"""Periodic polycrystals of 200 grains, beside FANS, which has the same elements."""

import shutil
import time
import warnings
from itertools import count
from typing import Any

import numpy as np

import lddm
from benchmarks import processes
from benchmarks.outside_peers import run_fans
from benchmarks.suites import Rows, cores
from benchmarks.volume_peers import CLOSE
from lddm.sample.crystals import polycrystal
from lddm.sample.segmented import segment
from lddm.sample.voxels import Voxels

_SIDES, _GRAINS, _LONG_RUN = (32, 64, 128), 200, 45
_CASES: dict[str, dict[Any, Any]] = {
    "1 : 1 : 10": {"*": (1, 1, 10)},
    "1 : 100 : 100": {"*": (1, 100, 100)},
    "1 : 1 : 10, a fifth pores": {**dict.fromkeys(range(1, 41), 0), "*": (1, 1, 10)},
}


def crystals() -> Rows:
    # One seed gives the same grains at every size.
    drawn = [polycrystal((side,) * 3, _GRAINS, None, np.random.default_rng(0)) for side in _SIDES]
    maps, turns = [grains for grains, _ in drawn], dict(enumerate(drawn[0][1], 1))
    rows = []
    with cores(1), warnings.catch_warnings(action="ignore"):
        for case, phases in _CASES.items():
            samples = [lddm.Sample(each, phases=phases, orientations=turns) for each in maps]
            counts = [_solve(sample)[0].iterations["kx"] for sample in samples]
            before = processes.reset_peak()
            found, whole = _solve(samples[-1], bounds=True)
            peak = (processes.resident("VmHWM") - before) / maps[-1].size + 2 * maps[-1].itemsize
            needed = next(
                n
                for n in count(2)
                if _solve(samples[-1], max_iterations=n)[0].kx < (1 + CLOSE) * found.kx
            )
            ours = min(_solve(samples[-1], max_iterations=needed)[1] for _ in range(3))
            theirs = (
                _fans(segment(samples[-1]).voxels, needed)
                if shutil.which("FANS")
                else (np.nan, 0, 0)
            )
            rows.append(
                {
                    "principal values": case,
                    "method": found.method,
                    "iterations at 32³, 64³, 128³": ", ".join(map(str, counts)),
                    "k to 0.1 %": f"{ours:.2f} s ({needed})",
                    "FANS": f"{theirs[0]:.2f} s ({theirs[1]}), {theirs[2]:.0f} bytes a voxel",
                    "speed-up": f"{theirs[0] / ours:.1f}",
                    "the default call": f"{whole:.1f} s, {peak:.0f} bytes a voxel",
                    "its bounds": "{:.4g} to {:.4g}".format(*found.bounds["kx"]),
                }
            )
    return rows


def _solve(sample: lddm.Sample, bounds: bool = False, **options: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    found = lddm.effective_conductivity(
        sample, axes="x", sides="periodic", bounds=bounds, **options
    )
    return found, time.perf_counter() - started


def _fans(voxels: Voxels, guess: int) -> tuple[float, int, float]:
    """The seconds of its iterations alone, their count, and its bytes a voxel."""
    runs: dict[int, Any] = {_LONG_RUN: run_fans(voxels, 0, _LONG_RUN)}

    def is_close(iterations: int) -> bool:
        runs[iterations] = runs.get(iterations) or run_fans(voxels, 0, iterations)
        return abs(runs[iterations][1][0] / runs[_LONG_RUN][1][0] - 1) <= CLOSE

    while not is_close(guess):
        guess += 1
    while is_close(guess - 1):
        guess -= 1
    long, short = runs[_LONG_RUN][0], runs[guess][0]
    each = (long.seconds[0] - short.seconds[0]) / (_LONG_RUN - guess)
    return guess * each, guess, long.peak_bytes / voxels.codes.size
