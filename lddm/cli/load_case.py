"""What ``lddm solve`` does with its file."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from lddm import solver
from lddm.cli import conditions, output
from lddm.cli.folder import Folder, check_destination
from lddm.cli.reading import Input, ReadOptions
from lddm.conduction import work
from lddm.conduction.methods import choose_scheme, only_for_volumes, warn_unless_converged
from lddm.conduction.problem.definition import define, side_faces
from lddm.conduction.problem.load import Load
from lddm.conduction.problem.method import Options
from lddm.conduction.problem.solution import Solution
from lddm.conduction.trilinear.method import Trilinear
from lddm.conduction.volumes.method import FiniteVolumes, precision, require_room
from lddm.core.arrays import Array, broadcast, guarding_range, require_finite
from lddm.core.errors import InputError, OptionWarning
from lddm.core.paged import Paged, runs
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.core.threads import limit_threads, thread_share
from lddm.linear.cg import Stop


@dataclass(frozen=True)
class LoadCase:
    reading: ReadOptions
    sides: Mapping[str, str | None]
    boundary: str | None
    jump: tuple[float, ...]
    source: str | None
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
        given = self.reading.read(file, partial(self._pages, ranks), ranks)
        for finding in (findings := given.sample.segmentation.findings(whole=False)):
            warnings.warn(finding.warning, stacklevel=1)
        shape = (int(ranks.sum(given.sample.shape[0])), *given.sample.shape[1:])
        if len(shape) == 2 and (self.sides["front"] or self.sides["back"] or self.jump[2]):
            raise InputError(
                f"--front, --back and --jump-z are for volumes, and {file} is an image"
            )
        if message := conditions.defaults_in_the_way(self.sides, self.boundary is not None):
            warnings.warn(message, OptionWarning, stacklevel=1)
        writing = (work.PICTURES + work.WRITING * with_fields) * (out is not None)
        with output.solve_progress(self.tol, work.SOLVE + writing) as progress:
            begin("solving", work.SOLVE)
            stop = Stop.checked(self.tol, self.max_iterations, progress)
            with limit_threads(thread_share(ranks.sharers)):
                edges, solution, cells = self._solve(given, shape, stop, ranks)
            solution = _within(solution, given.outline)
            summary = {"shape": shape} | _summary(solution, ranks) | given.size
            summary["findings"] = findings
            if out:
                begin("writing the results", writing)
                with Folder(out, ranks, with_fields, given) as folder:
                    folder.write_solution("solution", solution, cells, given.pixel_size)
                    folder.finish(summary)
        flux = zip("xyz", summary["mean_flux"], strict=False)
        return summary, output.size_of(shape) | {
            "edges": ", ".join(f"{side} {kind}" for side, kind in edges.items()),
            "u": "{:.6g} to {:.6g}".format(*summary["u_range"]),
            "mean flux": ", ".join(f"{axis} {value:.6g}" for axis, value in flux),
            "lengths": f"in {given.length_unit}, for the flux, the gradient and any source",
            "solver": output.status(summary, bool(summary["network"])),
            "iterations": f"{solution.iterations}, relative residual {solution.residual:.2g}",
        }

    def _pages(self, ranks: Ranks, shape: tuple[int, ...]) -> range:
        """This rank's. It refuses from the header what could not fit, however little conducts."""
        choose_scheme(shape, self.options["scheme"], self.options["method"])
        pages, dtype = ranks.share(shape[0]), precision(prod(shape), self.tol)
        require_room(len(pages) * prod(shape[1:]), dtype, sharers=ranks.sharers, share=0)
        return pages

    def _solve(
        self, given: Input, shape: tuple[int, ...], stop: Stop, ranks: Ranks
    ) -> tuple[dict[str, str], Solution, dict[str, Any]]:
        """The kinds of the edges, the solution, and ``a``."""
        a, pixel, decimal = (
            given.sample.voxels.masked(given.sample.mask),
            given.pixel_size,
            self.reading.decimal,
        )
        others = dict(self.options)
        scheme, method = others.pop("scheme"), others.pop("method")
        has_cells = choose_scheme(a.shape, scheme, method, only_for_volumes(a)) == "volumes"
        rim, source = (
            conditions.number_or_grid(option, spelt, decimal) if spelt else None
            for option, spelt in (("--boundary", self.boundary), ("--source", self.source))
        )
        if has_cells and rim is not None and ranks.sum(given.outline is not None):
            raise InputError("finite volumes seal the rim of --mask, so --boundary cannot set it")
        is_by_faces = has_cells or len(shape) == 3
        parse = conditions.face_conditions if is_by_faces else conditions.edge_conditions
        edges, g = parse(self.sides, rim, shape, pixel, decimal)
        mask = None if rim is None else given.outline  # With no values, the rim is sealed.
        if len(shape) == 2:
            load: Any = {"source": conditions.conducting_source(source, a), "jump": self.jump[:2]}
            image = solver.Solver(a, mask=mask, edges=edges, pixel_size=pixel, **self.options)
            solution = image.solve(g, **load, **vars(stop))
            return edges, solution, {"a": a.values(solution.u.dtype)}
        solver.check_options(method, Options(**others))
        pages = ranks.share(shape[0])
        if source is not None and source.ndim:
            source = broadcast("source", source, shape, "one value a cell")[
                pages.start : pages.stop
            ]
        if rim is not None and not any(
            self.sides[side] for side in edges if edges[side] == "fixed"
        ):
            g = rim  # It alone can fix the rim of a mask.
        g = _on_slab(g, shape, pages, on_nodes=not has_cells)
        load = Load(g, conditions.conducting_source(source, a), self.jump)
        problem = define(a, mask, edges, pixel, ranks)
        if has_cells:
            solution, cells = FiniteVolumes(problem).iterate(load, stop).for_writing()
        else:
            solution = Trilinear(problem, method).solve(load, stop)
            cells = {"a": a.values(solution.flux.dtype)}
        warn_unless_converged(solution, stop.tol, problem.contrast)
        return edges, solution, cells


def _on_slab(g: Any, shape: tuple[int, ...], pages: range, on_nodes: bool) -> Any:
    """From values for the whole volume, on its nodes or by side."""
    if not isinstance(g, Mapping):
        nodes = tuple(side + 1 for side in shape)
        return broadcast("g", g, nodes, "one value a node")[pages.start : pages.stop + 1]
    own, each = {}, f"one value a {'node' if on_nodes else 'cell'}"
    for side, values in g.items():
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
    parts = (solution.u[run] for run in runs(solution.u))
    ends = np.array([(np.fmin.reduce(u, None), np.fmax.reduce(u, None)) for u in parts], float)
    if np.isnan(ends := ranks.concatenate(ends)).all():
        raise InputError("no conducting cell touches a fixed edge, so u is not defined")
    flux = []
    for component in solution.flux:
        parts = (component[run] for run in runs(component))
        sums = [(np.nansum(q, dtype=float), np.count_nonzero(~np.isnan(q))) for q in parts]
        flux.append(np.divide(*ranks.sum(np.sum(sums, axis=0))))
    require_finite(np.nanmin(ends), np.nanmax(ends), flux, solution.residual)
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
    }
