"""``python -m benchmarks`` measures, prints, and rewrites the tables in docs/."""

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import lddm
from benchmarks import (
    accuracy,
    calls,
    crystals,
    drainage_peer,
    elasticity,
    elasticity_peers,
    flow_peers,
    layouts,
    shapes,
    specimen,
    suites,
    volume_suites,
)
from lddm.cli.help import run
from lddm.core.atomic import write_text
from lddm.core.machine import hardware

DOCS = Path(__file__).resolve().parent.parent / "docs"
SUITES: dict[str, Callable[[], suites.Rows]] = {
    "square": partial(suites.square, DOCS / "pictures" / "error_against_time.png"),
    "sizes": suites.sizes,
    "kinds": suites.kinds,
    "choices": suites.choices,
    "crystals": crystals.crystals,
    "shapes": shapes.shapes,
    "start-up": suites.start_up,
}
ON_SAMPLES: dict[str, Callable[[Path | None], suites.Rows]] = {
    "volume-peers": volume_suites.peers,
    "volume-sizes": volume_suites.sizes,
    "laptop": volume_suites.laptop,
    "layouts": layouts.layouts,
    "micrographs": suites.micrographs,
    "ranks": volume_suites.ranks,
    "published": accuracy.published,
    "estimate": accuracy.estimate,
    "estimate-range": accuracy.estimate_range,
    "specimen": specimen.scans,
    "artefacts": specimen.artefacts,
    "specimen-binning": specimen.binning,
    "sandstone": specimen.sandstone,
    "specimen-cost": specimen.cost,
    "flow-peers": flow_peers.race,
    "drainage-peer": drainage_peer.race,
    "flow-specimen": specimen.flows,
    "elasticity-cost": elasticity.cost,
    "elasticity-peers": elasticity_peers.race,
    "elasticity-staircase": elasticity.staircase,
    **{name: partial(calls.costs, name) for name in calls.SUITES},
}


def main(
    names: Annotated[
        list[str] | None, typer.Argument(help=f"Of {', '.join([*SUITES, *ON_SAMPLES])}.")
    ] = None,
    samples: Annotated[Path | None, typer.Option(help="The folder of real volumes.")] = None,
    image: Annotated[Path | None, typer.Option(help="Time this image; only prints.")] = None,
    phases: Annotated[str | None, typer.Option(help="As for lddm solve.")] = None,
    threshold: Annotated[list[float] | None, typer.Option(help="Likewise.")] = None,
    slice: Annotated[int | None, typer.Option(help="Likewise.")] = None,
) -> None:
    """Run it on an otherwise idle Linux machine."""
    known = SUITES | {name: partial(suite, samples) for name, suite in ON_SAMPLES.items()}
    if unknown := set(names or ()) - known.keys():
        raise lddm.InputError(f"no suite is named {unknown.pop()}; choose from {', '.join(known)}")
    if image:
        a = lddm.read_image(image, phases=phases, threshold=threshold, slice=slice)
        print(_markdown(suites.image(a)))
    for name in names or ([] if image else known if samples else SUITES):
        table = _markdown(known[name]())
        print(f"{name}\n{table}\n", flush=True)
        _replace_block(name, table)
        machine = "{processor}, {cores} cores, {system}".format(**hardware())
        _replace_block("machine", f"{machine}.")


def _markdown(rows: suites.Rows) -> str:
    head, *body = (f"| {' | '.join(line)} |" for line in (rows[0], *map(dict.values, rows)))
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])


def _replace_block(name: str, content: str) -> None:
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in DOCS.glob("*.md"):
        if block.search(text := page.read_text(encoding="utf-8")):
            write_text(page, block.sub(lambda found: f"{found[1]}{content}\n{found[2]}", text))


if __name__ == "__main__":
    try:
        run(main)
    except lddm.InputError as error:
        sys.exit(f"error: {error}")
