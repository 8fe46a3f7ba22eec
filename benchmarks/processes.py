"""What can only be measured in a new process: peak memory, and the cost of a first call."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lddm
from lddm.problem.definition import Field


def solve_alone(a: Field, g: Field, repeats: int = 7, **options: object) -> dict[str, float]:
    """The least one-thread time, the iterations and the added peak bytes of `lddm.solve`."""
    with TemporaryDirectory() as folder:
        np.savez(Path(folder, "problem.npz"), a, g)
        command = [sys.executable, "-m", __spec__.name, folder, str(repeats), json.dumps(options)]
        return json.loads(_run(command, {}))


def first_answer(method: str, empty_cache: bool = False) -> float:
    """Seconds from starting the command to its exit, on a 128 x 128 image."""
    with TemporaryDirectory() as folder:
        image = Path(folder, "image.npy")
        np.save(image, lddm.voronoi((128, 128)))
        command = [sys.executable, "-m", "lddm", "solve", str(image), "--method", method]
        started = time.perf_counter()
        _run(
            [*command, "--boundary", "1"] if method == "ppno" else command,
            {"NUMBA_CACHE_DIR": folder} if empty_cache else {},
        )
        return time.perf_counter() - started


def _run(command: list[str], settings: dict[str, str]) -> str:
    environment = dict(os.environ) | {"OMP_NUM_THREADS": "1"} | settings
    return subprocess.run(
        command, check=True, env=environment, stdout=subprocess.PIPE, text=True
    ).stdout


def _resident(key: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(key))


def _measure(folder: str, repeats: str, options: str) -> None:
    settings = json.loads(options)
    lddm.solve(lddm.voronoi((128, 128)), np.multiply, **settings)
    a, g = np.load(Path(folder, "problem.npz")).values()
    before, seconds, peaks = _resident("VmRSS"), [], []
    for _ in range(int(repeats)):
        started = time.perf_counter()
        iterations = lddm.solve(a, g, **settings).iterations
        seconds.append(time.perf_counter() - started)
        peaks.append(_resident("VmHWM") - before + a.nbytes + g.nbytes)
    print(json.dumps({"seconds": min(seconds), "iterations": iterations, "peak_bytes": peaks[0]}))


if __name__ == "__main__":
    _measure(*sys.argv[1:])
