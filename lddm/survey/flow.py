"""Bringing a survey up to date through Prefect, for a server to show or Dask to share."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import lddm.pipeline  # noqa: F401  (it switches telemetry off before Prefect loads)

# isort: split
from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from lddm.pipeline.stages import run_shared, threads_for
from lddm.survey import updating
from lddm.survey.solving import Failures, Job, solve_in_turn

_TASKS_A_WORKER = 4


@flow(name="survey")
def update(
    root: str, jobs: int = 2, scheduler: str | None = None, again: bool = False, prune: bool = False
) -> dict[str, str]:
    """List the scans again, solve what is new or has changed, and return any passing failures.

    Args:
        root: The survey's folder, as the workers see it too.
        jobs: How many scans may be solved at once, if memory allows.
        scheduler: The address of a Dask scheduler whose workers share the survey and the scans.
        again: Solve every scan again.
        prune: Remove the results of scans that are absent.
    """
    return updating.update(Path(root), partial(_solve, jobs, scheduler), again, prune)


def _solve(at_once: int, scheduler: str | None, root: Path, jobs: Sequence[Job]) -> Failures:
    count = min(len(jobs), at_once * _TASKS_A_WORKER)
    batches = [list(jobs[first::count]) for first in range(count)]

    @flow(name="scans")  # Prefect stores a flow's parameters, and the batches are too large.
    def solve_batches(jobs_per_machine: int) -> Failures:
        futures = [solve_batch.submit(str(root), batch, jobs_per_machine) for batch in batches]
        return {name: why for future in futures for name, why in future.result().items()}

    return run_shared(solve_batches, at_once, scheduler)


@task(cache_policy=NO_CACHE)
def solve_batch(root: str, batch: list[Job], jobs: int) -> Failures:
    return solve_in_turn(Path(root), batch, threads_for(jobs), get_run_logger().info)
