"""Taking a cached training in place of running it, where params.yaml has ``reuse: true``.

Each training depends on its *offer*: a copy of the cached run, or a note that there is none. So
dvc.lock shows which weights were taken over. The code may have changed since they were trained.
"""

import csv
from collections.abc import Callable
from math import isclose
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from lddm.core import archive, record
from lddm.core.atomic import write_text
from lddm.core.errors import InputError, listing
from lddm.running import kept
from lddm.running.declarations import declarations
from lddm.running.fingerprints import are_alike, fingerprint
from lddm.running.migrations import settings_of
from lddm.running.settings import Parameters


def offer(parameters: Parameters[Any]) -> None:
    """Give each training its offer."""
    for stage in filter(record.is_training, declarations(parameters)):
        source, folder = (
            kept.FOLDER / parameters.profile / stage,
            _offered(parameters.profile, stage),
        )
        if parameters.reuse and (source / kept.NAME).exists():
            for name in (*kept.read(source)["receipt"]["outputs"], kept.NAME):
                kept.copy(kept.locate(source, name), folder / Path(name).name)
        else:
            write_text(folder / "none.txt", "No cached training is on offer.\n")


def _offered(profile: str, stage: str) -> Path:
    return Path("data", profile, kept.OFFERS, stage)


def adopt(
    profile: str, stage: str, now: dict[str, Any], validate: Callable[[], float]
) -> dict[str, Any] | None:
    """If the offer fits the run just begun, put its outputs in place and return its receipt."""
    if not ((folder := _offered(profile, stage)) / kept.NAME).exists():
        return None
    content = kept.read(folder)
    then, data = content["receipt"], _compare_data(content, kept.data_of(now))
    if differing := _differing_settings(then, now, profile) or [
        k for k, how in data.items() if not how
    ]:
        print(f"not taking the cached training, which differs in {listing(differing, 3)}")
        return None
    for name in then["outputs"]:
        kept.copy(folder / Path(name).name, Path(name))
    recorded, source = final_validation(next(folder.glob("*.csv"))), kept.FOLDER / profile / stage
    if not isclose(today := validate(), recorded, rel_tol=record.RESCORED_WITHIN):
        for name in then["outputs"]:
            Path(name).unlink()
        raise InputError(
            f"the weights in {source} had a validation error of {recorded:.4g}, and with today's "
            f"code and data have {today:.4g}; to train again, delete them or set reuse: false"
        )
    reused = {"from": source.as_posix(), "at": now["started"], "data": data}
    reused |= {key: now[key] for key in ("inputs", "parameters")}
    return then | {"reused": reused | {"validation": {"recorded": recorded, "today": today}}}


def _compare_data(content: dict[str, Any], today: dict[str, str]) -> dict[str, str | None]:
    then, prints = kept.data_of(content["receipt"]), content.get("fingerprints", {})
    found: dict[str, str | None] = dict.fromkeys(sorted(then.keys() | today.keys()))
    for name in then.keys() & today.keys():
        if then[name] == today[name]:
            found[name] = "identical"
        elif name in prints and are_alike(prints[name], fingerprint(Path(name))):
            found[name] = "equal to rounding"
    for name, total in content.get("data_sums", {}).items():
        tiles = name.replace("/labels/", "/tiles/")
        is_other = name in today and not found[name] and found.get(tiles) == "identical"
        if is_other and _are_their_solutions(Path(name), Path(tiles), total):
            found[name] = record.BY_SUM
    return found


def _are_their_solutions(labels: Path, tiles: Path, total: float) -> bool:
    """Version 1 kept only a shard's sum. Each tile's own rim shows that the order is right too."""
    from lddm.tiles.boundary import on_rim

    u, g = archive.read(labels, "tiles")[0]["u"], archive.read(tiles, "tiles")[0]["g"]
    if not isclose(float(abs(u).sum(dtype=float)), total, rel_tol=1e-9) or len(u) != len(g):
        return False
    u[..., 1:-1, 1:-1] = 0
    return bool(np.allclose(u, on_rim(g), 1e-6, 1e-6))


def _differing_settings(then: dict[str, Any], now: dict[str, Any], profile: str) -> list[str]:
    first, second = (settings_of(receipt, profile) for receipt in (then, now))
    return sorted(key for key in first.keys() | second.keys() if first.get(key) != second.get(key))


def final_validation(curve: Path) -> float:
    """The mean over the rows of the last step, since a stage may train several models."""
    with curve.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return fmean(float(row["validation"]) for row in rows if row["step"] == rows[-1]["step"])
