"""What the report says, section by section, in the paper's order."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lddm.core import archive
from lddm.reporting.pages import Section, Tables
from lddm.study.report import field_figures, line_figures, paper
from lddm.study.report.scoreboard import side_by_side
from lddm.study.shared.inputs.settings import BASELINES, Run

HEADINGS = {
    "u_median": "u, median (%)",
    "u_least": "u, least (%)",
    "u_worst": "u, worst (%)",
    "paper_u": "published u (%)",
    "paper_parameters": "published parameters",
    "sees": "nodes that it sees",
    "from_first": "from first (%)",
    "boundary_ratio": "∇u, boundaries over grains",
    "ours": "here",
    "iterations": "sweeps",
    "to_published": "seconds to the published errors",
    "milliseconds": "ms",
    "learning_rate": "learning rate",
    "processor_minutes": "processor minutes",
}


def sections(run: Run, tables: Tables) -> Iterator[Section]:
    yield _findings(run, tables)
    yield Section(
        "Scoreboard",
        "The paper's PPNO is its architecture as its equations give it, and the gated PPNO is our "
        "own design. Where the paper makes a claim in words alone, the limit is ours. The "
        "published models have 35 million parameters and trained for 16 hours on an A100; the "
        "sizes here are under Tile models. Our random draws and our stopping tolerance are not "
        "the paper's, and only its plain additive iteration is scored.",
        side_by_side(tables["scoreboard"]),
    )
    yield _tile_models(run, tables)
    yield from _other_tiles(run, tables)
    yield Section(
        "Large domains",
        "Each network runs the paper's plain Algorithm 1, and exact tiles is the same iteration "
        "with finite elements in its place. Any alternating rows are the iteration of the paper's "
        "theorem. PyAMG is classical multigrid on the whole domain, and ignores a is its solution "
        "for a uniform material. Times include set-up and the gradient, but not a first call's "
        "loading, and stages may have shared the machine. The last column is the time to the first "
        "sweep whose errors in u and ∂u/∂x are both within the published ones, which only the "
        "reference can show. It needs schwarz.gradient_curves, and is an upper bound beyond the "
        "eighth sweep, where few gradients are taken.",
        tables["cases"],
    )
    yield from (_case(run, name) for name in paper.TITLES)
    trials = pd.read_csv(run.results / "robustness.csv")
    yield Section(
        "Robustness",
        "One rectangle, with one ingredient redrawn in each trial. The initial states are noise, "
        "and 'from first' is the largest distance of a result from the first trial's.",
        tables["robustness"],
        [("robustness.png", "The final error of each trial.", line_figures.robustness(trials))],
    )
    yield Section(
        "Tests of our own",
        "These go beyond what the paper shows, and the scoreboard does not count them.",
        side_by_side(tables["own_tests"]),
    )
    if not (tests := pd.concat([tables["scoreboard"], tables["own_tests"]])).held.all():
        failed = tests.loc[~tests.held, ["network", "claim", "ours", "reason"]]
        yield Section("What did not hold", "Each with its likely reason.", failed)
    yield Section(
        "The scored weights",
        "How each model above was trained. A step takes a batch of tiles, each with that many "
        "loads. The models named printed are the paper's PPNO, and those named ppno the gated one.",
        tables["weights"],
    )
    if run.profile in run.parameters.score_committed:
        yield _short_trainings(run)


def _findings(run: Run, tables: Tables) -> Section:
    fields, header = archive.read(run.results / "square/fields.safetensors", "fields")
    square = tables["cases"].query("case == 'square'").set_index("method")
    ours, printed, classical = (square.loc[name] for name in ("ppno", "printed", "PyAMG"))
    held, whose = tables["scoreboard"].groupby("network").held, ""
    if profile := run.parameters.score_committed.get(run.profile):
        whose = (
            f"These are the committed weights of the profile {profile}, which were trained "
            "earlier. This run has scored them afresh, on new tiles and on the cases. "
        )
    return Section(
        "Findings",
        f"{whose}Joined over the {len(fields['origins'])} tiles of this square, the paper's PPNO "
        f"errs by {printed.u:.3g} % in u and {printed.gradient_x:.3g} % in ∂u/∂x, and our gated "
        f"PPNO by {ours.u:.3g} % and {ours.gradient_x:.3g} %. They take {printed.seconds:.3g} and "
        f"{ours.seconds:.3g} s. PyAMG's classical multigrid takes {classical.seconds:.2g} s, and "
        f"errs by {classical.gradient_x:.1g} % in ∂u/∂x. Of the paper's {held.size()['ppno']} "
        f"claims, {held.sum()['printed']} hold with its own architecture and {held.sum()['ppno']} "
        "with ours.",
        figures=[
            (
                "findings.jpg",
                "The large square: its grains, the field and the slope of the paper's PPNO, and "
                "that slope's error against finite elements.",
                field_figures.at_a_glance(fields, header["tile"]),
            )
        ],
    )


def _tile_models(run: Run, tables: Tables) -> Section:
    data, table = run.settings.data, tables["tiles"]
    fields, header = archive.read(run.results / "compare/fields.safetensors", "fields")
    partial = table.method[table.method.isin(BASELINES) & (table.sees < data.nodes)].map(
        paper.shown
    )
    resampled = (
        f" At this size the {' and the '.join(partial)} cannot take every node, and see a coarser "
        "grid. The rows of FEM on coarser grids show how much such a grid loses."
    )
    seen = table.sees.map(lambda side: f"{side:.0f}²", na_action="ignore")
    return Section(
        "Tile models",
        f"Mean errors over {data.test:,} test tiles of {data.nodes}² nodes, and the time for one. "
        "The baselines have the inputs, the tiles, the loss and the optimiser of the paper's PPNO, "
        f"and a learning rate each.{resampled if len(partial) else ''} A PPNO's gradient comes "
        "from its second model, and every other from u. Labels are stored in float32, which sets "
        "the floor that the exact solve shows.",
        table.assign(sees=seen),
        [
            (
                "training.png",
                "Validation error during the training of the scored weights.",
                line_figures.training(_curves(run, run.results / "scored")),
            ),
            (
                "median_tile.jpg",
                "The test tile on which the paper's PPNO has its median error.",
                field_figures.median_tile(fields, header["labels"][0]),
            ),
        ],
    )


def _curves(run: Run, folder: Path) -> Tables:
    names = [*(name for name, _ in run.settings.models), *run.parameters.models]
    return {name: pd.read_csv(folder / f"{name}.csv") for name in names}


def _other_tiles(run: Run, tables: Tables) -> Iterator[Section]:
    data, steps = run.settings.data, tables["weights"].set_index("model").steps["printed_retrained"]
    yield Section(
        "Resolution",
        "The same continuous samples at each resolution. The retrained rows are the paper's test: "
        f"a model for u was trained at each, here for {steps:,} steps, and its gradient is that "
        f"of its u. The others are the weights trained at {data.nodes}² nodes. With fixed kernels "
        "the network is an ordinary U-Net.",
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
        f"Mean errors over {run.settings.generalisation.samples} tiles of each family, which is "
        "named with its number of grains. Each network was trained on one kind of tile alone.",
        tables["generalisation"],
        [
            (
                "generalisation.png",
                "Mean error by family.",
                line_figures.errors_against(tables["generalisation"], "family", "family, grains"),
            ),
            (
                "gallery.jpg",
                "The tile of each family on which the paper's PPNO has its median error.",
                field_figures.gallery(fields, header["labels"]),
            ),
        ],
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
                "Reference, prediction and errors. Each error has its own colour scale.",
                field_figures.case_fields(fields, tile),
            ),
            (
                f"{name}_convergence.png",
                "Iterative error, against the reference (solid), and successive error (dashed).",
                line_figures.convergence(pd.read_csv(run.results / name / "curves.csv")),
            ),
        ],
    )


def _short_trainings(run: Run) -> Section:
    curves = _curves(run, run.results / "curves")
    rows = [
        {"model": name, "steps": curve.step.iloc[-1]}
        | {
            f"{when} (%)": 100 * curve.validation.iloc[k]
            for when, k in (("at first", 0), ("at last", -1))
        }
        for name, curve in curves.items()
    ]
    return Section(
        "This run's short trainings",
        "Every network was also trained from scratch in this run, to show that the training works. "
        "These are its validation errors, in u or for a gradient model in ∇u. So few steps say "
        "nothing of what a network can do, and no verdict rests on them.",
        pd.DataFrame(rows),
        [
            (
                "short_trainings.png",
                "Validation error during those steps.",
                line_figures.training(curves),
            )
        ],
    )
