"""What the solving commands print and write."""

import json
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import typer
from numba.core import event

from lddm.core.atomic import replacing
from lddm.core.errors import InputError
from lddm.core.progress import progress_bar
from lddm.io import results
from lddm.problem.definition import Field
from lddm.problem.method import Progress
from lddm.problem.solution import Solution

NOT_CONVERGED = 3
SUMMARY_VERSION = 1
_SUFFIXES = (".npz", ".vti", ".png")


def check_destination(out: Path | None, stems: Sequence[str], force: bool) -> None:
    """Fail before the solve, not after it."""
    if out is None:
        return
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--out: {nearest} is not a folder")
    names = ["summary.json", *(stem + suffix for stem in stems for suffix in _SUFFIXES)]
    if not force and (taken := [name for name in names if (out / name).exists()]):
        raise InputError(f"{out / taken[0]} exists; give --force to overwrite it")


class _CompileNotice(event.Listener):
    shown = False

    def on_start(self, _event: event.Event) -> None:
        if not self.shown:
            print("notice: compiling kernels, which happens once", file=sys.stderr)
        self.shown = True

    def on_end(self, _event: event.Event) -> None:
        pass


@contextmanager
def solve_progress(tol: float) -> Iterator[Progress]:
    """A bar of the digits gained."""
    digits = -math.log10(tol) if 0 < tol < 1 else 1.0
    notice = event.install_listener("numba:compile", _CompileNotice())
    with notice, progress_bar("solving", digits) as show:

        def report(iteration: int, estimate: float) -> None:
            gained = min(max(-math.log10(max(estimate, tol)), 0), digits)
            show(gained, f"iteration {iteration}, error about {estimate:.0e}")

        yield report


def write_folder(
    out: Path,
    summary: Mapping[str, Any],
    a: Field,
    solutions: Mapping[str, Solution],
    pixel_size: tuple[float, float],
) -> None:
    """No file is replaced until all of them have been written."""
    with ExitStack() as stack:
        stack.enter_context(replacing(out / "summary.json")).write_text(to_json(summary) + "\n")
        for stem, solution in solutions.items():
            npz, vti, png = (stack.enter_context(replacing(out / (stem + s))) for s in _SUFFIXES)
            results.save_solution(npz, solution, a=a, pixel_size=pixel_size)
            results.write_vti(vti, a, solution, pixel_size)
            results.write_picture(png, a, solution, pixel_size)


def finish(summary: Mapping[str, Any], lines: Mapping[str, str], as_json: bool) -> None:
    print(to_json(summary) if as_json else "\n".join(f"{k:<14}{v}" for k, v in lines.items()))
    if not summary["converged"]:
        raise typer.Exit(NOT_CONVERGED)


def status(method: str, converged: bool) -> str:
    return f"{method}, {'converged' if converged else 'NOT CONVERGED'}"


def to_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(_plain({"version": SUMMARY_VERSION, **summary}), indent=1)


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
