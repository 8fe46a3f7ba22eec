"""Compiling on the spare cores what a first solve is about to need.

usual.txt lists the kernels of the usual solves in their order of use, a paragraph a solve. The
solve compiles from the top and its helpers from the bottom. The list is only a hint.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache as once
from importlib import import_module
from pathlib import Path

from lddm.core.native import cache
from lddm.core.threads import thread_count

USUAL = Path(__file__).with_name("usual.txt")
_MOST_HELPERS = 5


def start_helpers(line: str) -> None:
    """For the solve that the kernel of ``line`` belongs to, if that is clear."""
    solves = [paragraph.splitlines() for paragraph in USUAL.read_text().split("\n\n")]
    found = [lines for lines in solves if line in lines]
    if len(found) == 1:
        _start(tuple(reversed(found[0])))


@once
def _start(lines: tuple[str, ...]) -> None:
    count = min(thread_count() - 1, _MOST_HELPERS)
    path = os.pathsep.join([str(cache.ROOT), *filter(None, [os.environ.get("PYTHONPATH")])])
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    for first in range(count):
        with suppress(OSError):
            command = [sys.executable, "-P", "-m", __name__, *lines[first::count]]
            helper = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, **quiet)  # type: ignore[call-overload]
            atexit.register(helper.wait)
            atexit.register(helper.terminate)


if __name__ == "__main__":
    for module, name, *kinds in map(str.split, sys.argv[1:]):
        kernel = getattr(import_module(module), name)
        if cache.read(file := cache.file_name(kernel.function, kernel.digest, kinds)) is None:
            cache.build(file, kernel.function, kinds)
