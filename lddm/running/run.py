"""What a stage is given: its settings, its folders and its random streams."""

import csv
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar
from zlib import crc32

from lddm.core.atomic import replacing
from lddm.running.settings import Settings

Result = TypeVar("Result")


@dataclass(frozen=True)
class Run(Generic[Settings]):
    parameters: Any
    """The whole of params.yaml, as the project's `Parameters`."""
    scratch: Path
    """Survives a kill, and is emptied when the stage's code, settings or inputs change."""

    @property
    def profile(self) -> str:
        return self.parameters.profile

    @property
    def settings(self) -> Settings:
        return self.parameters.profiles[self.profile]

    @property
    def device(self) -> str:
        return self.parameters.device

    @property
    def data(self) -> Path:
        return Path("data", self.profile)

    @property
    def models(self) -> Path:
        return self.data / "models"

    @property
    def results(self) -> Path:
        return self.data / "results"

    def write_table(self, name: str, rows: list[dict[str, Any]]) -> None:
        columns = dict.fromkeys(key for row in rows for key in row)
        with replacing(self.results / f"{name}.csv") as path, path.open("w", newline="") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


def stream(seed: int, purpose: str, *index: int) -> list[int]:
    """A seed that no other purpose shares, which is what keeps evaluation data out of training."""
    return [crc32(purpose.encode()), seed, *index]


def timed(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started
