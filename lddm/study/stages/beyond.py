"""Stage: one of the problems that the paper leaves: any shape, a law, or time."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import eye_array

from lddm.conduction.elements import dolfinx_worker
from lddm.conduction.elements.dolfinx import find_dolfinx
from lddm.conduction.problem.boundary import random_boundary
from lddm.conduction.problem.domains import tiled_domain
from lddm.conduction.problem.nodes import cell_means
from lddm.conduction.problem.norms import relative_error
from lddm.conduction.transient.evolution import evolve
from lddm.conduction.transient.stepping import Stepper
from lddm.core import archive
from lddm.core.arrays import Field, Mask
from lddm.core.errors import ConvergenceWarning
from lddm.ppno.tiling import OVERLAP, Tiling
from lddm.ppno.time_steps import TileStages
from lddm.solver import solve
from lddm.study.running.run import Run, stream
from lddm.study.scoring.known import Known, timed, warm_up
from lddm.study.scoring.large_domains import training_grains

Outcomes = Iterator[tuple[Known, Field, dict[str, Any]]]
"""The problem, a method's u, and its row. The first is drawn."""

_GAIN, _FOURIER_NUMBER, _TIME_TOL, _REFERENCE_STEPS, _MIXED = 4.0, 0.02, 1e-3, 200, 8


def main(run: Run, name: str) -> None:
    warm_up(run)
    outcomes = list({"disc": _disc, "nonlinear": _nonlinear, "in_time": _in_time}[name](run))
    run.write_table(f"{name}/summary", [row for *_, row in outcomes])
    known, u, _ = outcomes[0]
    a = known.a if known.mask is None else np.where(known.mask, known.a, np.nan)
    fields = {"a": a, "u": known.u, "error": u - known.u}
    arrays = {key: field.astype(np.float32) for key, field in fields.items()}
    archive.write(run.results / name / "fields.safetensors", "fields", arrays)


def _disc(run: Run) -> Outcomes:
    side = len(_square(run, run.settings.schwarz.disc_tiles))
    mask = np.hypot(*np.mgrid[:side, :side] - (side - 1) / 2) < side / 2
    yield from _steady(run, Known.solved(run, *_drawn(run, "disc", mask), mask))


def _nonlinear(run: Run) -> Outcomes:
    def law(a: Field, u: Field) -> Field:
        return a + _GAIN * u**2

    a, g = _drawn(run, "nonlinear", _square(run, run.settings.schwarz.square_tiles))
    if run.settings.labeller == "dolfinx":
        u = find_dolfinx().call(dolfinx_worker.solve_nonlinear, a=a, g=g, gain=_GAIN)
    else:
        u = solve(a, g, law=law, network=False, tol=1e-8).u
    yield from _steady(run, Known(a, u), law)


def _steady(run: Run, known: Known, law: Callable[[Field, Field], Field] | None = None) -> Outcomes:
    stop = run.settings.schwarz
    tiled: dict[str, Any] = {"method": "ppno", "anderson": _MIXED, "weights": run.models}
    tiled |= {"tol": stop.tol, "max_iterations": stop.max_iterations}
    methods: dict[str, dict[str, Any]] = {
        "ppno": tiled | {"device": run.device},
        "exact tiles": tiled | {"network": False},
        "corrector, network off": {"method": "corrector", "network": False},
    }
    for method, options in methods.items():
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            posed = partial(solve, known.a, known.u, mask=known.mask, law=law, **options)
            found, seconds = timed(posed)
        row: dict[str, Any] = {"method": method} | known.errors(found.u, found.gradient)
        row |= {f"{way}_tiles": count for way, count in (found.tiles or {}).items()}
        row |= {"iterations": found.iterations, "converged": found.converged, "seconds": seconds}
        yield known, found.u, row


def _in_time(run: Run) -> Outcomes:
    """From a uniform state inside, until the rim's values have come about a third of the way in."""
    a, g = _drawn(run, "in_time", mask := _square(run, run.settings.schwarz.square_tiles))
    tiling, time = Tiling(mask, run.settings.data.nodes - 1), _FOURIER_NUMBER * a.size / a.mean()
    level, stages = (
        g[tiling.boundary].mean(),
        TileStages(a, tiling, run.settings.schwarz.max_iterations),
    )
    first = np.where(tiling.boundary, g, level)
    if run.settings.labeller == "dolfinx":
        u = find_dolfinx().call(
            dolfinx_worker.evolve, a=a, g=first, time=time, steps=_REFERENCE_STEPS
        )
    else:
        posed = stages.stiffness, eye_array(g.size), first.ravel(), ~tiling.boundary.ravel()
        u = dolfinx_worker.march(*posed, time, _REFERENCE_STEPS).reshape(g.shape)
    known, stepper = Known(a, u), Stepper(stages, first, _TIME_TOL)
    found, seconds = timed(next, stepper.fields([time]))
    row: dict[str, Any] = {"method": "exact tiles"} | known.errors(found)
    row |= {"network_tiles": 0, "exact_tiles": len(tiling), "iterations": stages.sweeps}
    yield known, found, row | {"steps": stepper.steps, "converged": True, "seconds": seconds}
    history, seconds = timed(partial(evolve, a, g, initial=level, times=[time], tol=_TIME_TOL))
    row = {"method": "finite volumes", "u": 100 * relative_error(history.u[0], cell_means(u))}
    yield known, found, row | {"steps": history.steps, "converged": True, "seconds": seconds}


def _square(run: Run, tiles: int) -> Mask:
    return tiled_domain("rectangle", (tiles, tiles), run.settings.data.nodes - 1, OVERLAP)


def _drawn(run: Run, name: str, mask: Mask) -> tuple[Field, Field]:
    grains, rim = (stream(run.settings.data.seed, f"{name} {part}") for part in ("grains", "rim"))
    return training_grains(run, mask, grains), random_boundary(mask, seed=rim)
