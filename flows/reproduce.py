"""The reproduction flow: a project's stages, its tables as artifacts, and its regression check."""

import csv
from pathlib import Path

import flows  # Switches telemetry off before Prefect loads.

# isort: split
from prefect import flow
from prefect.artifacts import create_table_artifact

from flows.regression import check_against_last_good
from lddm.core.errors import InputError
from lddm.pipeline.checkout import Checkout, StageFailed
from lddm.pipeline.stages import run_graph

PROJECTS = {"study": ".", "models": "models"}


@flow(name="lddm")
def reproduce(
    profile: str | None = None,
    targets: list[str] | None = None,
    jobs: int = 2,
    scheduler: str | None = None,
    regression_tolerance: float | None = None,
    checkout: str | None = None,
    project: str = "study",
) -> None:
    """Bring the paper's study, or the shipped models, up to date.

    Args:
        profile: A profile of params.yaml; by default the one that it selects.
        targets: Stages to reach, with all that they need; by default every stage.
        jobs: How many stages may run at once.
        scheduler: The address of a Dask scheduler whose workers share the checkout.
        regression_tolerance: Fail if an error exceeds the last good run's by this fraction.
        checkout: The checkout's path, as the workers see it too; by default this one.
        project: "study" for the top-level dvc.yaml, or "models" for that in models/.
    """
    if jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    if regression_tolerance is not None and not regression_tolerance >= 0:
        raise InputError(f"regression_tolerance must not be negative, as {regression_tolerance} is")
    if project not in PROJECTS:
        raise InputError(f"project is {project!r}; choose from {', '.join(PROJECTS)}")
    place = Checkout(Path(checkout or flows.CHECKOUT, PROJECTS[project]).resolve())
    with place.exclusive("run"):
        graph = place.graph(targets)
        profile = place.select_profile(profile)
        run_graph(place, graph, jobs, scheduler)
        if outdated := place.outdated(list(graph)):
            raise StageFailed(f"changed while the flow ran: {', '.join(outdated)}")
        if "report" in graph:
            prefix = profile if project == "study" else f"{project}-{profile}"
            _publish_tables(place.root / "reports" / profile / "tables", prefix)
            if regression_tolerance is not None:
                check_against_last_good(place.root, profile, regression_tolerance)


def _publish_tables(folder: Path, prefix: str) -> None:
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            key = f"{prefix}-{path.stem}".replace("_", "-")
            create_table_artifact(list(csv.DictReader(file)), key=key)
