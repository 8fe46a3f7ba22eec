"""One Prefect task a stage, as many at once as the graph and ``jobs`` allow."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from prefect import flow, get_client, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture, as_completed
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import ThreadPoolTaskRunner

from lddm.core.errors import InputError
from lddm.core.threads import thread_count, usable_cores
from lddm.pipeline.checkout import Checkout, Graph, StageFailed, StageKilled, longest_chain_first


def _was_killed(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), StageKilled)


@task(task_run_name="{stage}", retries=2, retry_condition_fn=_was_killed, cache_policy=NO_CACHE)
def run_stage(root: str, stage: str, jobs: int) -> None:
    checkout = Checkout(Path(root))
    settings = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS"), str(threads_for(jobs)))
    with _gpu_turn(checkout, stage):
        checkout.reproduce(stage, settings, get_run_logger().info)


def threads_for(jobs: int) -> int:
    """For one of that many on this machine."""
    return max(1, (usable_cores() if _is_under_a_nanny() else thread_count()) // jobs)


def _is_under_a_nanny() -> bool:
    """Dask's nanny sets the thread variables to one, so there they do not speak for the user."""
    if "distributed" not in sys.modules:
        return False
    try:
        return sys.modules["distributed"].get_worker().nanny is not None
    except ValueError:  # Not on a worker.
        return False


@contextmanager
def _gpu_turn(checkout: Checkout, stage: str) -> Iterator[None]:
    """The stages on one machine take turns on its GPU."""
    with ExitStack() as stack:
        if checkout.can_use_gpu(stage) and _uses_gpu(checkout.parameters().get("device", "cpu")):
            stack.enter_context(checkout.exclusive(f"gpu-{os.uname().nodename}"))
        yield


def _uses_gpu(device: str) -> bool:
    if device == "auto":
        import torch

        return torch.cuda.is_available()
    return device == "cuda"


@flow(name="stages")
def run_stages(root: str, graph: Graph, jobs: int, jobs_per_machine: int) -> None:
    """Ready stages start in the order of ``graph``. A failure skips only its descendants."""
    waiting, failed = dict(graph), dict[str, str]()
    done: set[str] = set()
    running: dict[PrefectFuture, str] = {}
    while True:
        ready = [stage for stage, parents in waiting.items() if parents <= done]
        for stage in ready[: jobs - len(running)]:
            running[run_stage.submit(root, stage, jobs_per_machine)] = stage
            del waiting[stage]
        if not running:
            break
        future = next(as_completed(list(running)))
        stage = running.pop(future)
        try:
            future.result()
        except Exception as error:
            get_run_logger().error("stage %s failed: %s", stage, error)
            failed[stage] = str(error)
        else:
            done.add(stage)
    if failed:
        summary = f"failed: {', '.join(failed)}; skipped: {', '.join(waiting) or 'none'}"
        raise StageFailed("\n".join([summary, *failed.values()]))


def run_graph(place: Checkout, graph: Graph, jobs: int, scheduler: str | None) -> None:
    order = longest_chain_first(graph, place.durations(place.parameters()["profile"]))
    run_shared(run_stages, jobs, scheduler, str(place.root), {k: graph[k] for k in order}, jobs)


def run_shared(inner: Any, jobs: int, scheduler: str | None, *arguments: Any) -> Any:
    """From inside a flow, run another with its tasks side by side.

    Its last argument is how many of them may share a machine.
    """
    runner, jobs_per_machine = _task_runner(scheduler, jobs)
    # Tasks inherit this. Without it, each worker would start a temporary server of its own.
    with temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)}):
        return inner.with_options(task_runner=runner)(*arguments, jobs_per_machine)


def hide_tracebacks(*others: type[Exception]) -> None:
    """Those of errors whose message says all."""

    def without_traceback(entry: logging.LogRecord) -> bool:
        if entry.exc_info and isinstance(
            entry.exc_info[1], (InputError, StageFailed, OSError, *others)
        ):
            entry.exc_info = None
        return True

    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(without_traceback)


def _task_runner(scheduler: str | None, jobs: int) -> tuple[Any, int]:
    """The runner, and how many stages may share one machine's cores."""
    if scheduler is None:
        return ThreadPoolTaskRunner(max_workers=jobs), jobs
    from distributed import Client
    from prefect_dask import DaskTaskRunner

    with Client(scheduler, timeout=30) as client:
        slots: dict[str, int] = {}
        for address, threads in client.nthreads().items():
            host = address.rpartition(":")[0]
            slots[host] = slots.get(host, 0) + threads
    if len(slots) > 1 and not PREFECT_API_URL.value():
        raise InputError(
            "workers on several hosts need a server that all reach, in PREFECT_API_URL"
        )
    return DaskTaskRunner(address=scheduler), min(jobs, max(slots.values(), default=jobs))
