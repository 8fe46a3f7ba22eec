"""``python -m benchmarks`` measures, prints, and rewrites the tables of docs/performance.md."""

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import lddm
from benchmarks import suites
from lddm.cli import options
from lddm.core.atomic import write_text
from lddm.study.running.receipts import hardware

PAGE = Path(__file__).resolve().parent.parent / "docs" / "performance.md"
SUITES: dict[str, Callable[[], suites.Rows]] = {
    "square": partial(suites.square, PAGE.with_name("error_against_time.png")),
    "sizes": suites.sizes,
    "kinds": suites.kinds,
    "choices": suites.choices,
    "start-up": suites.start_up,
}


def main(
    names: Annotated[list[str] | None, typer.Argument(help=f"Of {', '.join(SUITES)}.")] = None,
    image: Annotated[Path | None, typer.Option(help="Time this image; only prints.")] = None,
    phases: options.Phases = None,
    threshold: options.Threshold = None,
    slice: options.Slice = None,
) -> None:
    """Run it on an otherwise idle Linux machine."""
    if unknown := set(names or ()) - SUITES.keys():
        raise lddm.InputError(f"no suite is named {unknown.pop()}; choose from {', '.join(SUITES)}")
    if image:
        a = lddm.read_image(image, phases=phases, threshold=threshold, slice=slice)
        print(_markdown(suites.image(a)))
    for name in names or ([] if image else SUITES):
        table = _markdown(SUITES[name]())
        print(f"{name}\n{table}\n", flush=True)
        _replace_block(name, table)
        _replace_block("machine", "{processor}, {cores} cores, {system}.".format(**hardware()))


def _markdown(rows: suites.Rows) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _replace_block(name: str, content: str) -> None:
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text = PAGE.read_text(encoding="utf-8")
    write_text(PAGE, block.sub(lambda found: f"{found[1]}{content}\n{found[2]}", text))


if __name__ == "__main__":
    try:
        typer.run(main)
    except lddm.InputError as error:
        sys.exit(f"error: {error}")
