"""The ``lddm`` command. Commands import what they need as they run, so that help is instant."""

import atexit
import gc
import sys
import warnings
from contextlib import nullcontext
from functools import cache
from io import TextIOWrapper
from typing import Annotated, Any

from typer import Exit, Option
from typer.main import get_command

import lddm
from lddm.cli import cluster
from lddm.cli.audit import audit
from lddm.cli.conductivity import conductivity
from lddm.cli.electrode import electrode
from lddm.cli.evolve import evolve
from lddm.cli.generate import generate
from lddm.cli.help import Command, application
from lddm.cli.inspect import inspect
from lddm.cli.permeability import permeability
from lddm.cli.solve import solve
from lddm.cli.survey import init, update, watch
from lddm.cli.wording import with_flags
from lddm.core.errors import (
    ConvergenceWarning,
    FileNotice,
    OptionWarning,
    ResolutionWarning,
    TileWarning,
)

BAD_INPUT, INTERRUPTED = 2, 130

app = application(no_args_is_help=True)
for command in (
    inspect,
    solve,
    evolve,
    conductivity,
    permeability,
    electrode,
    generate,
    init,
    update,
    watch,
    audit,
):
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

    Exit status: 0 success, 1 failed audit, 2 bad input, 3 not converged, 4 incomplete audit.
    """


def _show_warning(message: object, category: type[Warning], *_: object, **__: object) -> None:
    kind = "notice" if category is FileNotice else "warning"
    print(f"{kind}: {with_flags(message)}", file=sys.stderr)


def invoke(arguments: list[str], may_exit: bool) -> None:
    """Unless it ``may_exit``, errors and Ctrl-C are raised."""
    with warnings.catch_warnings():
        for category in (
            ConvergenceWarning,
            ResolutionWarning,
            OptionWarning,
            FileNotice,
            TileWarning,
        ):
            warnings.simplefilter("default", category)
        warnings.showwarning = _show_warning
        if built().main(arguments, prog_name="lddm", standalone_mode=may_exit) == INTERRUPTED:
            raise KeyboardInterrupt


@cache
def built() -> Any:
    """Building it takes longer than solving a small scan."""
    return get_command(app)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # The process is ours, and collecting among its imports is wasted time.
        arguments = sys.argv[1:]
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        if isinstance(sys.stdout, TextIOWrapper):  # A Windows code page lacks most names' letters.
            sys.stdout.reconfigure(errors="backslashreplace")
    voice = (
        cluster.one_voice
        if arguments[:1] in (["solve"], ["conductivity"], ["permeability"])
        else nullcontext
    )
    with voice():
        try:
            invoke(arguments, may_exit=True)
        except (lddm.InputError, OSError, MemoryError, FloatingPointError) as error:
            print(f"error: {with_flags(error) or 'out of memory'}", file=sys.stderr)
            sys.exit(BAD_INPUT)
