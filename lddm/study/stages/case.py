"""Stage: one of the paper's large domains, by Algorithm 1 and by classical multigrid."""

import time
from typing import Any, NamedTuple

import numpy as np

from lddm.core import archive
from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.core.progress import progress_bar
from lddm.learning.state import to_array
from lddm.ppno.operators import HOST, TileOperator
from lddm.ppno.schwarz import SWEEPS, Schwarz
from lddm.ppno.tiling import Tiling
from lddm.running.run import stream, timed
from lddm.study.shared.inputs.settings import NETWORKS, Run
from lddm.study.shared.scoring.scored import for_sweeps
from lddm.tiles.boundary import BoundaryFunction, outline
from lddm.tiles.domains import tiled_domain
from lddm.tiles.matrix_solvers import multigrid_cg
from lddm.tiles.microstructures import FAMILIES
from lddm.tiles.norms import gradient, relative_error
from lddm.tiles.reference import Known
from lddm.tiles.sparse import solve_domain

Row = dict[str, Any]
_I_GRADING = (65.0, 1.0)  # The paper's grains grow 65-fold from left to right.


class Outcome(NamedTuple):
    summary: Row
    curve: list[Row]
    u: Field
    slope: Field


def main(run: Run, name: str) -> None:
    (known, tiling), outcomes = _pose(run, name), {}
    for method, operator in for_sweeps(run).items():
        _warm_up(operator, known, tiling)
        for kind in SWEEPS[: 1 + run.settings.schwarz.alternating]:
            label = method if kind == "additive" else f"{method}, {kind}"
            outcomes[label] = _iterate(run, known, tiling, operator, kind)
    summary = [{"method": method} | outcome.summary for method, outcome in outcomes.items()]
    for method, a in (("PyAMG", known.a), ("ignores a", np.ones(known.a.shape))):
        u, seconds = timed(solve_domain, a, known.u, tiling.mask, multigrid_cg)
        summary.append({"method": method, "seconds": seconds} | known.errors(u))
    run.write_table(f"{name}/summary", summary)
    curves = [{"method": k} | row for k, outcome in outcomes.items() for row in outcome.curve]
    run.write_table(f"{name}/curves", curves)
    _save_fields(run, name, known, tiling, {network: outcomes[network] for network in NETWORKS})


def _pose(run: Run, name: str) -> tuple[Known, Tiling]:
    case, size = getattr(run.settings.cases, name), run.settings.data.nodes - 1
    rng = np.random.default_rng(stream(case.seed, name))
    if case.image:
        images, _ = archive.read(run.data / "images/cases.safetensors", "fields")
        a, mask = images[f"{name}/a"], images[f"{name}/mask"]
    else:
        mask = tiled_domain(case.shape, case.tiles, size, case.overlap)
        options = {"grading": _I_GRADING} if (case.shape, case.pattern) == ("I", "graded") else {}
        a = FAMILIES[case.pattern](mask.shape, case.grains, seed=rng, **options)
    if min(mask.shape) < size or not (tiling := Tiling(mask, size, case.overlap)).is_inside:
        raise InputError(f"whole tiles of {size} pixels a side cannot cover the case {name}")
    boundary = BoundaryFunction.printed() if name == "square" else BoundaryFunction.random(rng)
    return Known.solved(run.settings.labeller, a, boundary.on(mask), mask), tiling


def _warm_up(operator: TileOperator, known: Known, tiling: Tiling) -> None:
    """So that no timing includes loading a library. A GPU loads kernels for each size of batch."""
    a, g = known.a, known.u
    if operator.device == HOST:
        a, g = np.ones((operator.size,) * 2), np.eye(operator.size + 1)
        tiling = Tiling(a > 0, operator.size)
    schwarz = Schwarz(a, tiling, operator)
    to_array(schwarz.gradient(schwarz.sweep(schwarz.extend(g))))


def _iterate(run: Run, known: Known, tiling: Tiling, operator: TileOperator, kind: str) -> Outcome:
    """The clock runs for the set-up, the sweeps and the last gradient, and not for the scoring."""
    stop, curve = run.settings.schwarz, []
    follows_gradient = stop.gradient_curves and kind == "additive"
    resumed, seconds, previous = time.perf_counter(), 0.0, None
    schwarz = Schwarz(known.a, tiling, operator, kind)
    iterates = schwarz.iterates(schwarz.extend(known.u), stop.tol, stop.max_iterations)
    with progress_bar("Algorithm 1", stop.max_iterations) as show:
        for count, (u, successive) in enumerate(iterates, 1):
            seconds += time.perf_counter() - resumed
            row = {"iteration": count, "seconds": seconds, "successive_u": 100 * successive}
            row["u"], slope = 100 * relative_error(to_array(u), known.u), None
            # A gradient costs several sweeps, so later take only pairs that end on a power of two.
            is_sampled = count < 8 or 1 in (count.bit_count(), (count + 1).bit_count())
            if is_sampled and follows_gradient:
                resumed, slope = time.perf_counter(), to_array(schwarz.gradient(u))
                row |= _with_gradient(known, slope, seconds + time.perf_counter() - resumed)
                if previous is not None:
                    row["successive_gradient"] = 100 * relative_error(previous, slope)
            curve.append(row)
            show(count, f"successive error {successive:.1e}")
            previous, resumed = slope, time.perf_counter()
    field, slope = to_array(u), to_array(schwarz.gradient(u))
    seconds += time.perf_counter() - resumed
    curve[-1] |= _with_gradient(known, slope, seconds if follows_gradient else np.nan)
    status = {"iterations": count, "converged": successive <= stop.tol, "seconds": seconds}
    return Outcome(known.errors(field, slope) | status, curve, field, slope)


def _with_gradient(known: Known, slope: Field, seconds: float) -> Row:
    """What stopping at this sweep would give, and cost."""
    true = gradient(known.u)
    return {
        "gradient": 100 * relative_error(slope, true),
        "gradient_x": 100 * relative_error(slope[0], true[0]),
        "seconds_with_gradient": seconds,
    }


def _save_fields(
    run: Run, name: str, known: Known, tiling: Tiling, outcomes: dict[str, Outcome]
) -> None:
    slope, mask, size = gradient(known.u)[0], tiling.mask, tiling.size
    fields = {"a": np.where(mask, known.a, np.nan), "u": known.u, "ux": slope * size}
    fields |= {"g": known.u[tuple(outline(mask).T)], "origins": tiling.origins}
    for method, outcome in outcomes.items():  # Differences, which float32 would round away.
        fields[f"{method}_u_error"] = outcome.u - known.u
        fields[f"{method}_ux_error"] = (outcome.slope[0] - slope) * size
    arrays = {key: field.astype(np.float32) for key, field in fields.items()}
    archive.write(run.results / name / "fields.safetensors", "fields", arrays, tile=size)
