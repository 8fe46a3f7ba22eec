"""Finding DOLFINx, in this interpreter or another, and handing it batches of problems."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.tiles import dolfinx_worker

_INSTALL = (
    "DOLFINx was asked for, but {} cannot import it. Install it with `apt-get install "
    "--no-install-recommends python3-dolfinx` or `conda install -c conda-forge fenics-dolfinx`, "
    "and if it is in another interpreter, name that in LDDM_DOLFINX_PYTHON"
)
# PYTHONPATH counts, as Spack and module systems need, but the current folder does not.
_PRINT_VERSION = (
    "import sys; sys.path = [p for p in sys.path if p]; import dolfinx; print(dolfinx.__version__)"
)


@dataclass(frozen=True)
class Dolfinx:
    version: str
    interpreter: str | None
    """None when DOLFINx imports here."""

    def solve(self, a: Field, g: Field) -> Field:
        return self.call(dolfinx_worker.solve, a=a, g=g)

    def call(self, function: Callable[..., Field], **arrays: Any) -> Field:
        """``function`` is one of `dolfinx_worker`."""
        if self.interpreter is None:
            return function(**arrays)
        with TemporaryDirectory(prefix="lddm-") as folder:
            batch, answer = Path(folder, "batch.npz"), Path(folder, "answer.npy")
            np.savez(batch, **arrays)
            # A copy, since beside the original this file would be imported in DOLFINx's place.
            script = shutil.copy(dolfinx_worker.__file__, folder)
            done = _run(self.interpreter, script, str(batch), str(answer), function.__name__)
            if done.returncode:
                raise RuntimeError(f"DOLFINx failed with status {done.returncode}:\n{done.stderr}")
            return np.load(answer)


def find_dolfinx() -> Dolfinx:
    """Raise `InputError`, with how to install it, if there is none."""
    return _find(os.environ.get("LDDM_DOLFINX_PYTHON"))


@cache
def _find(named: str | None) -> Dolfinx:
    if named is None and find_spec("dolfinx"):
        import dolfinx

        return Dolfinx(dolfinx.__version__, None)
    interpreter = named or "/usr/bin/python3"
    tried = interpreter if named else f"{sys.executable} and {interpreter}"
    try:
        done = _run(interpreter, "-c", _PRINT_VERSION)
    except OSError as error:
        raise InputError(_INSTALL.format(tried)) from error
    if done.returncode:
        raise InputError(_INSTALL.format(tried))
    return Dolfinx(done.stdout.strip(), interpreter)


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    # One process needs no MPI daemon and no network transport.
    alone = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"}
    return subprocess.run(command, capture_output=True, text=True, env=alone | dict(os.environ))
