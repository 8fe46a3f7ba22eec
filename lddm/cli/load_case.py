"""What ``lddm solve`` does with its file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from lddm.cli import conditions, output
from lddm.cli.posing import Posing, through_faces
from lddm.core.arrays import Array, broadcast, guarding_range, require_finite
from lddm.core.errors import InputError
from lddm.core.paged import Paged, runs
from lddm.core.progress import begin, expect, following
from lddm.core.ranks import Ranks
from lddm.core.threads import limit_threads, thread_share
from lddm.jobs.folder import Folder, check_destination
from lddm.jobs.reading import Input
from lddm.physics.conduction import solver, work
from lddm.physics.conduction.methods import choose_scheme, warn_unless_converged
from lddm.physics.conduction.problem.conditions import Exchange, Flux, with_conditions
from lddm.physics.conduction.problem.definition import define, side_faces
from lddm.physics.conduction.problem.load import Load
from lddm.physics.conduction.problem.method import Options
from lddm.physics.conduction.problem.solution import Solution, SolutionFields
from lddm.physics.conduction.trilinear.method import Trilinear
from lddm.physics.conduction.volumes.method import FiniteVolumes, precision, require_memory
from lddm.sample.by_phase import ByPhase
from lddm.solvers.cg import Stop


@dataclass(frozen=True)
class LoadCase:
    posing: Posing
    options: dict[str, Any]
    """Arguments of `lddm.Solver`."""
    tol: float
    max_iterations: int

    @guarding_range()
    def run(
        self, file: Path, out: Path | None, with_fields: bool, force: bool, ranks: Ranks
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """Solve, write ``out``, and return the summary and the lines to print."""
        check_destination(out, force)
        given = self.posing.read(file, partial(self._pages, ranks), ranks)
        findings = given.sample.segmentation.warn()
        shape = (int(ranks.sum(given.sample.shape[0])), *given.sample.shape[1:])
        writing = (work.PICTURES + work.WRITING * with_fields) * (out is not None)
        with output.showing_progress():
            expect(work.SOLVE + writing)
            begin("solving", work.SOLVE)
            stop = Stop.checked(self.tol, self.max_iterations, following(self.tol))
            with limit_threads(thread_share(ranks.sharers)):
                edges, solution, cells = self._solve(given, shape, stop, ranks)
            solution = _within(solution, given.outline)
            summary = {"shape": shape} | _summary(solution, ranks) | given.size
            summary["findings"] = findings
            if out:
                begin("writing the results", writing)
                with Folder(out, ranks, with_fields, given) as folder:
                    folder.write("solution", SolutionFields(solution, cells, given.pixel_size))
                    folder.finish(summary)
        per_metre = np.divide(
            summary["mean_flux"], ByPhase.of(given.sample, given.pixel_size[0]).metre
        )
        flux = ", ".join(f"{axis} {k:.6g}" for axis, k in zip("xyz", per_metre, strict=False))
        entering = {**(solution.face_fluxes or {}), "source": solution.total_source or 0.0}
        lines = (
            output.size_of(shape)
            | output.cell_of(summary)
            | {
                "edges": ", ".join(f"{side} {kind}" for side, kind in edges.items()),
                "u": "{:.6g} to {:.6g}".format(*summary["u_range"]),
                "mean flux": flux + ", in SI" * bool(given.sample.unit),
                "entering": through_faces(entering, given),
                "lengths": f"in {given.length_unit}, for the saved flux and gradient",
                "solver": output.status(summary, bool(summary["network"])),
                "iterations": f"{solution.iterations}, relative residual {solution.residual:.2g}",
            }
        )
        if solution.tiles:
            lines["tiles"] = "{network} by the network, {exact} solved exactly".format(
                **solution.tiles
            )
        if solution.error:
            errors = (
                f"{100 * error:.2g} % in the {name}" for name, error in solution.error.items()
            )
            lines["error"] = "about " + ", ".join(errors).replace("the u", "u")
        return summary, lines

    def _pages(self, ranks: Ranks, shape: tuple[int, ...]) -> range:
        """This rank's. It refuses from the header what could not fit, however little conducts."""
        choose_scheme(shape, self.options["scheme"], self.options["method"])
        pages, dtype = ranks.share(shape[0]), precision(prod(shape), self.tol)
        require_memory(len(pages) * prod(shape[1:]), dtype, sharers=ranks.sharers, share=0)
        return pages

    def _solve(
        self, given: Input, shape: tuple[int, ...], stop: Stop, ranks: Ranks
    ) -> tuple[dict[str, str], Solution, dict[str, Any]]:
        """The kinds of the edges, the solution, and ``a``."""
        posing, pixel, others = self.posing, given.pixel_size, dict(self.options)
        a, by_phase = (
            given.sample.voxels.masked(given.sample.mask),
            ByPhase.of(given.sample, pixel[0]),
        )
        scheme, method = others.pop("scheme"), others.pop("method")
        has_cells = choose_scheme(a.shape, scheme, method, posing.volumes_for(given)) == "volumes"
        rim, law = posing.rim(given, has_cells, ranks), posing.law(given)
        conditions_given = posing.sides, rim, shape, pixel, posing.reading.decimal
        if has_cells or len(shape) == 3:
            edges, g = conditions.face_conditions(*conditions_given, by_phase.metre)
        else:
            edges, g = conditions.edge_conditions(*conditions_given)
        kinds = edges | {
            side: type(value).__name__.lower()
            for side, value in (g.items() if isinstance(g, Mapping) else ())
            if isinstance(value, Flux | Exchange)
        }
        mask = None if rim is None else given.outline  # With no values, the rim is sealed.
        source, pages = posing.grid("--source", posing.source), ranks.share(shape[0])
        solver.check_options(method, Options(**others))
        if len(shape) == 3:
            if source is not None and source.ndim:
                whole = broadcast("source", source, shape, "one value a cell")
                source = whole[pages.start : pages.stop]
            if rim is not None and not any(posing.sides[k] for k in edges if edges[k] == "fixed"):
                g = rim  # It alone can fix the rim of a mask.
            g = _on_slab(g, shape, pages, on_nodes=not has_cells)
        source = by_phase.source(conditions.conducting_source(source, a))
        load = Load(g, source, posing.jump[: len(shape)])
        if len(shape) == 2 or law:
            posed: Any = {"mask": mask, "edges": edges, "pixel_size": pixel, "law": law}
            posed |= {"source": source, "jump": load.jump} | self.options | vars(stop)
            solution = solver.solve(a, g, **posed)
            cells = {"a": a.values(solution.u.dtype)}
            if law:
                cells["a"] = law.check(cells["a"], solution.u)
        else:
            problem, load = with_conditions(define(a, mask, edges, pixel, ranks), load, 1.0)
            if has_cells:
                solution, cells = FiniteVolumes(problem).iterate(load, stop).for_writing()
            else:
                solution = Trilinear(problem, method).solve(load, stop)
                cells = {"a": a.values(solution.flux.dtype)}
            warn_unless_converged(solution, stop.tol, problem.contrast)
        return kinds, solver.in_si(solution, by_phase), cells


def _on_slab(g: Any, shape: tuple[int, ...], pages: range, on_nodes: bool) -> Any:
    """From values for the whole volume, on its nodes or by side."""
    if not isinstance(g, Mapping):
        nodes = tuple(side + 1 for side in shape)
        return broadcast("g", g, nodes, "one value a node")[pages.start : pages.stop + 1]
    own, each = dict[str, Any](), f"one value a {'node' if on_nodes else 'cell'}"
    for side, values in g.items():
        if isinstance(values, Flux | Exchange):
            own[side] = values
            continue
        axis = side_faces(3)[side][0]
        sides = tuple(length + on_nodes for k, length in enumerate(shape) if k != axis)
        plane = broadcast(f"g[{side!r}]", values, sides, each)
        own[side] = plane[pages.start : pages.stop + on_nodes] if axis else plane
    return own


def _within(solution: Solution, inside: Array | None) -> Solution:
    """With no flux outside the mask."""
    if inside is None:
        return solution
    if isinstance(solution.flux, np.ndarray):
        return replace(solution, flux=np.where(inside, solution.flux, np.nan))

    def masked(component: Paged, pages: range) -> Array:
        return np.where(inside[pages.start : pages.stop], component.pages(pages), np.nan)

    flux = tuple(replace(each, pages=partial(masked, each)) for each in solution.flux)
    return replace(solution, flux=flux)


def _summary(solution: Solution, ranks: Ranks) -> dict[str, Any]:
    require_finite(solution.residual)
    parts = (solution.u[run] for run in runs(solution.u))
    ends = np.array([(np.fmin.reduce(u, None), np.fmax.reduce(u, None)) for u in parts], float)
    if np.isnan(ends := ranks.concatenate(ends)).all():
        raise InputError("no conducting cell touches a fixed edge, so u is not defined")
    flux = []
    for component in solution.flux:
        parts = (component[run] for run in runs(component))
        sums = [(np.nansum(q, dtype=float), np.count_nonzero(~np.isnan(q))) for q in parts]
        flux.append(np.divide(*ranks.sum(np.sum(sums, axis=0))))
    require_finite(np.nanmin(ends), np.nanmax(ends), flux)
    return {
        "converged": solution.converged,
        "method": solution.method,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "history": solution.history,
        "u_range": (np.nanmin(ends), np.nanmax(ends)),
        "mean_flux": flux,
        "energy": solution.energy,
        "scheme": solution.scheme,
        "network": solution.network,
        "face_fluxes": solution.face_fluxes,
        "total_source": solution.total_source,
        "tiles": solution.tiles,
        "rejected_tiles": solution.rejected_tiles,
        "error": solution.error,
    }
