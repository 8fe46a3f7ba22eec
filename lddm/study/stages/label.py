"""Stage: solve every tile. Finished shards survive a kill."""

from functools import partial
from pathlib import Path

import numpy as np

from lddm.core import archive
from lddm.core.progress import progress_bar
from lddm.running.shards import publish
from lddm.running.workers import in_processes
from lddm.study.shared.inputs.settings import Run
from lddm.tiles.boundary import on_rim
from lddm.tiles.reference import label_tiles


def main(run: Run) -> None:
    shards = sorted((run.data / "tiles").glob("*.safetensors"))
    waiting = [shard for shard in shards if not (run.scratch / shard.name).exists()]
    if len(waiting) < len(shards):
        print(f"resuming after {len(shards) - len(waiting)} of {len(shards)} shards", flush=True)
    with progress_bar("labelling", len(waiting)) as show:
        for done, _ in enumerate(in_processes(partial(_label, run), waiting), 1):
            show(done, "")
    publish(run, "labels")


def _label(run: Run, shard: Path) -> None:
    tiles, labeller = archive.read(shard, "tiles")[0], run.settings.labeller
    u = label_tiles(labeller, tiles["a"], on_rim(tiles["g"])).astype(np.float32)
    archive.write(run.scratch / shard.name, "tiles", {"u": u}, labeller=labeller)
