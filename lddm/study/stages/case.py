"""Stage: one of the paper's large domains, by every method."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lddm.conduction.elements.element import gradient
from lddm.conduction.problem.boundary import BoundaryFunction, outline
from lddm.conduction.problem.domains import tiled_domain
from lddm.conduction.problem.norms import relative_error
from lddm.core import archive
from lddm.core.arrays import Field
from lddm.core.progress import progress_bar
from lddm.ppno.schwarz import Schwarz
from lddm.ppno.tiling import Tiling
from lddm.sample.microstructures import FAMILIES
from lddm.study.micrographs import read_domain
from lddm.study.running.run import Run, stream
from lddm.study.scoring.known import CORRECTORS, Known, warm_up
from lddm.study.scoring.large_domains import tile_operators, variants

Row = dict[str, Any]
Outcome = tuple[Row, list[Row], Field, Field]
"""A method's summary, its curve, and its last u and gradient."""

_I_GRADING = (65.0, 1.0)  # The paper's grains grow 65-fold from left to right.


def main(run: Run, name: str) -> None:
    warm_up(run)
    case, size = getattr(run.settings.cases, name), run.settings.data.nodes - 1
    known, tiling = _pose(run, name, case.tiles)
    a, mask, outcomes, counts = known.a, tiling.mask, dict[str, Outcome](), dict[str, Row]()
    for method, operator in tile_operators(run).items():
        is_cut = method == "printed" and case.printed_tiles and not case.image
        posed, tiles = _pose(run, name, case.printed_tiles) if is_cut else (known, tiling)
        plain = partial(Schwarz, posed.a, tiles, operator)
        found = {method: _iterate(run, posed, plain)}
        if depth := run.settings.schwarz.anderson:
            found[f"{method}, Anderson"] = _iterate(run, posed, plain, depth)
        for variant, set_up in variants(run, posed.a, tiles, method, operator).items():
            found[variant] = _iterate(run, posed, set_up)
        outcomes |= found
        counts |= {key: {"domain_tiles": len(tiles.origins)} for key in found}
    outcomes |= {k: _corrector(run, known, network) for k, network in CORRECTORS.items()}
    harmonic = Known(np.ones(mask.shape), known.u, mask).corrected(run, network=False)
    summary = [
        {"method": method} | outcome[0] | counts.get(method, {})
        for method, outcome in outcomes.items()
    ]
    summary.append({"method": "ignores a"} | known.errors(harmonic.u))
    run.write_table(f"{name}/summary", summary)
    curves = [
        {"method": method} | row for method, outcome in outcomes.items() for row in outcome[1]
    ]
    run.write_table(f"{name}/curves", curves)

    slope = gradient(known.u)[0]
    fields = {"a": np.where(mask, a, np.nan), "u": known.u, "ux": slope * size}
    fields |= {"g": known.u[tuple(outline(mask).T)], "origins": tiling.origins}
    for method in ("ppno", "corrector"):  # Differences, which float32 would otherwise round away.
        *_, u, predicted = outcomes[method]
        fields |= {
            f"{method}_u_error": u - known.u,
            f"{method}_ux_error": (predicted[0] - slope) * size,
        }
    arrays = {key: field.astype(np.float32) for key, field in fields.items()}
    archive.write(run.results / name / "fields.safetensors", "fields", arrays, tile=size)


def _pose(run: Run, name: str, tiles: tuple[int, int]) -> tuple[Known, Tiling]:
    """On other ``tiles`` than the case's own, the grains keep their size."""
    case, size = getattr(run.settings.cases, name), run.settings.data.nodes - 1
    rng = np.random.default_rng(stream(case.seed, name))
    if case.image:
        a, mask = read_domain(case.image, case.mask, case if case.phases else run.settings.data)
    else:
        mask, whole = (tiled_domain(case.shape, k, size, case.overlap) for k in (tiles, case.tiles))
        options = {"grading": _I_GRADING} if (case.shape, case.pattern) == ("I", "graded") else {}
        grains = max(1, round(case.grains * mask.size / whole.size))
        a = FAMILIES[case.pattern](mask.shape, grains, seed=rng, **options)
    boundary = BoundaryFunction.printed() if name == "square" else BoundaryFunction.random(rng)
    return Known.solved(run, a, boundary.on(mask), mask), Tiling(mask, size, case.overlap)


def _iterate(run: Run, known: Known, set_up: Callable[[], Schwarz], anderson: int = 0) -> Outcome:
    stop, curve = run.settings.schwarz, []
    resumed, seconds, previous = time.perf_counter(), 0.0, None
    schwarz = set_up()
    iterates = schwarz.iterates(schwarz.extend(known.u), stop.tol, stop.max_iterations, anderson)
    with progress_bar("Algorithm 1", stop.max_iterations) as show:
        for count, (u, successive) in enumerate(iterates, 1):
            seconds += time.perf_counter() - resumed
            row = {"iteration": count, "u": 100 * relative_error(u, known.u)}
            row["successive_u"] = 100 * successive
            # A gradient costs a sweep, so take only the pairs that end on a power of two.
            sampled = 1 in (count.bit_count(), (count + 1).bit_count())
            slope = schwarz.gradient(u) if sampled else None
            if slope is not None:
                row["gradient"] = known.errors(u, slope)["gradient"]
                if previous is not None:
                    row["successive_gradient"] = 100 * relative_error(previous, slope)
            curve.append(row)
            show(count, f"successive error {successive:.1e}")
            previous, resumed = slope, time.perf_counter()
    slope = schwarz.gradient(u)
    seconds += time.perf_counter() - resumed
    errors = known.errors(u, slope)
    curve[-1]["gradient"] = errors["gradient"]
    status = {"iterations": count, "converged": successive <= stop.tol, "seconds": seconds}
    return errors | status, curve, u, slope


def _corrector(run: Run, known: Known, network: bool) -> Outcome:
    summary, curve, previous = known.corrector_row(run, network), [], None
    for count in range(1, summary["iterations"] + 1):
        solution = known.corrected(run, network, count)
        row = {"iteration": count} | known.errors(solution.u)
        if previous is not None:
            row["successive_u"] = 100 * relative_error(previous.u, solution.u)
            row["successive_gradient"] = 100 * relative_error(previous.gradient, solution.gradient)
        curve.append(row)
        previous = solution
    return summary, curve, solution.u, solution.gradient
