"""``python -m flows.serve``: a Prefect server and a worker on loopback, until Ctrl-C."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from flows import CHECKOUT
from lddm.cli.help import run
from lddm.core.errors import InputError
from lddm.pipeline.server import serve


def main(
    port: Annotated[int, typer.Option(min=1, max=65535, help="On loopback.")] = 4200,
    deployments: Annotated[
        Path, typer.Option(exists=True, metavar="FILE", help="In place of prefect.yaml.")
    ] = CHECKOUT / "prefect.yaml",
) -> None:
    """Start the server, register the deployments and run them on schedule."""
    try:
        serve(CHECKOUT, port, deployments)
    except InputError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    run(main)
