"""What ``lddm permeability`` does with one file."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from lddm.cli import flow_layout, output
from lddm.cli.folder import Folder, check_destination
from lddm.cli.reading import ReadOptions
from lddm.core.progress import begin
from lddm.core.ranks import Ranks
from lddm.core.threads import limit_threads, thread_share
from lddm.flow import work
from lddm.flow.fields import FlowField
from lddm.flow.measurement import block_rows, measure
from lddm.flow.plan import Plan
from lddm.flow.result import MILLIDARCY, Permeability, scaled
from lddm.io import overview, paraview, results, tables
from lddm.sample.blocks import check_count, spread
from lddm.sample.sample import Sample, between_plates
from lddm.sample.sampling import sampling, second_count

FLOW_VERSION = 1


@dataclass(frozen=True)
class FlowMeasurement:
    reading: ReadOptions
    pores: str
    options: dict[str, Any]
    """Those of `Plan.checked`."""
    blocks: int | None
    force: bool
    with_fields: bool

    describe, table_row = staticmethod(flow_layout.describe), staticmethod(flow_layout.table_row)

    def run(self, file: Path, out: Path | None, ranks: Ranks) -> dict[str, Any]:
        check_destination(out, self.force)
        pages = partial(self._pages, ranks)
        given, roles = self.reading.read_roles(file, {"pores": self.pores}, pages, ranks)
        plan = Plan.checked(len(given.pixel_size), **self.options)
        sample = between_plates(given.sample, plan.axes)
        shape = (int(ranks.sum(sample.shape[0])), *sample.shape[1:])
        check_count(shape, self.blocks or 1)
        with Folder(out, ranks, self.with_fields, given) if out else nullcontext() as folder:
            with limit_threads(thread_share(ranks.sharers)):
                result, blocks = self._solve(
                    sample, roles["pores"], plan, prod(shape), ranks, folder
                )
                counts = second_count(self.blocks or 1, shape)
                more = [
                    k for n in counts for k in block_rows(sample, roles["pores"], plan, n, ranks)
                ]
            summary: dict[str, Any] = _summary(result) | {
                "file": str(file),
                "shape": shape,
                "sides": plan.sides,
            }
            summary |= {
                "physical_pixel_size": sample.pixel_size,
                "length_unit": given.length_unit,
                "pixel_unit": sample.unit,
                **given.provenance,
            }
            summary["array_axes"] = {f"k{'xyz'[axis]}": len(shape) - 1 - axis for axis in plan.axes}
            if blocks:
                spreads = {
                    name: spread([row[name] for row in blocks]) for name in result.iterations
                }
                summary["subvolumes"] = {"blocks": len(blocks), **spreads}
                own, cells = result.within_mask or result, prod(shape) * (result.mask_fraction or 1)
                errors = {
                    k: sampling(blocks + more, k, getattr(own, k), shape, cells) for k in spreads
                }
                summary["sampling"] = {
                    k: v and vars(v.round(summary[k])) for k, v in errors.items()
                }
                if result.within_mask:
                    summary["within_mask"]["sampling"] = {
                        k: v and vars(v) for k, v in errors.items()
                    }
                summary["converged"] &= all(row["converged"] for row in blocks)
            if folder:
                folder.plot_scan(sample, result.greys, result.findings)
                if blocks and ranks.is_first:
                    whole = {name: summary[name] for name in result.iterations}
                    tables.write_rows(folder.path("subvolumes.csv"), blocks)
                    labels = (
                        "porosity",
                        "porosity",
                        f"permeability ({flow_layout.unit_of(summary)})",
                    )
                    tables.plot_blocks(folder.path("subvolumes.png"), blocks, whole, *labels)
                folder.finish(summary)
            elif blocks:
                output.notice("give --out for each block's K, and their plot")
        return summary

    def _solve(
        self,
        sample: Sample,
        pores: list[float],
        plan: Plan,
        size: int,
        ranks: Ranks,
        folder: Folder | None,
    ) -> tuple[Permeability, list[dict[str, Any]]]:
        writing = (work.PICTURES + work.WRITING * self.with_fields) * (folder is not None)

        def write(name: str, field: FlowField) -> None:
            begin(f"writing the results for {name}", writing * size)
            sides, header = sample.pixel_size, {"format": "flow", "version": FLOW_VERSION}
            header |= {"length_unit": "m" if sample.unit else None, "pixel_unit": sample.unit}
            cuts = overview.of_flow(field.pressure, field.velocity, sides, ranks)
            image = paraview.Image.on_cells(
                {"pressure": field.pressure}, {"velocity": field.velocity}, sides
            )
            save = partial(
                results.save_arrays, header=header, pressure=field.pressure, velocity=field.velocity
            )
            if folder:
                folder.write_fields(f"flow_{name[1]}", cuts, image, save)

        total = plan.work(sample.greys is not None)
        total += len(plan.axes) * (writing + work.SOLVE * bool(self.blocks))
        with output.solve_progress(plan.stop.tol, total * size) as progress:
            plan = replace(
                plan, stop=replace(plan.stop, progress=progress), sink=write if folder else None
            )
            result, doubts = measure(sample, pores, plan, ranks)
            for doubt in doubts:
                warnings.warn(doubt, stacklevel=1)
            return result, [
                *block_rows(sample, pores, plan, self.blocks, ranks)
            ] if self.blocks else []

    def _pages(self, ranks: Ranks, shape: tuple[int, ...]) -> range:
        """This rank's. It refuses from the header what could not fit, however few its pores."""
        pages = ranks.share(shape[0])
        Plan.checked(len(shape), **self.options).require_room((len(pages), *shape[1:]), 0, ranks)
        return pages


def _summary(result: Permeability) -> dict[str, Any]:
    summary = {key: value for key, value in vars(result).items() if key != "fields"}
    summary["within_mask"] = result.within_mask and _summary(result.within_mask)
    summary["millidarcies"] = result.millidarcies
    for key in ("specimen", "specimen_interval"):
        summary[f"{key}_millidarcies"] = (
            scaled(summary[key], 1 / MILLIDARCY) if result.unit else None
        )
    return summary
