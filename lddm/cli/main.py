"""The ``lddm`` command. Commands import what they need as they run, so that help is instant."""

import sys
import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

import lddm
from lddm.cli.conductivity import conductivity
from lddm.cli.options import Force
from lddm.cli.solve import solve

AUDIT_FAILED, BAD_INPUT = 1, 2

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(solve)
app.command()(conductivity)


class Family(StrEnum):
    voronoi = "voronoi"
    graded = "graded"
    hexagonal = "hexagonal"
    fibre = "fibre"


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lddm {lddm.__version__}")
        raise Exit


@app.callback()
def overview(
    version: Annotated[bool, Option("--version", callback=_print_version, is_eager=True)] = False,
) -> None:
    """Fields, flux and effective conductivity of two-dimensional microstructures.

    Exit status: 0 success, 1 failed audit, 2 bad input, 3 not converged.
    """


@app.command()
def generate(
    family: Annotated[Family, Argument(help="The kind of microstructure.")],
    file: Annotated[Path, Argument(help="Ends in .tif, .npy, .npz, .mat, .csv or .txt.")],
    rows: Annotated[int, Option(min=1)] = 512,
    cols: Annotated[int | None, Option(min=1, help="The same as the rows by default.")] = None,
    grains: Annotated[int, Option(min=1, max=10_000_000, help="Grains or fibres.")] = 200,
    seed: Annotated[int, Option(min=0)] = 0,
    force: Force = False,
) -> None:
    """Write one of the paper's microstructures as a file of conductivities."""
    from lddm.io.picture import check_size
    from lddm.io.results import write_grid
    from lddm.problem.microstructures import FAMILIES

    if file.exists() and not force:
        raise lddm.InputError(f"{file} exists; give --force to overwrite it")
    shape = (rows, cols or rows)
    check_size(*shape)
    write_grid(file, FAMILIES[family](shape, grains, seed=seed))
    print(f"wrote {file}: {shape[0]} rows x {shape[1]} columns")


@app.command()
def audit(report: Annotated[Path, Argument(help="A folder such as reports/cpu.")]) -> None:
    """Check a report's numbers and files against the record of its run."""
    from lddm.core import record
    from lddm.io.picture import listing

    result = record.audit(report)
    for name in result.changed:
        print(f"CHANGED {name}")
    data = [name for name in result.absent if name.startswith("data/")]
    for name in result.absent:
        if name not in data:
            print(f"absent {name}")
    if data:
        print(f"absent, as in a fresh clone: {listing(data, 3)}")
    if result.newer_source:
        print(f"source edited since the run: {listing(result.newer_source, 30)}")
    print(
        f"audit {'FAILED' if result.changed else 'passed'}: {result.verified} files match, "
        f"{len(result.changed)} changes, {len(result.absent)} absent"
    )
    if result.changed:
        raise Exit(AUDIT_FAILED)


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        for category in (lddm.ConvergenceWarning, lddm.ResolutionWarning):
            warnings.simplefilter("default", category)
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
        try:
            app(arguments, prog_name="lddm")
        except (lddm.InputError, OSError, MemoryError) as error:
            print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
            sys.exit(BAD_INPUT)
