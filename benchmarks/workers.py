"""Running hypre in the interpreter and under the MPI that it was built for."""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lddm.core.arrays import Array
from lddm.tiles.dolfinx import find_dolfinx

_INPUTS = {"hypre.py": "system.npz", "pfmg.py": "stencil.npz"}


def run_worker(
    script: str, options: str, ranks: int, *arrays: Array | float
) -> list[dict[str, Array]]:
    """What each rank wrote. hypre has no threads, so it gets one process a core."""
    python = Path(find_dolfinx().interpreter or "/usr/bin/python3")
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    local = {"OMP_NUM_THREADS": "1", "OMPI_MCA_btl": "self,vader"}
    with TemporaryDirectory() as folder:
        np.savez(Path(folder, _INPUTS[script]), *arrays)
        launch = [str(python.with_name("mpiexec")), "-n", str(ranks), "--oversubscribe"]
        command = [
            str(python),
            "-I",
            str(Path(__file__).with_name(script)),
            folder,
            *options.split(),
        ]
        subprocess.run(launch + command, check=True, env=dict(os.environ) | as_root | local)
        return [dict(np.load(path)) for path in sorted(Path(folder).glob("rank*.npz"))]
