"""Generated specimens with their true conductivities, on disk in shards."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from lddm.conduction.specimen.network import LONGEST_VOXEL
from lddm.conduction.specimen.truth import Trial, true_conductivity
from lddm.core import archive
from lddm.core.arrays import Array
from lddm.sample.smooth_solids import draw_specimen
from lddm.scan.filters import binned, doubled, occupancy
from lddm.scan.scanner import Scanner

SHARD = 20
UNCALIBRATED = "links"
"""The name of the learned links' weights, before they have their intervals."""
_LEAST_K = 0.004
_CONDUCTING_SOLIDS = ("foam", "fibres", "plates")


@dataclass(frozen=True)
class Specimen:
    family: str
    occupied: Array
    """Bytes: the share of each half-width cell that the positive phase fills, out of 255."""
    trials: list[tuple[Trial, float]]


@dataclass(frozen=True)
class Scanned:
    greys: Array
    specimen: Specimen
    """With the brighter phase as the positive one."""
    is_faulty: bool


def scans(specimen: Specimen, count: int, seed: list[int]) -> Iterator[Scanned]:
    """By different scanners, of which every second has faults. Mostly the pores are dark."""
    spacing = specimen.trials[0][0].pixel_size[::-1]
    trials = [(replace(trial, phases=trial.phases[::-1]), k) for trial, k in specimen.trials]
    negative = Specimen(specimen.family, 255 - specimen.occupied, trials)
    for index in range(count):
        rng, is_faulty = np.random.default_rng([*seed, index]), bool(index % 2)
        odds = 0.3 if specimen.family in _CONDUCTING_SOLIDS else 0.85
        seen = negative if rng.random() < odds else specimen
        greys = Scanner.random(spacing, rng, is_faulty).scan(seen.occupied / np.float32(255), rng)
        yield Scanned(greys, seen, is_faulty)


def draw(side: int, ndim: int, blocks: int, rng: np.random.Generator) -> Specimen:
    """With a trial on each of ``blocks`` blocks an axis, unless next to nothing crosses it."""
    while True:
        family, twice = draw_specimen((side,) * ndim, rng)
        four_times, step = doubled(twice), side // blocks
        size = LONGEST_VOXEL ** (
            rng.random(ndim) * rng.integers(2, size=ndim) * (rng.random() < 0.25)
        )
        trials = []
        for corner in product(range(0, side, step), repeat=ndim):
            trial = Trial(corner, step, int(rng.integers(ndim)), _phases(rng), tuple(size.tolist()))
            if (k := true_conductivity(trial, twice, four_times)) > _LEAST_K * (0 in trial.phases):
                trials.append((trial, k))
        if trials:
            occupied = binned(occupancy(four_times), 2)
            return Specimen(family, np.rint(255 * occupied).astype(np.uint8), trials)


def _phases(rng: np.random.Generator) -> tuple[float, float]:
    is_insulating = rng.random() < 0.6
    poorer = 0.0 if is_insulating else float(10 ** -(0.2 + 3.8 * rng.random() ** 1.5))
    return (poorer, 1.0) if rng.random() < (0.8 if is_insulating else 0.5) else (1.0, poorer)


def write_shard(path: Path, specimens: Sequence[Specimen]) -> None:
    labels = [
        {"family": each.family, "trials": [asdict(trial) | {"k": k} for trial, k in each.trials]}
        for each in specimens
    ]
    arrays = {str(k): each.occupied for k, each in enumerate(specimens)}
    archive.write(path, "specimens", arrays, labels=labels)


def read_split(folder: Path, split: str) -> Iterator[Specimen]:
    for path in sorted(folder.glob(f"{split}-*.safetensors")):
        arrays, header = archive.read(path, "specimens")
        for index, label in enumerate(header["labels"]):
            trials = [
                (
                    Trial(
                        tuple(t["corner"]),
                        t["side"],
                        t["axis"],
                        tuple(t["phases"]),
                        tuple(t["pixel_size"]),
                    ),
                    t["k"],
                )
                for t in label["trials"]
            ]
            yield Specimen(label["family"], arrays[str(index)], trials)
