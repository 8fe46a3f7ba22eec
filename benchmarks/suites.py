"""The benchmark's tables. Each function returns its rows."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.util import find_spec
from io import StringIO
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from threadpoolctl import threadpool_limits

import lddm
from benchmarks import problems, processes, samples
from benchmarks.traces import (
    ALGORITHM_1,
    FINAL_ERROR,
    HYPRE_OPTIONS,
    PFMG,
    PRECONDITIONERS,
    Measure,
    Trace,
    trace,
)
from lddm.core.arrays import Field
from lddm.core.atomic import replacing
from lddm.core.threads import limit_threads, serial_blas
from lddm.sample.voxels import distinct, number
from lddm.tiles.norms import relative_energy_error, relative_error

Rows = list[dict[str, str]]

_OVER = "time of the default, over the faster of ours"
_AS_LIBRARY: dict[str, dict[str, Any]] = {
    "corrector": {"method": "corrector"},
    "network off": {"method": "corrector", "network": False},
    "PyAMG, tuned": {"method": "amg"},
    "SciPy direct": {"method": "direct"},
    ALGORITHM_1: {"method": "ppno", "tol": 0.5},
}


@contextmanager
def cores(count: int) -> Iterator[None]:
    with limit_threads(count), threadpool_limits(count):
        yield


def square(plot: Path) -> Rows:
    import torch  # noqa: F401  (so that its threads are limited too)

    a, g = problems.draw(920)
    reference = lddm.solve(a, g, method="direct", tol=1e-10).gradient

    def measure(u: Field, gradient: Field) -> float:
        with serial_blas():  # Or its threads spin on, and take a core from the next iteration.
            return relative_error(gradient, reference)

    rows, traces = [], {}
    for solver in (*PRECONDITIONERS, PFMG, *HYPRE_OPTIONS, ALGORITHM_1):
        is_ours = solver.startswith(("corrector", "network"))
        repeats = 7 if is_ours else 1 if solver in ("SciPy direct", ALGORITHM_1) else 2
        one, two = (_fastest(solver, a, g, measure, repeats, count) for count in (1, 2))
        peak = one.peak_bytes
        if solver in _AS_LIBRARY:
            peak = processes.solve_alone(a, g, 1, **_AS_LIBRARY[solver])["peak_bytes"]
        traces[solver] = one
        rows.append(
            {
                "solver": solver,
                "to 1 %": _reached(one, 0.01),
                "to 10⁻⁶": _reached(one, FINAL_ERROR),
                "two cores, to 1 %": _reached(two, 0.01),
                "two cores, to 10⁻⁶": _reached(two, FINAL_ERROR),
                "peak MB": f"{peak / 1e6:.0f}" if peak else "",
            }
        )
    _plot(traces, plot)
    return rows


def sizes() -> Rows:
    rows = []
    for cells in (500, 1000, 2000, 4000):
        result = processes.solve_alone(*problems.draw(cells), repeats=3, tol=FINAL_ERROR)
        rows.append(
            {
                "cells": f"{cells}²",
                "iterations": str(result["iterations"]),
                "seconds": f"{result['seconds']:.3g}",
                "ns a cell": f"{1e9 * result['seconds'] / cells**2:.0f}",
                "bytes a cell": f"{result['peak_bytes'] / cells**2:.0f}",
            }
        )
    return rows


def _default_over_named(a: Field, g: Field) -> str:
    """Each to its own stop, and in turn, so that a slow spell falls on all."""
    options = [{}, _AS_LIBRARY["corrector"], _AS_LIBRARY["network off"]]
    rounds = [
        [_best_of(1, lddm.solve, a, g, tol=FINAL_ERROR, **k) for k in options] for _ in range(5)
    ]
    default, *named = np.min(
        [[t if k.converged else np.inf for k, t in each] for each in rounds], 0
    )
    return f"{default / min(named):.2f}"


def kinds() -> Rows:
    rows = []
    for kind in problems.KINDS:
        a, g = problems.draw(512, kind)
        measure = _energy_error(a, g)
        solvers = ("corrector", "network off", "network off, two sweeps", PFMG, "PyAMG, tuned")
        found = {s: _fastest(s, a, g, measure, 1 if s in solvers[3:] else 5, 1) for s in solvers}
        seconds = {s: (t.reach(FINAL_ERROR) or (0, np.inf))[1] for s, t in found.items()}
        cells = {s: _reached(t, FINAL_ERROR) for s, t in found.items()}
        lead = min(seconds[s] for s in solvers[3:]) / seconds["network off"]
        over = _default_over_named(a, g)
        rows.append({"512² cells": kind} | cells | {"speed-up": f"{lead:.1f}", _OVER: over})
    return rows


def micrographs(folder: Path | None) -> Rows:
    """`lddm.solve` as a user calls it, with every order of three conductivities."""
    rows = []
    for name, label in (("nmc.png", "nmc"), ("electrode_stack.tiff", "electrode")):
        greys = np.array(Image.open(samples.locate(folder, name)).convert("L"))
        codes = np.pad(number(greys, distinct(greys)), [(0, n) for n in greys.shape], "symmetric")
        g = np.broadcast_to(np.arange(codes.shape[1] + 1.0), np.add(codes.shape, 1))
        for values in permutations((1e-4, 1, 100)):
            a, row, seconds = np.array(values)[codes], {}, {}
            for solver, options in {"default": {}, **dict(list(_AS_LIBRARY.items())[:3])}.items():
                found, time_taken = _best_of(3, lddm.solve, a, g, tol=FINAL_ERROR, **options)
                row[solver] = f"{time_taken:.2f} s ({found.iterations})"
                row[solver] += "" if found.converged else ", not converged"
                seconds[solver] = time_taken if found.converged else np.inf
            structured = _fastest(PFMG, a, g, _energy_error(a, g), 1, 1)
            peers = seconds["PyAMG, tuned"], (structured.reach(FINAL_ERROR) or (0, np.inf))[1]
            row |= {PFMG: _reached(structured, FINAL_ERROR)}
            row |= {
                "speed-up": f"{min(peers) / seconds['default']:.1f}",
                _OVER: _default_over_named(a, g),
            }
            rows.append({"image": f"{label}, {' : '.join(f'{v:g}' for v in values)}"} | row)
    return rows


def choices() -> Rows:
    """The problems at the edges of what ``auto`` gives to the corrector."""
    grains = lddm.voronoi((256, 256), 200, seed=1)
    turned = np.multiply.outer(grains, [[1, 0.9], [0.9, 1]])
    inputs: dict[str, tuple[Field, Any]] = {
        f"{n}² cells": (grains[:n, :n], 1) for n in (16, 32, 64)
    }
    inputs |= {f"256², pixels 1 : {k}": (grains, (1, k)) for k in (4, 32, 128)}
    inputs["256², matrices 1 : 19 at 45°"] = turned, 1
    rows = []
    for name, (a, pixel) in inputs.items():
        row = {"problem": name}
        for method in ("corrector", "amg", "direct", "auto"):
            options = {"method": method, "pixel_size": pixel, "tol": FINAL_ERROR}
            result, seconds = _best_of(3, lddm.solve, a, np.multiply, **options)
            row[method] = f"{1e3 * seconds:.3g} ms" if result.converged else "not converged"
        rows.append(row | {"auto ends with": result.method})
    return rows


def start_up() -> Rows:
    commands = {
        "solve": (128, 128),
        "conductivity": (128, 128),
        "solve --scheme volumes": (32, 32, 32),
        "conductivity --axes z": (32, 32, 32),
        "conductivity --axes z --threshold auto --phases 0=1,1=0": (96, 96, 96),
    }
    return [
        {
            "lddm": f"`{arguments.split()[0]}`, {shape[0]}{'²³'[len(shape) - 2]}"
            + (" grey values" if "threshold" in arguments else ""),
            "the first ever": f"{processes.first_answer(arguments, shape, True):.1f} s",
            "later": f"{min(processes.first_answer(arguments, shape) for _ in range(4)):.2f} s",
        }
        for arguments, shape in commands.items()
    ]


def image(a: Field) -> Rows:
    """kx of a user's image: one load case, to the tolerance that gives six digits."""
    rows, edges = [], {"top": "sealed", "bottom": "sealed"}
    for solver in list(_AS_LIBRARY)[:4]:
        options = _AS_LIBRARY[solver] | {"edges": edges}
        solution, seconds = _best_of(3, lddm.solve, a, lambda x, y: x, **options)
        kx, count = solution.energy / a.size, str(solution.iterations)
        rows.append(
            {"solver": solver, "kx": f"{kx:.6g}", "iterations": count, "seconds": f"{seconds:.3g}"}
        )
    if find_spec("taufactor"):
        (kx, count), seconds = _best_of(1, _taufactor, a)
        rows.append(
            {
                "solver": "TauFactor",
                "kx": f"{kx:.6g}",
                "iterations": count,
                "seconds": f"{seconds:.3g}",
            }
        )
    else:
        rows.append(
            {"solver": "TauFactor (not installed)", "kx": "", "iterations": "", "seconds": ""}
        )
    return rows


def _taufactor(a: Field) -> tuple[float, str]:
    import taufactor

    values, labels = np.unique(a, return_inverse=True)
    volume = np.where(a > 0, labels + 1, 0).T[:, :, None]  # It conducts along the first axis.
    phases = {label: float(value) for label, value in enumerate(values, 1) if value > 0}
    with redirect_stdout(StringIO()):
        solver = taufactor.MultiPhaseSolver(volume, cond=phases, device="cpu")
        solver.solve(iter_limit=200_000, verbose=False)
    return float(np.ravel(solver.D_eff)[0]), str(solver.iter)


def _best_of(
    repeats: int, function: Callable[..., Any], *args: Any, **options: Any
) -> tuple[Any, float]:
    seconds = []
    with cores(1), warnings.catch_warnings(action="ignore"):
        for _ in range(repeats):
            started = time.perf_counter()
            result = function(*args, **options)
            seconds.append(time.perf_counter() - started)
    return result, min(seconds)


def _energy_error(a: Field, g: Field) -> Measure:
    reference = lddm.solve(a, g, method="direct", tol=1e-9).u
    return lambda u, gradient: relative_energy_error(u, reference, a)


def _fastest(solver: str, a: Field, g: Field, measure: Measure, repeats: int, count: int) -> Trace:
    with cores(count):
        return min(
            (trace(solver, a, g, measure) for _ in range(repeats)), key=lambda t: t.seconds[-1]
        )


def _reached(result: Trace, error: float) -> str:
    if found := result.reach(error):
        return f"{found[1]:.3g} s ({found[0]})"
    return f"no: {result.errors[-1]:.1e} after {result.seconds[-1]:.3g} s"


def _plot(traces: dict[str, Trace], path: Path) -> None:
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    for solver, result in traces.items():
        axes.loglog(result.seconds, np.maximum(result.errors, 1e-8), "o-", label=solver, ms=4)
    axes.set(xlabel="seconds on one core, set-up included", ylabel="relative error in the gradient")
    axes.set_title("921² nodes; errors under 10⁻⁸ are drawn at 10⁻⁸")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=100)
