"""The ``lddm`` command. Commands import what they need as they run, so that help is instant."""

import atexit
import gc
import sys
import warnings
from contextlib import nullcontext
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import lddm
from lddm.cli import cluster
from lddm.cli.conductivity import conductivity
from lddm.cli.generate import generate
from lddm.cli.help import Command, application
from lddm.cli.inspect import inspect
from lddm.cli.solve import solve
from lddm.cli.survey import init, update, watch
from lddm.cli.wording import with_flags
from lddm.core.errors import ConvergenceWarning, FileNotice, OptionWarning, ResolutionWarning

AUDIT_FAILED, BAD_INPUT = 1, 2

app = application(no_args_is_help=True)
for command in (inspect, solve, conductivity, generate, init, update, watch):
    app.command(cls=Command)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lddm {lddm.__version__}")
        raise Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Fields, flux and effective conductivity of images and tomograms.

    Exit status: 0 success, 1 failed audit, 2 bad input, 3 not converged.
    """


@app.command(cls=Command)
def audit(report: Annotated[Path, Argument(help="A survey's report, or reports/cpu.")]) -> None:
    """Check a report's numbers and files against the record of its run."""
    from lddm.core import record
    from lddm.core.errors import listing

    result = record.audit(report)
    for trail in result.trail:
        print(trail)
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


def _show_warning(message: object, category: type[Warning], *_: object, **__: object) -> None:
    kind = "notice" if category is FileNotice else "warning"
    print(f"{kind}: {with_flags(message)}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # The process is ours, and collecting among its imports is wasted time.
        arguments = sys.argv[1:]
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        if isinstance(sys.stdout, TextIOWrapper):  # A Windows code page lacks most names' letters.
            sys.stdout.reconfigure(errors="backslashreplace")
    voice = cluster.one_voice if arguments[:1] in (["solve"], ["conductivity"]) else nullcontext
    with warnings.catch_warnings(), voice():
        for category in (ConvergenceWarning, ResolutionWarning, OptionWarning, FileNotice):
            warnings.simplefilter("default", category)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="lddm")
        except (lddm.InputError, OSError, MemoryError, FloatingPointError) as error:
            print(f"error: {with_flags(error) or 'out of memory'}", file=sys.stderr)
            sys.exit(BAD_INPUT)
