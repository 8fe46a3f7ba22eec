"""Stage: train a network of the user's own, on the same tiles and with the same loss as ours."""

from importlib import import_module
from pathlib import Path
from typing import Any

from lddm.core.record import hash_file
from lddm.ppno.networks.own import find_network
from lddm.study.shared.inputs.settings import Run
from lddm.study.shared.inputs.tile_models import train_on_the_tiles, untrained


def main(run: Run, name: str) -> None:
    train_on_the_tiles(run, name, untrained(run, name))


def context(run: Run, name: str) -> dict[str, Any]:
    """DVC watches only the folder networks/, so the record notes the code wherever it lies."""
    network = run.parameters.models[name].network
    file = import_module(find_network(network).__module__).__file__
    return {"own_code": {network: file and hash_file(Path(file))}}
