"""What the report says, section by section."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from lddm.core import archive
from lddm.study.report import cuts, field_figures, line_figures, paper, trainings
from lddm.study.report.scoreboard import side_by_side
from lddm.study.report.tables import Tables
from lddm.study.running.run import Run

SPEED = Path("benchmarks", "speed.json")


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    table: pd.DataFrame | None = None
    figures: list[tuple[str, str, Figure]] = field(default_factory=list)
    """File name, caption and figure."""


def sections(run: Run, tables: Tables) -> Iterator[Section]:
    yield _findings(run, tables)
    board = tables["scoreboard"]
    ppno = run.settings.ppno.u
    ours = (
        "our own design, in two streams" if ppno.gated else "as `ppno` sets it, here with no gates"
    )
    yield Section(
        "Scoreboard",
        f"The paper's PPNO is its architecture as printed, and the gated PPNO is {ours}. A figure "
        "holds if it is no larger than the published one. "
        "The published models have 35 million parameters and trained for 16 hours on an A100; the "
        "sizes here are under Tile models. Our random draws and our stopping tolerance are not the "
        "paper's, and only its plain additive iteration is scored.",
        side_by_side(board),
    )
    yield _speed()
    yield Section(
        "How far k is from the truth",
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
        "specimens that nothing was fitted to. Every method finds the grey levels for itself. Cut "
        "cells are the learned links with their network switched off, at about the same cost; "
        "smoothed labels are cut cells after thresholding. Times include finding the levels, which "
        "on scans this small takes longer than a solve.",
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
        "the learned walls with their network switched off, and take their place on oblong cells.",
        tables["walls"],
    )
    own = tables["own_tests"]
    yield Section(
        "Tests of our own",
        "The paper does not claim these, and the scoreboard does not count them.",
        side_by_side(own),
    )
    tests = pd.concat([board, own])
    if not tests.held.all():
        yield Section(
            "What did not hold",
            "Each with its likely reason.",
            tests.loc[~tests.held, ["network", "claim", "ours", "reason"]],
        )
    yield Section(
        "Large domains",
        "Each PPNO runs the paper's Algorithm 1 with its two models; exact tiles is the same "
        "iteration with finite elements in their place. Anderson mixes earlier sweeps into each "
        "iterate, alternating Schwarz is the iteration of the paper's theorem, and the coarse "
        "level is a classical correction before each sweep. The corrector runs to its default "
        "tolerance. Ignores a is the solution for a uniform material. Times include set-up, and "
        "stages may have shared the machine.",
        tables["cases"],
    )
    yield from (_case(run, name) for name in paper.TITLES)
    yield _beyond(run, tables)
    yield from _tile_sections(run, tables)
    yield Section(
        "Robustness",
        "One rectangle, with one ingredient redrawn in each trial. The initial states are noise, "
        "and 'from first' is the largest distance of a result from the first trial's.",
        tables["robustness"],
        [
            (
                "robustness.png",
                "The final error of each trial.",
                line_figures.robustness(pd.read_csv(run.results / "robustness.csv")),
            )
        ],
    )
    yield Section(
        "Overlap and number of tiles",
        "The corrector's own tiles are patches of 3 by 3 nodes, so the overlap changes only the "
        "size of its domain here. 'Two-level, exact tiles' is the corrector's outer iteration and "
        "coarse space with the paper's tiles, and shows what overlap does to it.",
        tables["scaling"],
        [
            (
                "scaling.png",
                "Iterations against overlap (nine tiles), and against tiles (the paper's overlap).",
                line_figures.scaling(tables["scaling"]),
            )
        ],
    )
    if len(differences := cuts.differences(run.profile)):
        yield Section(
            "What was cut" if run.profile == "quick" else "Settings",
            f"Each setting that differs from the reference run's, the profile {cuts.REFERENCE}. "
            "Short trainings give larger errors than the shipped weights. Without schwarz.variants "
            "there is no alternating Schwarz and no coarse level. Where a case has printed_tiles, "
            "the paper's PPNO, which is the slower, solves a smaller domain of the same kind.",
            differences,
        )
    yield Section(
        "Trainings",
        "Each with the commit whose code it ran. The record has its settings and the hashes of "
        "that code.",
        trainings.trainings(run.data / "receipts"),
    )


def _findings(run: Run, tables: Tables) -> Section:
    fields, header = archive.read(run.results / "square/fields.safetensors", "fields")
    square = tables["cases"].query("case == 'square'").set_index("method")
    ours, printed, classical = (
        square.loc[name] for name in ("ppno", "printed", "corrector, network off")
    )
    held = tables["scoreboard"].groupby("network").held
    smaller = f", on a smaller square of {printed.domain_tiles:.0f} tiles,"
    return Section(
        "Findings",
        f"Joined over the {len(fields['origins'])} tiles of this square, the paper's PPNO"
        f"{smaller * int(printed.domain_tiles != ours.domain_tiles)} errs by "
        f"{printed.u:.3g} % in u and {printed.gradient_x:.3g} % in ∂u/∂x, and our gated PPNO by "
        f"{ours.u:.3g} % and {ours.gradient_x:.3g} %. Of the paper's {held.size()['ppno']} claims, "
        f"{held.sum()['printed']} hold with its own architecture and {held.sum()['ppno']} with "
        f"ours. Multigrid with no network solves the same square in {classical.seconds:.2g} s "
        f"against the gated PPNO's {ours.seconds:.3g} s, and errs by {classical.gradient_x:.1g} % "
        "in ∂u/∂x.",
        figures=[
            (
                "findings.jpg",
                "The large square: its grains, the gated PPNO's field and slope, and that slope's "
                "error against finite elements.",
                field_figures.at_a_glance(fields, header["tile"]),
            )
        ],
    )


def _speed() -> Section:
    measured = json.loads(SPEED.read_text(encoding="utf-8"))
    return Section(
        "Speed beside the fastest peer",
        "Seconds from a real volume to its conductivity within 0.1 %, set-up included, on one "
        "thread. The lead is the fastest peer's time over ours. Stages share the machine, so this "
        f"table is not from this run: make benchmark measured it ({measured['machine']}), as "
        "docs/performance.md describes. That speed is classical multigrid's.",
        pd.DataFrame(measured["rows"]).replace("`", "", regex=True),
    )


def _case(run: Run, name: str) -> Section:
    fields, header = archive.read(run.results / name / "fields.safetensors", "fields")
    case, tile = getattr(run.settings.cases, name), header["tile"]
    rows, cols = fields["u"].shape
    source = "from a user's image" if case.image else f"{case.grains} grains in the bounding box"
    return Section(
        paper.TITLES[name],
        f"{cols} by {rows} nodes, {source}, and "
        f"{len(fields['origins'])} tiles that overlap by {100 * case.overlap:g} %.",
        figures=[
            (
                f"{name}_setup.jpg",
                "Boundary values clockwise from the top left, microstructure and tiling.",
                field_figures.case_setup(fields, tile),
            ),
            (
                f"{name}_fields.jpg",
                "Reference, prediction and errors. Each error has its own colour scale; the "
                "corrector's field cannot be told from the reference by eye.",
                field_figures.case_fields(fields, tile),
            ),
            (
                f"{name}_convergence.png",
                "Iterative error, against the reference (solid), and successive error (dashed).",
                line_figures.convergence(pd.read_csv(run.results / name / "curves.csv")),
            ),
        ],
    )


def _beyond(run: Run, tables: Tables) -> Section:
    reference = "DOLFINx" if run.settings.labeller == "dolfinx" else "our own elements"
    figures = []
    for name, caption in paper.BEYOND.items():
        fields, _ = archive.read(run.results / name / "fields.safetensors", "fields")
        figures.append(
            (
                f"{name}.jpg",
                caption,
                field_figures.field_and_error(fields, run.settings.data.nodes - 1),
            )
        )
    return Section(
        "What the paper leaves",
        f"Errors against {reference}, with nothing trained anew and with Anderson's mixing. Exact "
        "tiles are the same run with the network switched off. Tiles that the disc cuts are always "
        "exact. The nonlinear square's iterations are Picard's linear solves. The network has "
        "learned no capacity, so it cannot serve inside a time step, and each tile there is exact. "
        "Finite volumes are lddm.evolve, whose error includes that between the two schemes.",
        tables["beyond"],
        figures,
    )


def _tile_sections(run: Run, tables: Tables) -> Iterator[Section]:
    data, training = run.settings.data, run.settings.training
    seen = "the user's images" if data.images else f"Voronoi tiles of {data.grains} grains"
    curves = {p.stem: pd.read_csv(p) for p in sorted((run.results / "curves").glob("*.csv"))}
    fields, header = archive.read(run.results / "compare/fields.safetensors", "fields")
    yield Section(
        "Tile models",
        f"Errors over {data.test} test tiles of {data.nodes}² nodes, and the median time for one. "
        f"Each model for u took {training.steps} steps of {training.batch} tiles with "
        f"{training.loads} load(s) each, drawn from "
        f"{data.train}. A PPNO's gradient comes from its second model, and every other from u. "
        "The corrector's rows include its set-up. Labels are stored in float32, which sets the "
        "floor that the exact solve shows.",
        tables["tiles"],
        [
            ("training.png", "Validation error during training.", line_figures.training(curves)),
            (
                "median_tile.jpg",
                "The test tile on which the gated PPNO has its median error.",
                field_figures.median_tile(fields, header["labels"][0]),
            ),
        ],
    )
    yield Section(
        "Resolution",
        f"The weights trained at {data.nodes}² nodes, on the same continuous samples at other "
        "resolutions. With fixed kernels the network is an ordinary U-Net. The retrained model for "
        f"u, where there is one, took {run.settings.resolution.steps} steps at each resolution, "
        "and its gradient is that of its u.",
        tables["resolution"],
        [
            (
                "resolution.png",
                "Mean error against resolution.",
                line_figures.errors_against(tables["resolution"], "nodes", "nodes a side"),
            )
        ],
    )
    fields, header = archive.read(run.results / "generalisation/fields.safetensors", "fields")
    yield Section(
        "Other microstructures",
        f"The PPNOs saw only {seen}. The corrector trained on its "
        "own draws of Voronoi grains of many sizes and of multi-phase textures, so for it only "
        "the graded, hexagonal and fibre families are new.",
        tables["generalisation"],
        [
            (
                "generalisation.png",
                "Mean error by family.",
                line_figures.errors_against(tables["generalisation"], "family", "family, grains"),
            ),
            (
                "gallery.jpg",
                "The tile of each family on which the gated PPNO has its median error.",
                field_figures.gallery(fields, header["labels"]),
            ),
        ],
    )
