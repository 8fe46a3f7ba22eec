import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from lddm.core.kernels import at, kernel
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
    """The kernel's value at 1 and whether it came from the cache, then the standard error."""
    script = (
        "import lddm.kernels as k, lddm.core.kernels as core; compiled = []\n"
        "with core.on_compiling(lambda: compiled.append(1), float):\n"
        "    print(int(k.first(1)), 1 - len(compiled))"
    )
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | settings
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


@pytest.mark.parametrize("fault", ["full", "unreadable"])
def test_a_cache_that_fails_later_is_done_without(package, fault):
    if fault == "full":
        limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100, 100))\n"
        (package / "__init__.py").write_text(limit)
    else:
        call(package)
        (index,) = (package / "__pycache__").glob("*.nbi")
        index.unlink()
        index.mkdir()
    printed, errors = call(package)
    assert printed == ["2", "0"] and errors.count("no cache folder is writable") == 1


def test_a_damaged_file_is_compiled_again(package):
    call(package)
    (file,) = (package / "__pycache__").glob("*.nbc")
    file.write_bytes(file.read_bytes()[:-9])
    assert call(package) == (["2", "0"], "")


STRAYS = """
import numpy as np
from lddm.core.kernels import at, kernel, scratch

@kernel
def reach(values, j, on_stack):
    pointer = scratch(values, 4) if on_stack else at(at(values, 1), -1)
    pointer[j] = 1
    return pointer[j]

def first(j):
    return reach(np.zeros((2, 2)), {j}, {on_stack})
"""


@pytest.mark.parametrize("variable", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
@pytest.mark.parametrize(("j", "on_stack"), [(3, False), (-1, False), (4, False), (4, True)])
def test_a_checked_pointer_stops_at_its_arrays_ends(package, variable, j, on_stack):
    (package / "kernels.py").write_text(STRAYS.format(j=j, on_stack=on_stack))
    printed, errors = call(package, **{variable: "1"})
    assert printed[:1] == ["1"] if j == 3 else "IndexError" in errors


def test_bounds_checks_do_not_take_unchecked_kernels_from_the_cache(package):
    call(package)
    assert call(package, NUMBA_BOUNDSCHECK="1") == (["2", "0"], "")


def test_both_schemes_give_the_same_numbers_with_no_compiler():
    script = (
        "import lddm, numpy as np, warnings; warnings.simplefilter('ignore', UserWarning)\n"
        "a = np.random.default_rng(0).integers(0, 4, (7, 8, 9))\n"
        "for sample, method in ((a, 'auto'), (a[0], 'corrector')):\n"
        "    k = lddm.effective_conductivity(sample, axes='x', method=method)\n"
        "    print(k.kx, k.estimate['kx'], *k.bounds['kx'])"
    )
    compiled, plain = (
        subprocess.check_output(
            [sys.executable, "-W", "error::RuntimeWarning", "-c", script], env=os.environ | extra
        ).split()
        for extra in ({}, {"NUMBA_DISABLE_JIT": "1"})
    )
    assert len(plain) == 8 and list(map(float, plain)) == pytest.approx(list(map(float, compiled)))


@kernel
def mix(grid, line, place, negate, scale) -> int:
    line[1] = grid[place[0], place[1]] * scale + at(line, 0)[0]
    return -len(grid) if negate else grid.shape[1]


def test_every_kind_of_argument_arrives():
    grid, line = np.arange(12, dtype=np.uint16).reshape(3, 4), np.float32([0.25, 0])
    assert (mix(grid, line, (2, np.int32(1)), True, 0.5), line[1]) == (-3, 4.75)
    assert (mix(grid.T[::-1], line, (0, 1), np.False_, 2), line[1]) == (3, 14.25)
