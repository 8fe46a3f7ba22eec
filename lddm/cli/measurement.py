"""What ``lddm conductivity`` does with one file."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from lddm.cli import output
from lddm.cli.folder import Folder, check_destination
from lddm.cli.reading import ReadOptions
from lddm.conduction import work
from lddm.conduction.effective import subvolumes
from lddm.conduction.effective.measurement import measure
from lddm.conduction.effective.plan import Plan
from lddm.conduction.effective.result import Conductivity
from lddm.conduction.problem.definition import refined
from lddm.conduction.problem.solution import Solution
from lddm.core.arrays import guarding_range
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.core.threads import limit_threads, thread_share
from lddm.io import tables
from lddm.io.histogram import plot_histogram
from lddm.io.scan_picture import cut_scan, plot_scan
from lddm.sample.sample import Sample, between_plates, resized


@dataclass(frozen=True)
class Measurement:
    reading: ReadOptions
    options: dict[str, Any]
    """Those of `Plan.checked`."""
    blocks: int | None
    force: bool
    with_fields: bool

    @guarding_range()
    def run(self, file: Path, out: Path | None, ranks: Ranks) -> dict[str, Any]:
        """Solve, write ``out``, and return the summary."""
        check_destination(out, self.force)
        given = self.reading.read(file, partial(self._pages, ranks), ranks)
        plan, pixel = Plan.checked(given.sample.voxels, **self.options), given.pixel_size
        sample = resized(between_plates(given.sample, plan.axes), pixel)
        shape = (int(ranks.sum(sample.shape[0])), *sample.shape[1:])
        subvolumes.check_count(shape, self.blocks or 1)
        with Folder(out, ranks, self.with_fields, given) if out else nullcontext() as folder:
            with limit_threads(thread_share(ranks.sharers)):
                result, blocks = self._solve(sample, plan, prod(shape), ranks, folder)
            # The surface is per unit of the file, though the fields are per pixel width.
            summary = _summary(result, blocks, pixel[0] / given.sample.pixel_size[0])
            summary |= {"file": str(file), "shape": shape, "pixel_size": pixel}
            summary |= given.size | {"sides": plan.sides, "refine": plan.refine}
            summary["array_axes"] = {f"k{'xyz'[axis]}": len(shape) - 1 - axis for axis in plan.axes}
            for axis in (name[1] for name in result.iterations if summary[name] == 0):
                output.notice(f"the sample is blocked along {axis}: no conducting path crosses it")
            if folder:
                _plot(folder, result, sample, blocks, ranks)
                folder.finish(summary)
            elif blocks:
                output.notice("give --out for each block's k, and their plot")
        return summary

    def _solve(
        self, sample: Sample, plan: Plan, size: int, ranks: Ranks, folder: Folder | None
    ) -> tuple[Conductivity, list[dict[str, Any]]]:
        """The whole sample, of ``size`` cells, and any blocks."""
        ndim = len(sample.shape)
        writing = (work.PICTURES + work.WRITING * self.with_fields) * (folder is not None)
        size *= plan.refine**ndim

        def write(name: str, solution: Solution, cells: dict[str, Any]) -> None:
            begin(f"writing the results for {name}", writing * size)
            if folder:
                sides = [side / plan.refine for side in sample.pixel_size]
                folder.write_solution(f"load_{name[1]}", solution, cells, sides)

        total = plan.work(sample.greys is not None)
        total += len(plan.axes) * (writing + work.SOLVE * bool(self.blocks))
        with output.solve_progress(plan.stop.tol, total * size) as progress:
            plan = replace(plan, stop=replace(plan.stop, progress=progress))
            kept: Any = {"sink": write} if ndim == 3 else {"keep_fields": True}
            result, doubts = measure(sample, replace(plan, **kept) if folder else plan, ranks)
            for doubt in doubts:
                warnings.warn(doubt, stacklevel=1)
            for name, solution in zip(result.iterations, result.solutions, strict=False):
                cells = {"a": refined(sample.conductivity(solution.u.dtype), plan.refine, ndim)}
                if name in result.unresolved:
                    cells["unresolved"] = result.unresolved[name]
                write(name, solution, cells)
            blocks = subvolumes.block_rows(sample, plan, self.blocks, ranks) if self.blocks else ()
            return result, list(blocks)

    def _pages(self, ranks: Ranks, shape: tuple[int, ...]) -> range:
        """This rank's. It refuses from the header what could not fit, however little conducts."""
        pages = ranks.share(shape[0])
        Plan.checked(shape, **self.options).require_room((len(pages), *shape[1:]), ranks, share=0)
        return pages


def _plot(
    folder: Folder, result: Conductivity, sample: Sample, blocks: list[dict[str, Any]], ranks: Ranks
) -> None:
    if result.greys and sample.greys is not None:
        cuts = cut_scan(sample.greys, scan := sample.segmentation.scan, result.findings)
        if ranks.is_first:
            plot_scan(
                folder.path("findings.png"), cuts, scan, result.findings, sample.pixel_size[::-1]
            )
            plot_histogram(folder.path("histogram.png"), scan.calibration.histogram, result.greys)
    if blocks and ranks.is_first:
        whole = {name: getattr(result, name) for name in result.iterations}
        tables.write_rows(folder.path("subvolumes.csv"), blocks)
        tables.plot_blocks(folder.path("subvolumes.png"), blocks, whole)


def _summary(result: Conductivity, blocks: list[dict[str, Any]], per_unit: float) -> dict[str, Any]:
    summary = {k: v for k, v in vars(result).items() if k not in ("solutions", "unresolved")}
    summary["surface_area"] = result.surface_area and result.surface_area * per_unit
    summary["within_mask"] = result.within_mask and _summary(result.within_mask, [], per_unit)
    if blocks:
        spreads = {
            name: subvolumes.spread([row[name] for row in blocks]) for name in result.iterations
        }
        summary["subvolumes"] = {"blocks": len(blocks), **spreads}
        summary["converged"] &= all(row["converged"] for row in blocks)
    return summary
