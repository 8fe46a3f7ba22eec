"""What ``lddm electrode`` does with one file."""

import json
import warnings
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

from lddm.cli import output
from lddm.cli.folder import Folder, check_destination
from lddm.cli.layout import Summary, cells_word, listed_findings, scan_lines, spelt
from lddm.cli.reading import ReadOptions
from lddm.core.errors import InputError, OptionWarning
from lddm.core.ranks import Ranks
from lddm.electrodes.measurement import WORK, measure, require_room
from lddm.electrodes.result import Electrode
from lddm.geometry.phase_maps import describe_greys
from lddm.io import electrode_pictures, tables
from lddm.linear.cg import Stop

_NUMBERS = (
    *("porosity", "active_fraction", "binder_fraction", "specific_area", "particle_radius"),
    *("tortuosity", "tortuosity_on_voxels", "electrode_tortuosity", "transport_efficiency"),
    *("cut_off_from_electrolyte", "cut_off_from_collector", "thickness", "unit"),
)


@dataclass(frozen=True)
class ElectrodeMeasurement:
    reading: ReadOptions
    roles: dict[str, str | None]
    through: str | None
    stop: Stop
    side: str
    keep_capacity: bool
    force: bool

    def run(self, file: Path, out: Path | None, ranks: Ranks) -> dict[str, Any]:
        check_destination(out, self.force)
        given, roles = self.reading.read_roles(file, self.roles, _pages, ranks)
        sample = given.sample
        with output.solve_progress(self.stop.tol, WORK * prod(sample.shape)) as progress:
            result, doubts = measure(
                sample, roles, self.through, replace(self.stop, progress=progress)
            )
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=1)
        summary = {
            k: v for k, v in vars(result).items() if k not in ("particle_radii", "interface_areas")
        }
        summary["interface_areas"] = {
            f"{a:.10g}:{b:.10g}": v for (a, b), v in result.interface_areas.items()
        }
        summary |= {
            "transport_efficiency": result.transport_efficiency,
            "particles": len(result.particle_radii),
        }
        shape = [*sample.shape]
        shape[-1 - "xyz".index(result.through)] = len(result.profiles["depth"])
        summary |= {
            "file": str(file),
            "shape": tuple(shape),
            "physical_pixel_size": sample.pixel_size,
        }
        summary |= {
            "pixel_unit": sample.unit,
            **given.provenance,
            "greys": describe_greys(sample),
            **self._models(result, bool(out)),
        }
        if out:
            with Folder(out, ranks, False, given) as folder:
                folder.plot_scan(sample, summary["greys"], result.findings)
                layers = zip(*result.profiles.values(), strict=True)
                tables.write_rows(
                    folder.path("profiles.csv"),
                    [dict(zip(result.profiles, k, strict=True)) for k in layers],
                )
                tables.write_rows(
                    folder.path("particles.csv"),
                    [{"radius": k} for k in result.particle_radii],
                    ["radius"],
                )
                electrode_pictures.plot_profiles(folder.path("profiles.png"), result)
                electrode_pictures.plot_radii(folder.path("particles.png"), result)
                for name in filter(summary.get, ("pybamm", "bpx")):
                    folder.path(f"{name}.json").write_text(
                        json.dumps(summary[name], indent=1) + "\n"
                    )
                if notes := summary["left_to_you"]:
                    folder.path("left-to-you.txt").write_text("\n".join(notes) + "\n")
                folder.finish(summary)
        return summary

    def _models(self, result: Electrode, are_wanted: bool) -> dict[str, Any]:
        try:
            models = {"pybamm": result.pybamm(self.side), "bpx": result.bpx(self.keep_capacity)}
            return models | {"left_to_you": result.left_to_you()}
        except InputError as error:
            warnings.warn(
                f"there is no pybamm.json or bpx.json: {error}" if are_wanted else str(error),
                OptionWarning,
                stacklevel=1,
            )
            return {"pybamm": None, "bpx": None, "left_to_you": None}

    def describe(self, summary: Summary, is_batch: bool, out: Path | None) -> str:
        unit = summary["unit"] or (
            cells_word(summary)[:-1] if summary["physical_pixel_size"][0] == 1 else "unit"
        )
        lines = {"file": summary["file"]} if is_batch else {}
        for kind, size in output.size_of(summary["shape"]).items():
            lines[kind] = f"{size}, from the separator along {summary['through']}"
        lines |= output.cell_of(summary) | scan_lines(summary)
        shares = {"pores": "porosity", "active": "active_fraction", "binder": "binder_fraction"}
        lines["fractions"] = ", ".join(f"{name} {summary[key]:.2%}" for name, key in shares.items())
        lines["area"] = (
            f"{summary['specific_area']:.4g} per {unit}, between the active material and the open "
            "pores"
        )
        if means := summary["particle_radius_means"]:
            lines["radius"] = (
                f"{means['area']:.4g} {unit} by area; {means['number']:.4g} by number and "
                f"{means['volume']:.4g} by volume, of {summary['particles']:,} particles"
            )
        whose = f"on the {cells_word(summary)}"
        if span := summary["tortuosity_interval"]:
            whose = f"for the specimen, in {spelt(span, 4)}"
        lines["tortuosity"] = f"{summary['tortuosity']:.4g} through the thickness, {whose}"
        lines["by impedance"] = f"{summary['electrode_tortuosity']:.4g}, the electrode tortuosity"
        lines["efficiency"] = (
            f"{summary['transport_efficiency']:.4g}, the porosity over the tortuosity"
        )
        lines["cut off"] = (
            "{cut_off_from_electrolyte:.2%} of the active material from the electrolyte, "
            "{cut_off_from_collector:.2%} from the collector".format(**summary)
        )
        if summary["is_section"]:
            lines["section"] = "these are the values of its plane, and not those of the electrode"
        elif out and summary["left_to_you"]:
            lines["cell models"] = "left-to-you.txt says what pybamm.json and bpx.json do not give"
        lines |= {} if summary["converged"] else {"solver": "NOT CONVERGED"}
        return output.aligned(lines | ({"written to": str(out)} if out else {})) + "\n" * is_batch

    def table_row(self, summary: Summary) -> dict[str, Any]:
        row = {"file": summary["file"], "shape": "x".join(map(str, summary["shape"]))}
        row |= {key: summary[key] for key in _NUMBERS}
        row["tortuosity_low"], row["tortuosity_high"] = summary["tortuosity_interval"] or (
            None,
            None,
        )
        return row | {
            "findings": listed_findings(summary),
            "converged": summary["converged"],
            "error": "",
        }


def _pages(shape: tuple[int, ...]) -> range:
    require_room(shape)
    return range(shape[0])
