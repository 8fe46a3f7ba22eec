"""Stage: set out the weights that the later stages score.

They are this run's own, unless ``score_committed`` gives this profile the committed weights of
another. A user's own networks are always this run's.
"""

import json
from pathlib import Path
from typing import Any

from lddm.core import record
from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.learning import weights
from lddm.running import kept, receipts
from lddm.running.declarations import declarations
from lddm.running.migrations import settings_of
from lddm.study.shared.inputs.settings import BASELINES, Run


def main(run: Run) -> None:
    committed, sources = run.parameters.score_committed.get(run.profile), {}
    for name, declared in declarations(run.parameters).items():
        if not record.is_training(name):
            continue
        is_committed = committed and declared.stage != "train_own"
        files, receipt = _committed(committed, name) if is_committed else _own(run, name)
        for file in files:
            _set_out(run, file, declared.stage, declared.item)
        profile = committed if is_committed else run.profile
        settings = settings_of(receipt, profile).items()
        sources[name] = {
            "profile": profile,
            "commit": receipt["context"]["commit"],
            "processor_seconds": receipt["processor_seconds"],
            "settings": {
                key.removeprefix(f"profiles.{profile}."): value for key, value in settings
            },
        }
    write_json(run.results / "scored/sources.json", sources)


def _own(run: Run, stage: str) -> tuple[list[Path], dict[str, Any]]:
    receipt = json.loads(receipts.locate(run.profile, stage).read_bytes())
    return [*map(Path, receipt["outputs"])], receipt


def _committed(profile: str, stage: str) -> tuple[list[Path], dict[str, Any]]:
    if not ((folder := kept.FOLDER / profile / stage) / kept.NAME).exists():
        raise InputError(f"score_committed needs the weights in {folder}, which are not there")
    receipt = kept.read(folder)["receipt"]
    return [kept.locate(folder, name) for name in receipt["outputs"]], receipt


def _set_out(run: Run, file: Path, stage: str, item: str | None) -> None:
    if file.suffix == ".csv":
        kept.copy(file, run.results / "scored" / file.name)
        return
    if (
        stage == "train"
        and (nodes := weights.read(file, "tile")[1]["nodes"]) != run.settings.data.nodes
    ):
        raise InputError(
            f"the committed weights are for tiles of {nodes} nodes, and data.nodes is "
            f"{run.settings.data.nodes}; take {run.profile} out of score_committed"
        )
    group = "retrained" if stage == "retrain" else "baselines" if item in BASELINES else "operators"
    kept.copy(file, run.data / "scored" / group / file.name)
