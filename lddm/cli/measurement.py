"""What ``lddm conductivity`` does with one file."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from lddm.cli import layout, output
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
from lddm.io.sampling_picture import plot_sampling
from lddm.sample.blocks import check_count, spread
from lddm.sample.sample import Sample, between_plates, resized
from lddm.sample.sampling import COUNTS, second_count


@dataclass(frozen=True)
class Measurement:
    reading: ReadOptions
    options: dict[str, Any]
    """Those of `Plan.checked`."""
    blocks: int | None
    sampling: bool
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
        check_count(shape, self.blocks or 1)
        check_count(shape, max(COUNTS) * self.sampling, "sampling")
        with Folder(out, ranks, self.with_fields, given) if out else nullcontext() as folder:
            with limit_threads(thread_share(ranks.sharers)):
                result, blocks, sized = self._solve(sample, plan, prod(shape), ranks, folder)
                if sized or blocks:
                    counts = [] if sized else second_count(self.blocks or 1, shape)
                    more = [
                        k for n in counts for k in subvolumes.block_rows(sample, plan, n, ranks)
                    ]
                    result = subvolumes.with_sampling(result, sized or blocks + more, shape)
            # The surface is per unit of the file, though the fields are per pixel width.
            summary = _summary(result, blocks, pixel[0] / given.sample.pixel_size[0])
            summary |= {"file": str(file), "shape": shape, "pixel_size": pixel}
            summary |= given.size | {"sides": plan.sides, "refine": plan.refine}
            summary["array_axes"] = {f"k{'xyz'[axis]}": len(shape) - 1 - axis for axis in plan.axes}
            for axis in (name[1] for name in result.iterations if summary[name] == 0):
                output.notice(f"the sample is blocked along {axis}: no conducting path crosses it")
            if folder:
                _plot(folder, result, sample, blocks, ranks)
                if sized and ranks.is_first:
                    tables.write_rows(folder.path("sampling.csv"), sized)
                    plot_sampling(folder.path("sampling.png"), sized, summary)
                folder.finish(summary)
            elif blocks or sized:
                output.notice("give --out for each block's k, and their plot")
        return summary

    describe, table_row = staticmethod(layout.describe), staticmethod(layout.table_row)

    def _solve(
        self, sample: Sample, plan: Plan, size: int, ranks: Ranks, folder: Folder | None
    ) -> tuple[Conductivity, list[dict[str, Any]], list[dict[str, Any]]]:
        """The whole sample, of ``size`` cells; its subvolumes; and its blocks of several sizes."""
        ndim = len(sample.shape)
        writing = (work.PICTURES + work.WRITING * self.with_fields) * (folder is not None)
        size *= plan.refine**ndim

        def write(name: str, solution: Solution, cells: dict[str, Any]) -> None:
            begin(f"writing the results for {name}", writing * size)
            if folder:
                sides = [side / plan.refine for side in sample.pixel_size]
                folder.write_solution(f"load_{name[1]}", solution, cells, sides)

        total = plan.work(sample.greys is not None)
        total += len(plan.axes) * (writing + work.SOLVE * (bool(self.blocks) + 2 * self.sampling))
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
            return (
                result,
                [*blocks],
                subvolumes.rows_by_size(sample, plan, ranks) if self.sampling else [],
            )

    def _pages(self, ranks: Ranks, shape: tuple[int, ...]) -> range:
        """This rank's. It refuses from the header what could not fit, however little conducts."""
        pages = ranks.share(shape[0])
        Plan.checked(shape, **self.options).require_room((len(pages), *shape[1:]), ranks, share=0)
        return pages


def _plot(
    folder: Folder, result: Conductivity, sample: Sample, blocks: list[dict[str, Any]], ranks: Ranks
) -> None:
    folder.plot_scan(sample, result.greys, result.findings)
    if blocks and ranks.is_first:
        whole = {name: getattr(result, name) for name in result.iterations}
        tables.write_rows(folder.path("subvolumes.csv"), blocks)
        tables.plot_blocks(
            folder.path("subvolumes.png"),
            blocks,
            whole,
            "mean_a",
            "mean conductivity",
            "effective conductivity",
        )


def _summary(result: Conductivity, blocks: list[dict[str, Any]], per_unit: float) -> dict[str, Any]:
    summary = {
        k: v for k, v in vars(result).items() if k not in ("solutions", "unresolved", "_find_areas")
    }
    areas = result.interface_areas
    summary["interface_areas"] = areas and {
        f"{a:.10g}:{b:.10g}": per_unit * v for (a, b), v in areas.items()
    }
    summary["sampling"] = result.sampling and {k: v and vars(v) for k, v in result.sampling.items()}
    summary["surface_area"] = result.surface_area and result.surface_area * per_unit
    summary["within_mask"] = result.within_mask and _summary(result.within_mask, [], per_unit)
    if blocks:
        spreads = {name: spread([row[name] for row in blocks]) for name in result.iterations}
        summary["subvolumes"] = {"blocks": len(blocks), **spreads}
        summary["converged"] &= all(row["converged"] for row in blocks)
    return summary
