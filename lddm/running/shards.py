"""Writing a dataset in shards, so that a kill loses one at most."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from lddm.core.progress import progress_bar
from lddm.running.run import Run

Item = TypeVar("Item")


def write_in_shards(
    run: Run[Any],
    name: str,
    counts: Mapping[str, int],
    size: int,
    make: Callable[[str, int], Item],
    write: Callable[[Path, list[Item]], None],
) -> None:
    """``make(split, index)`` gives each item of the splits that ``counts`` sizes."""
    shards = [(split, first) for split, count in counts.items() for first in range(0, count, size)]
    with progress_bar(f"labelling {name}", len(shards)) as show:
        for done, (split, first) in enumerate(shards, 1):
            path = run.scratch / f"{split}-{first // size:05d}.safetensors"
            if not path.exists():
                write(
                    path, [make(split, k) for k in range(first, min(first + size, counts[split]))]
                )
            show(done, split)
    publish(run, name)


def publish(run: Run[Any], name: str) -> None:
    """The stage's scratch folder becomes the dataset."""
    for leftover in run.scratch.glob(".partial-*"):
        leftover.unlink()
    shutil.rmtree(run.data / name, ignore_errors=True)
    run.scratch.rename(run.data / name)
