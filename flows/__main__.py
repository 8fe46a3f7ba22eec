"""``python -m flows`` runs the study once. Without PREFECT_API_URL it needs no server."""

import sys
from typing import Annotated

import typer

from flows.regression import Regression
from lddm.cli.help import run
from lddm.core.errors import InputError
from lddm.pipeline.checkout import StageFailed
from lddm.pipeline.server import reaching_prefect


def main(
    targets: Annotated[list[str] | None, typer.Argument(help="Stages to reach.")] = None,
    profile: Annotated[str | None, typer.Option(help="Also set in params.yaml.")] = None,
    jobs: Annotated[int, typer.Option(min=1, help="Stages at once.")] = 2,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    regression_tolerance: Annotated[
        float | None,
        typer.Option(min=0, metavar="FRACTION", help="Fail if an error grows by more."),
    ] = None,
    checkout: Annotated[str | None, typer.Option(help="Another checkout's path.")] = None,
    project: Annotated[
        str, typer.Option(help="study, or models for the folder models/.")
    ] = "study",
) -> None:
    """Run the stages of dvc.yaml through Prefect."""
    from flows.reproduce import reproduce
    from lddm.pipeline.stages import hide_tracebacks

    hide_tracebacks(Regression)
    try:
        with reaching_prefect():
            reproduce(profile, targets, jobs, scheduler, regression_tolerance, checkout, project)
    except (InputError, StageFailed, Regression, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    run(main)
