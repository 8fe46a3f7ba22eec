"""Taking a kept training in place of running it, where params.yaml has ``reuse: true``.

Each training depends on its *offer*: a copy of the kept run, or a note that there is none. So
dvc.lock shows which weights were taken over. The code may have changed since they were trained.
"""

import csv
import shutil
from collections.abc import Callable
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core import archive, record
from lddm.core.atomic import write_text
from lddm.core.errors import InputError, listing
from lddm.study.running import kept
from lddm.study.running.fingerprints import are_alike, fingerprint


def offer(profile: str, stage: str, is_wanted: bool) -> Path:
    source, folder = kept.FOLDER / profile / stage, Path("data", profile, kept.OFFERS, stage)
    shutil.rmtree(folder, ignore_errors=True)
    if is_wanted and (source / kept.NAME).exists():
        for name in (*kept.read(source)["receipt"]["outputs"], kept.NAME):
            kept.copy(kept.locate(source, name), folder / Path(name).name)
    else:
        write_text(folder / "none.txt", "No kept training is on offer.\n")
    return folder


def adopt(
    folder: Path, now: dict[str, Any], validate: Callable[[], float]
) -> dict[str, Any] | None:
    """If the offer fits the run just begun, put its outputs in place and return its receipt."""
    if not (folder / kept.NAME).exists():
        return None
    content = kept.read(folder)
    then, data = content["receipt"], _compare_data(content, kept.data_of(now))
    if differing := _differing_settings(then, now) or [k for k, how in data.items() if not how]:
        print(f"not taking the kept training, which differs in {listing(differing, 3)}")
        return None
    for name in then["outputs"]:
        kept.copy(folder / Path(name).name, Path(name))
    with next(folder.glob("*.csv")).open(newline="") as file:
        recorded = float([*csv.DictReader(file)][-1]["validation"])
    source = kept.FOLDER / folder.parts[1] / folder.name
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
    from lddm.study.running.datasets import on_rim

    u, g = archive.read(labels, "tiles")[0]["u"], archive.read(tiles, "tiles")[0]["g"]
    if not isclose(float(abs(u).sum(dtype=float)), total, rel_tol=1e-9) or len(u) != len(g):
        return False
    u[..., 1:-1, 1:-1] = 0
    return bool(np.allclose(u, on_rim(g), 1e-6, 1e-6))


def _differing_settings(then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    def settings(receipt: dict[str, Any]) -> dict[str, Any]:
        # Older receipts have only a settings file's hash.
        files = {
            k for k in now["parameters"] if k.endswith(".yaml") and k not in then["parameters"]
        }
        values = receipt["parameters"] | {name: receipt["inputs"].get(name) for name in files}
        # A key that was added since the run has no effect while it is unset.
        return {k: v for k, v in record.flatten(values).items() if v not in (None, False)}

    first, second = settings(then), settings(now)
    return sorted(key for key in first.keys() | second.keys() if first.get(key) != second.get(key))
