import os
import shutil
import subprocess
import sys

import pytest

from tests.checkouts import ROOT

HELPER = """
from lddm.core.kernels import inlined
from lddm.constant import STEP

@inlined
def bump(x):
    return x + STEP
"""
KERNELS = """
from lddm import helper
from lddm.core.kernels import kernel

@kernel
def first(x):
    return helper.bump(x)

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
    """The kernel's value at 1 and its count of cache hits, then the standard error."""
    script = "from lddm.kernels import first; print(first(1), len(first.stats.cache_hits))"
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
