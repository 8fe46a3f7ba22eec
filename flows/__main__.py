"""``python -m flows`` runs the study once. Without PREFECT_API_URL it needs no server."""

import sys
from typing import Annotated

import typer

from flows.checkout import StageFailed
from flows.regression import Regression
from lddm.core.errors import InputError


def main(
    targets: Annotated[list[str] | None, typer.Argument(help="Stages to reach.")] = None,
    profile: Annotated[str | None, typer.Option(help="Also set in params.yaml.")] = None,
    jobs: Annotated[int, typer.Option(min=1, help="Stages at once.")] = 2,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    regression_tolerance: Annotated[float | None, typer.Option(min=0)] = None,
    checkout: Annotated[str | None, typer.Option(help="Another checkout's path.")] = None,
) -> None:
    """Run the stages of dvc.yaml through Prefect."""
    import logging

    from flows.reproduce import reproduce

    expected = (InputError, StageFailed, Regression, OSError)

    def without_traceback(entry: logging.LogRecord) -> bool:
        if entry.exc_info and isinstance(entry.exc_info[1], expected):
            entry.exc_info = None
        return True

    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(without_traceback)
    try:
        reproduce(profile, targets, jobs, scheduler, regression_tolerance, checkout)
    except expected as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    typer.run(main)
