"""One volume from its file to k along z, in a new process or under mpiexec. Prints JSON.

Usage: python -m benchmarks.volume_process FILE PHASES plain|three|full
"""

import json
import sys
import time
import warnings
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.processes import reset_peak, resident
from lddm.cli.cluster import launched
from lddm.core.ranks import Ranks, sharing
from lddm.io.images import ConductivityMap, load_sample
from lddm.io.picture import Selection
from lddm.physics.conduction.effective import conductivity
from lddm.solvers.multigrid import packed


def main(file: str, phases: str, kind: str) -> None:
    comm = None
    if launched()[1] > 1:
        from mpi4py import MPI

        comm = MPI.COMM_WORLD
    with sharing(comm) as ranks:
        measure(file, phases, kind, ranks)


def measure(file: str, phases: str, kind: str, ranks: Ranks) -> None:
    options: dict[str, Any] = {"bounds": kind == "full", "estimate": kind == "full"}
    options["axes"] = "xyz" if kind == "three" else "z"

    def answer(crop: str | None) -> Any:
        meaning = ConductivityMap.checked(phases, None, False, None)
        sample = load_sample(
            Path(file), meaning, Selection(crop=crop), lambda shape: ranks.share(shape[0])
        )
        return conductivity.effective_conductivity(sample, comm=ranks, **options)

    for fullest in (0, 1):  # Loads the kernels of both layouts.
        with patch.object(packed, "FULLEST", fullest):
            answer(f":{82 * ranks.size},:82,:82")
    ranks.messages = ranks.bytes = ranks.collectives = 0
    before, started = reset_peak(), time.perf_counter()
    result = answer(None)
    seconds, counts = (
        time.perf_counter() - started,
        [ranks.messages, ranks.bytes, ranks.collectives],
    )
    peak = float(np.max(ranks.each(resident("VmHWM") - before)))
    found = {
        "seconds": seconds,
        "peak_bytes": peak,
        "iterations": result.iterations["kz"],
        "k": result.kz,
    }
    if ranks.is_first:
        print(
            json.dumps(found | dict(zip(("messages", "bytes", "collectives"), counts, strict=True)))
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
