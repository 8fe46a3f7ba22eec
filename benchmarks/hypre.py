"""CG with BoomerAMG through PETSc, run by the interpreter that has petsc4py.

Usage: hypre.py FOLDER [OPTION=VALUE ...]. Each rank writes its part of every iterate; or, if
system.npz says what gain in energy is enough, only the gains until then.
"""

import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from petsc4py import PETSc


def main(folder: Path, options: list[str]) -> None:
    rank, size = PETSc.COMM_WORLD.rank, PETSc.COMM_WORLD.size
    starts, columns, values, load, enough = np.load(folder / "system.npz").values()
    first, last = len(load) * rank // size, len(load) * (rank + 1) // size
    entries = slice(starts[first], starts[last])
    for option in options:
        name, value = option.split("=")
        PETSc.Options()[f"pc_hypre_boomeramg_{name}"] = value
    steps, seconds, gains = [], [], []
    PETSc.COMM_WORLD.barrier()
    origin = time.perf_counter()

    def monitor(solver: Any, iteration: int, norm: float) -> None:
        nonlocal origin
        paused = time.perf_counter()
        if iteration:
            seconds.append(paused - origin)
            step = solver.getSolution().array_r
            gains.append(step @ load[first:last])
            if enough == np.inf:
                steps.append(step.copy())
        origin += time.perf_counter() - paused

    rows = (starts[first : last + 1] - starts[first], columns[entries], values[entries])
    matrix = PETSc.Mat().createAIJ(((last - first, len(load)),) * 2, csr=rows)
    solver = PETSc.KSP().create()
    solver.setOperators(matrix)
    solver.setType("cg")
    solver.getPC().setType("hypre")
    solver.setTolerances(rtol=1e-8, max_it=40)
    solver.setFromOptions()
    solver.setMonitor(monitor)
    if enough < np.inf:
        solver.setConvergenceTest(
            lambda *_: bool(gains) and bool(gains[-1] >= enough or len(gains) > 60)
        )
    x, b = matrix.createVecs()
    b.array[:] = load[first:last]
    solver.solve(b, x)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - sum(s.nbytes for s in steps)
    np.savez(
        folder / f"rank{rank:03d}.npz", steps=steps, seconds=seconds, gains=gains, peak_bytes=peak
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
