"""CG with hypre's structured PFMG, through ctypes and Debian's libhypre with Open MPI.

Usage: pfmg.py FOLDER [OPTION=VALUE ...], as hypre.py. An option is one of HYPRE_StructPFMGSet*.
"""

import ctypes
import resource
import sys
import time
from ctypes import byref, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

Step = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_void_p)


def call(name: str, *arguments: Any) -> None:
    plain = (c_void_p(a.ctypes.data) if isinstance(a, np.ndarray) else a for a in arguments)
    getattr(HYPRE, f"HYPRE_Struct{name}")(*plain)


def create(kind: str, *arguments: Any) -> c_void_p:
    call(f"{kind}Create", *arguments, byref(handle := c_void_p()))
    return handle


def main(folder: Path, options: list[str]) -> None:
    """stencil.npz holds the lower half's offsets and entries, a load, and a gain to reach."""
    world, rank, size = (
        c_void_p(ctypes.addressof(c_int.in_dll(MPI, "ompi_mpi_comm_world"))),
        c_int(),
        c_int(),
    )
    MPI.MPI_Comm_rank(world, byref(rank))
    MPI.MPI_Comm_size(world, byref(size))
    offsets, entries, load, enough = np.load(folder / "stencil.npz").values()
    first, last = (len(load) * k // size.value for k in (rank.value, rank.value + 1))
    entries, load = entries[first:last], load[first:last]
    low = np.array([0] * (load.ndim - 1) + [first], np.int32)
    high = (low + load.shape[::-1] - 1).astype(np.int32)
    steps, seconds, gains, values = [], [], [], np.zeros(load.shape)
    MPI.MPI_Barrier(world)
    origin = time.perf_counter()
    grid, stencil = create("Grid", world, load.ndim), create("Stencil", load.ndim, len(offsets))
    call("GridSetExtents", grid, low, high)
    call("GridAssemble", grid)
    for index, offset in enumerate(offsets):
        call("StencilSetElement", stencil, index, offset[::-1].astype(np.int32))
    matrix = create("Matrix", world, grid, stencil)
    call("MatrixSetSymmetric", matrix, 1)
    call("MatrixInitialize", matrix)
    call(
        "MatrixSetBoxValues",
        matrix,
        low,
        high,
        len(offsets),
        np.arange(len(offsets), dtype=np.int32),
        entries,
    )
    call("MatrixAssemble", matrix)
    b, x = (create("Vector", world, grid) for _ in range(2))
    for vector, content in ((b, load), (x, values)):
        call("VectorInitialize", vector)
        call("VectorSetBoxValues", vector, low, high, content)
        call("VectorAssemble", vector)
    cycle, solver = create("PFMG", world), create("PCG", world)
    for name, value in (option.split("=") for option in ["MaxIter=1", *options]):
        call(f"PFMGSet{name}", cycle, int(value) if value.isdigit() else c_double(float(value)))
    call("PFMGSetTol", cycle, c_double(0))
    call("PFMGSetZeroGuess", cycle)

    @Step
    def precondition(*handles: int) -> int:
        nonlocal origin
        paused = time.perf_counter()
        call("VectorGetBoxValues", x, low, high, values)
        seconds.append(paused - origin)
        gains.append(np.vdot(values, load))
        if gains[-1] >= enough or (enough < np.inf and seconds[-1] > 120):
            finish()
        if enough == np.inf:
            steps.append(values.flatten())
        origin += time.perf_counter() - paused
        return HYPRE.HYPRE_StructPFMGSolve(*map(c_void_p, handles))

    def finish() -> None:
        peak = (
            1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - len(steps) * values.nbytes
        )
        found: dict[str, Any] = {
            "steps": steps[1:],
            "seconds": seconds[1:],
            "gains": gains[1:],
            "peak_bytes": peak,
        }
        np.savez(folder / f"rank{rank.value:03d}.npz", allow_pickle=False, **found)
        MPI.MPI_Finalize()
        ctypes.CDLL(None).exit(0)  # An exception could not pass through hypre.

    call("PCGSetTol", solver, c_double(1e-8))
    call("PCGSetMaxIter", solver, 300)
    call("PCGSetPrecond", solver, precondition, HYPRE.HYPRE_StructPFMGSetup, cycle)
    call("PCGSetup", solver, matrix, b, x)
    call("PCGSolve", solver, matrix, b, x)
    finish()


if __name__ == "__main__":
    MPI, HYPRE = (ctypes.CDLL(name, ctypes.RTLD_GLOBAL) for name in ("libmpi.so.40", "libHYPRE.so"))
    MPI.MPI_Init(None, None)
    HYPRE.HYPRE_Init()
    main(Path(sys.argv[1]), sys.argv[2:])
