"""What a stage is given: its settings, its folders and its random streams."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zlib import crc32

from lddm.core.atomic import replacing
from lddm.study.running.settings import Profile


@dataclass(frozen=True)
class Run:
    profile: str
    settings: Profile
    device: str
    scratch: Path
    """Survives a kill, and is emptied when the stage's code, settings or inputs change."""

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
