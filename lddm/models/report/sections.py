"""What the report says, section by section."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from lddm.core import archive
from lddm.models.report.tables import BEYOND
from lddm.models.shared.settings import Run
from lddm.reporting.pages import Section, Tables
from lddm.reporting.pictures import colour_limits, panel_grid, show, show_error
from lddm.reporting.plots import lines, panels, with_legend

HEADINGS = {
    "k": "error in k (%)",
    "k_median": "median (%)",
    "k_worst": "worst (%)",
    "null": "no value (%)",
    "covered": "inside the interval (%)",
    "width": "its median width (%)",
    "cost": "time, in plain solves",
    "overlap": "overlap (%)",
    "network_tiles": "tiles by the network",
    "exact_tiles": "exact tiles",
}
_COLOURS = {
    "gated PPNO": "#d55e00",
    "corrector": "#0072b2",
    "exact tiles": "#009e73",
    "two-level": "#e69f00",
}
_CURVES = {
    "estimate": "estimate: error in k",
    "specimen": "links: error in k",
    "walls": "walls: error in K",
    "corrector": "corrector: error left by an iteration",
}


def sections(run: Run, tables: Tables) -> Iterator[Section]:
    yield Section(
        "Overview",
        "The estimate gives the exact conductivity k of a segmented image. The learned links and "
        "the learned walls give k and the permeability of the specimen in a grey scan. The "
        "corrector is a learned multigrid for images. A plain solve, which is the unit of time, is "
        "one solve on the voxels.",
    )
    yield Section(
        "The estimate of k",
        "Errors against the exact value for the image, which is the limit of refinement, on "
        "generated test tiles of rocks, electrodes, foams, fibres and cracks. 'On the voxels' is "
        "the finite-volume value that other tools print. 'Best constant' is the estimate with its "
        "network switched off. It and Richardson's extrapolation of the lower bound each have one "
        "number fitted to the training tiles. On tiles this small, overheads hide some of the cost "
        "of refining.",
        tables["estimate"],
    )
    yield Section(
        "From a grey scan to the specimen",
        "Errors against the smooth specimen's own conductivity, on simulated scans of generated "
        "specimens that were neither trained nor calibrated on. Every method finds the grey levels "
        "for itself. Cut cells are the learned links with their network switched off, at about the "
        "same cost; smoothed labels are cut cells after thresholding. Times include finding the "
        "levels, which on scans this small takes longer than a solve.",
        tables["specimen"],
    )
    yield Section(
        "Sound and faulty scans",
        "The same scans by their kind. A faulty one has rings, clipping, a halo, shine-through or "
        "another artefact, which every method sees after our correction of it.",
        tables["specimen_scans"],
    )
    yield Section(
        "From a grey scan to the permeability",
        "The same for the specimen's permeability, with mirror sides. Walls between the voxels are "
        "the learned walls with their network switched off, and take their place on anisotropic "
        "cells. One check, which withholds a scan whose solid is a few specks, was written after "
        "these scans had been seen.",
        tables["walls"],
    )
    side = run.settings.images.side
    yield Section(
        "The corrector",
        f"The learned multigrid of method='corrector' on images of {side}² pixels, to its default "
        "tolerance, as the mean over each family. It trained on its own draws of Voronoi grains "
        "and of multi-phase textures, so the graded, hexagonal and fibre families are new to it. "
        "Times include its set-up.",
        tables["corrector"],
    )
    yield _beyond(run, tables)
    yield Section(
        "Overlap and number of tiles",
        "Algorithm 1 with the shipped gated PPNO, and its variants in lddm.solve. Anderson mixes "
        "earlier sweeps into each iterate, alternating Schwarz solves the tiles in turn, and the "
        "coarse level is a classical correction before each sweep. The corrector's own tiles are "
        "patches of 3 by 3 nodes, so the overlap changes only the size of its domain. 'Two-level, "
        "exact tiles' is the corrector's outer iteration and coarse space with the paper's tiles.",
        tables["scaling"],
        [
            (
                "scaling.png",
                "Iterations against overlap (nine tiles), and against tiles (the paper's overlap).",
                _scaling(tables["scaling"]),
            )
        ],
    )
    yield Section(
        "Training",
        "Each network's error on its validation data, as a fraction.",
        figures=[("training.png", "Validation error during training.", _training(run))],
    )


def _beyond(run: Run, tables: Tables) -> Section:
    reference = "DOLFINx" if run.settings.labeller == "dolfinx" else "our own elements"
    return Section(
        "The shipped PPNO on what the paper leaves",
        f"Errors against {reference}, with nothing trained anew and with Anderson's mixing. Exact "
        "tiles are the same run with the network switched off. Tiles that the disc cuts are always "
        "exact. The nonlinear square's iterations are Picard's linear solves. The network has "
        "learned no capacity, so it cannot serve inside a time step, and each tile there is exact. "
        "Finite volumes are lddm.evolve, whose error includes that between the two schemes.",
        tables["beyond"],
        [(f"{name}.jpg", caption, _field_and_error(run, name)) for name, caption in BEYOND.items()],
    )


def _field_and_error(run: Run, name: str) -> Figure:
    fields, header = archive.read(run.results / name / "fields.safetensors", "fields")
    (figure, ((grains, u, error),)), tile = panel_grid(1, 3), header["tile"]
    show(grains, fields["a"], "Microstructure a", tile, "cividis")
    show(u, fields["u"], "u: reference", tile, "viridis", colour_limits(fields["u"]))
    show_error(error, fields["error"], "error in u", tile)
    return figure


def _scaling(table: pd.DataFrame) -> Figure:
    figure, both = panels(2)
    for axes, key in zip(both, ("overlap", "tiles"), strict=True):
        lines(axes, table[table.varied == key], key, "iterations", _COLOURS, marker="o")
        axes.set(xlabel=HEADINGS.get(key, key), ylabel="iterations", yscale="log")
    return with_legend(figure)


def _training(run: Run) -> Figure:
    figure, found = panels(len(_CURVES))
    for axes, (name, label) in zip(found, _CURVES.items(), strict=True):
        curve = pd.read_csv(run.results / "curves" / f"{name}.csv")
        axes.semilogy(curve.step, curve.validation)
        axes.set(xlabel="step", title=label)
    return figure
