import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from lddm.core.kernels import at, kernel
from lddm.core.native.ahead import USUAL
from tests.checkouts import ROOT

HELPER = """
from lddm.core.kernels import inlined
from lddm.constant import STEP

@inlined
def bump(x):
    return x + STEP
"""
KERNELS = """
from lddm.helper import bump
from lddm.core.kernels import kernel

@kernel
def first(x):
    return bump(x)

@kernel
def second(x):
    return x
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "lddm"
    shutil.copytree(ROOT / "lddm/core", folder / "core", ignore=shutil.ignore_patterns("__py*"))
    sources = {"__init__": "", "constant": "STEP = 1", "helper": HELPER, "kernels": KERNELS}
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def call(package, **settings):
    """The kernel's value at 1 and whether the cache spared it Numba, then the standard error."""
    script = (
        "import sys, lddm.kernels as k; print(int(k.first(1)), int('numba' not in sys.modules))"
    )
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | settings
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=package.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    return done.stdout.split(), done.stderr


def test_an_edit_two_imports_away_recompiles(package):
    assert call(package) == (["2", "0"], "")
    assert call(package) == (["2", "1"], "")
    (package / "constant.py").write_text("STEP = 5")
    assert call(package) == (["6", "0"], "")


def test_without_a_cache_folder_it_runs_and_says_so_once(package):
    # A file in the way stops root too, where permissions would not.
    (blocked := package / "__pycache__").touch()
    printed, errors = call(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert printed == ["2", "0"]
    assert errors.count("no cache folder is writable") == 1


def test_a_damaged_file_is_compiled_again(package):
    call(package)
    (file,) = (package / "__pycache__").glob("*.kernel")
    file.write_bytes(file.read_bytes()[:-9])
    assert call(package) == (["2", "0"], "")


def test_the_list_for_compiling_ahead_is_current():
    command = [sys.executable, "-m", "tests.core.usual_solves"]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == USUAL.read_text()


@kernel
def mix(grid, line, place, negate, scale) -> int:
    line[1] = grid[place[0], place[1]] * scale + at(line, 0)[0]
    return -len(grid) if negate else grid.shape[1]


def test_every_kind_of_argument_arrives():
    grid, line = np.arange(12, dtype=np.uint16).reshape(3, 4), np.float32([0.25, 0])
    assert (mix(grid, line, (2, np.int32(1)), True, 0.5), line[1]) == (-3, 4.75)
    assert (mix(grid.T[::-1], line, (0, 1), np.False_, 2), line[1]) == (3, 14.25)
