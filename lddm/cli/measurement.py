"""What ``lddm conductivity`` does with one file."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from lddm.cli import output
from lddm.cli.folder import Folder, check_destination
from lddm.cli.reading import Reading
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.effective import subvolumes, work
from lddm.effective.conductivity import (
    default_tol,
    effective_conductivity,
    parse_axes,
    require_memory,
)
from lddm.effective.result import Conductivity, Request
from lddm.io import tables
from lddm.io.histogram import plot_histogram
from lddm.io.scan_picture import cut_scan, plot_scan
from lddm.problem.definition import refined
from lddm.problem.solution import Solution
from lddm.sample.sample import Sample, between_plates, insulated, resized, scan_of, unpack
from lddm.solver import choose_scheme


@dataclass(frozen=True)
class Measurement:
    reading: Reading
    options: dict[str, Any]
    """Arguments of `lddm.effective_conductivity` that the sample's blocks share with it."""
    wanted: dict[str, Any]
    """Those for the whole sample alone."""
    blocks: int | None
    force: bool
    with_fields: bool

    def run(self, file: Path, out: Path | None, ranks: Ranks) -> dict[str, Any]:
        """Solve, write ``out``, and return the summary."""
        stems = ["load_x", "load_y", "load_z", "subvolumes", "histogram", "scan"]
        check_destination(out, stems, self.force)
        given = self.reading.read(file, partial(self._plan, ranks), ranks)
        pixel, options = given.pixel_size, self.options
        sample = between_plates(given.sample, parse_axes(options["axes"], len(pixel)))
        shape = (int(ranks.sum(sample.shape[0])), *sample.shape[1:])
        subvolumes.check_count(shape, self.blocks or 1)
        with Folder(out, ranks, self.with_fields, given.ruler) if out else nullcontext() as folder:
            unit_size, sample = sample.pixel_size, resized(sample, pixel)
            result, blocks = self._solve(sample, prod(shape), ranks, folder)
            # The surface is per unit of the file, though the fields are per pixel width.
            summary = _summary(result, blocks, pixel[0] / unit_size[0])
            summary |= {"file": str(file), "shape": shape, "pixel_size": pixel}
            summary |= given.size | {"sides": options["sides"], "refine": options["refine"]}
            last = len(shape) - 1
            summary["array_axes"] = {
                name: last - "xyz".index(name[1]) for name in result.iterations
            }
            for name in (name for name in result.iterations if summary[name] == 0):
                output.notice(
                    f"the sample is blocked along {name[1]}: no conducting path crosses it"
                )
            if folder:
                _plot(folder, result, sample, blocks, ranks)
                folder.finish(output.to_json(summary))
            elif blocks:
                output.notice("give --out for each block's k, and their plot")
        return summary

    def _solve(
        self, sample: Sample, size: int, ranks: Ranks, folder: Folder | None
    ) -> tuple[Conductivity, list[dict[str, Any]]]:
        """The whole sample, of ``size`` cells, and any blocks."""
        options, refine, ndim = self.options, self.options["refine"], len(sample.shape)
        scheme = choose_scheme(
            unpack(sample, None, 1)[0].shape, options["scheme"], options["method"]
        )
        writing = (work.PICTURES + work.WRITING * self.with_fields) * (folder is not None)
        size *= refine**ndim

        def write(name: str, solution: Solution, cells: dict[str, Any]) -> None:
            begin(f"writing the results for {name}", writing * size)
            if folder:
                sides = [side / refine for side in sample.pixel_size]
                folder.write_solution(f"load_{name[1]}", solution, cells, sides)

        request, specimen = self._request(ndim), self.wanted["specimen"]
        total = work.expected(request, sample.greys is not None if specimen is None else specimen)
        total += len(request.axes) * (writing + work.SOLVE * bool(self.blocks))
        with output.solve_progress(
            options["tol"] or default_tol(scheme, ndim), total * size
        ) as progress:
            shared: dict[str, Any] = options | {"progress": progress}
            kept = folder is not None and (write if ndim == 3 else True)
            result = effective_conductivity(
                sample, keep_fields=kept, comm=ranks, **shared, **self.wanted
            )
            for name, solution in zip(result.iterations, result.solutions, strict=False):
                cells = {"a": refined(insulated(sample).values(solution.u.dtype), refine, ndim)}
                cells |= (
                    {"unresolved": result.unresolved[name]} if name in result.unresolved else {}
                )
                write(name, solution, cells)
            if not self.blocks:
                return result, []
            shared["pixel_size"] = sample.pixel_size
            return result, [*subvolumes.block_rows(insulated(sample), self.blocks, ranks, **shared)]

    def _request(self, ndim: int) -> Request:
        axes, wanted = parse_axes(self.options["axes"], ndim), self.wanted
        return Request(axes, self.options["sides"], wanted["bounds"], wanted["estimate"], False)

    def _plan(self, ranks: Ranks, shape: tuple[int, ...]) -> range:
        """Refuse from the header what could not be solved, however little of it conducts."""
        options, pages = self.options, ranks.share(shape[0])
        scheme = choose_scheme(shape, options["scheme"], options["method"])
        own, tol = (len(pages), *shape[1:]), options["tol"] or default_tol(scheme, 3)
        require_memory(
            own, scheme, options["method"], options["refine"], tol, self._request(3), ranks, 0
        )
        return pages


def _plot(
    folder: Folder, result: Conductivity, sample: Sample, blocks: list[dict[str, Any]], ranks: Ranks
) -> None:
    if result.greys and sample.greys is not None:
        cuts = cut_scan(sample.greys, scan := scan_of(sample), result.findings)
        if ranks.is_first:
            plot_scan(folder.path("scan.png"), cuts, scan, result.findings, sample.pixel_size[::-1])
            plot_histogram(folder.path("histogram.png"), scan.calibration.histogram, result.greys)
    if blocks and ranks.is_first:
        whole = {name: getattr(result, name) for name in result.iterations}
        tables.write_rows(folder.path("subvolumes.csv"), blocks)
        tables.plot_blocks(folder.path("subvolumes.png"), blocks, whole)


def _summary(result: Conductivity, blocks: list[dict[str, Any]], per_unit: float) -> dict[str, Any]:
    summary = {k: v for k, v in vars(result).items() if k not in ("solutions", "unresolved")}
    summary["surface_area"] = result.surface_area and result.surface_area * per_unit
    summary["within_mask"] = result.within_mask and _summary(result.within_mask, [], per_unit)
    summary["tortuosity_estimate"] = summary["tortuosity_bounds"] = None
    if result.tortuosity and result.phase_fractions:
        mean = sum(value * fraction for value, fraction in result.phase_fractions.items())

        def tortuosity(k: float | None) -> float | None:
            return None if k is None else mean / k if k else float("inf")

        estimates, bounds = result.estimate or {}, result.bounds or {}
        summary["tortuosity_estimate"] = {
            name: tortuosity(k) for name, k in estimates.items()
        } or None
        summary["tortuosity_bounds"] = {
            name: pair and (tortuosity(pair[1]), tortuosity(pair[0]))
            for name, pair in bounds.items()
        } or None
    if blocks:
        spreads = {
            name: subvolumes.spread([row[name] for row in blocks]) for name in result.iterations
        }
        summary["subvolumes"] = {"blocks": len(blocks), **spreads}
        summary["converged"] &= all(row["converged"] for row in blocks)
    return summary
