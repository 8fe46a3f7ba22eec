"""What can only be measured in a new process: peak memory, and the cost of a first call."""

import ctypes
import gc
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lddm
from lddm.core.arrays import Field
from lddm.core.threads import usable_cores
from lddm.sample.solids import SOLIDS
from lddm.scan.filters import blurred


def solve_alone(a: Field, g: Field, repeats: int = 7, **options: object) -> dict[str, float]:
    """The least one-thread time, the iterations and the added peak bytes of `lddm.solve`."""
    with TemporaryDirectory() as folder:
        np.savez(Path(folder, "problem.npz"), a, g)
        command = [sys.executable, "-m", __spec__.name, folder, str(repeats), json.dumps(options)]
        return json.loads(run(command, {}))


def first_answer(arguments: str, shape: tuple[int, ...], empty_cache: bool = False) -> float:
    """Seconds from starting ``lddm ARGUMENTS`` to its exit. A volume has pores."""
    with TemporaryDirectory() as folder:
        is_volume = len(shape) == 3
        a = (
            1.0 * SOLIDS["rock"](shape, 8, np.random.default_rng(0))
            if is_volume
            else lddm.voronoi((shape[0], shape[1]))
        )
        if "--threshold" in arguments:
            a = blurred(a, 0.4) + np.random.default_rng(0).normal(0, 0.03, shape)
        np.save(file := Path(folder, "a.npy"), a)
        settings = {"OMP_NUM_THREADS": str(usable_cores()), "PYTHONDONTWRITEBYTECODE": ""}
        started = time.perf_counter()
        command = [sys.executable, "-m", "lddm", *arguments.split(), str(file)]
        run(command, settings | ({"NUMBA_CACHE_DIR": folder} if empty_cache else {}))
        return time.perf_counter() - started


def run(command: list[str], settings: dict[str, str]) -> str:
    environment = dict(os.environ) | {"OMP_NUM_THREADS": "1"} | settings
    return subprocess.run(
        command, check=True, env=environment, stdout=subprocess.PIPE, text=True
    ).stdout


def resident(key: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(key))


def reset_peak() -> int:
    """Give back what is free, start the peak afresh, and return the bytes in use."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return resident("VmRSS")


def _measure(folder: str, repeats: str, options: str) -> None:
    settings = json.loads(options)
    lddm.solve(lddm.voronoi((128, 128)), np.multiply, **settings)
    a, g = np.load(Path(folder, "problem.npz")).values()
    before, seconds, peaks = resident("VmRSS"), [], []
    for _ in range(int(repeats)):
        started = time.perf_counter()
        iterations = lddm.solve(a, g, **settings).iterations
        seconds.append(time.perf_counter() - started)
        peaks.append(resident("VmHWM") - before + a.nbytes + g.nbytes)
    print(json.dumps({"seconds": min(seconds), "iterations": iterations, "peak_bytes": peaks[0]}))


if __name__ == "__main__":
    _measure(*sys.argv[1:])
