"""What the solving commands print."""

import json
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import typer

from lddm.cli.wording import with_flags
from lddm.core.findings import Finding
from lddm.core.kernels import on_compiling
from lddm.core.progress import timeline
from lddm.linear.cg import Progress

NOT_CONVERGED = 3
SUMMARY_VERSION = 1
_SET_UP, _ITERATED = 0.2, 0.95
"""The share of a stage that is done by then."""


def _announce_compiling() -> None:
    notice("compiling kernels for this machine, which takes up to half a minute and happens once")


@contextmanager
def solve_progress(tol: float, work: float) -> Iterator[Progress]:
    """Of stages that add up to ``work``. Within a solve, it goes by the digits gained."""
    digits = -math.log10(tol) if 0 < tol < 1 else 1.0
    with timeline(work) as stages, on_compiling(_announce_compiling, stages.discount):

        def report(iteration: int, estimate: float) -> None:
            gained = min(max(-math.log10(max(estimate, tol)), 0), digits)
            share = _SET_UP + (_ITERATED - _SET_UP) * gained / digits
            stages.advance(share, f"iteration {iteration}, error about {estimate:.0e}")

        yield report


def finish(summary: Mapping[str, Any], lines: Mapping[str, str], as_json: bool) -> None:
    print(to_json(summary) if as_json else aligned(lines))
    if not summary["converged"]:
        raise typer.Exit(NOT_CONVERGED)


def aligned(lines: Mapping[str, str]) -> str:
    return "\n".join(f"{key:<14}{value}" for key, value in lines.items())


def size_of(shape: Sequence[int]) -> dict[str, str]:
    names = ("pages", "rows", "columns")[-len(shape) :]
    sides = " x ".join(f"{side} {name}" for side, name in zip(shape, names, strict=True))
    return {"volume" if len(shape) == 3 else "image": sides}


def cell_of(summary: Mapping[str, Any]) -> dict[str, str]:
    return {"voxel" if len(summary["shape"]) == 3 else "pixel": summary["cell_size"]}


def notice(message: str) -> None:
    print(f"notice: {message}", file=sys.stderr)


def status(summary: Mapping[str, Any], has_network: bool) -> str:
    method = summary["method"]
    if method in ("corrector", "ppno"):
        method += f" with its network {'on' if has_network else 'off'}"
    return f"{method}, {'converged' if summary['converged'] else 'NOT CONVERGED'}"


def to_json(summary: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> str:
    if isinstance(summary, Mapping):
        return json.dumps(_plain({"version": SUMMARY_VERSION, **summary}), indent=1)
    return json.dumps([_plain({"version": SUMMARY_VERSION, **each}) for each in summary], indent=1)


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Finding):
        return _plain(vars(value) | {"message": with_flags(value.message)})
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
