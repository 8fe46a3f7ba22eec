"""A command over its files: one that is bad does not lose the others."""

import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from typer import Exit

from lddm.cli import output
from lddm.cli.printing import describe
from lddm.core.atomic import replacing
from lddm.core.errors import InputError
from lddm.core.ranks import sharing
from lddm.io.tables import write_rows
from lddm.jobs.folder import check_file
from lddm.jobs.job import Job
from lddm.jobs.summary import to_json
from lddm.jobs.wording import with_flags

_LIKE_SLICES = 8


def run_batch(
    job: Job, files: Sequence[Path], out: Path | None, table: Path | None, as_json: bool, comm: Any
) -> None:
    is_batch, with_details = len(files) > 1, job.command.details
    summaries, rows, statuses, shapes = [], [], set[int](), set[tuple[int, ...]]()
    with sharing(comm):
        if table:
            check_file("--table", table, job.force)
            if table.exists() and any(file.exists() and table.samefile(file) for file in files):
                raise InputError(f"--table {table} is one of the inputs")
    for file, name in zip(files, _folder_names(files), strict=True):
        destination = out / name if out and is_batch else out
        try:
            # Each file gets its own warnings.
            with warnings.catch_warnings(), sharing(comm) as ranks, output.showing_progress():
                outcome = job.run(file, destination, ranks)
                # These read the image's values, which may be solved for only then.
                row = outcome.row(with_details) if table else {}
                summary = outcome.summary() if as_json else {}
                text = "" if as_json else describe(outcome, with_details, destination)
        except (InputError, OSError, MemoryError, FloatingPointError) as error:
            if not is_batch:
                raise
            message = (with_flags(error) or "out of memory").removeprefix(f"{file}: ")
            row = summary = {"file": str(file), "error": message}
            print(f"error: {file}: {message}", file=sys.stderr)
            statuses.add(output.BAD_INPUT)
        else:
            if text:
                print(f"{file}\n{text}\n" if is_batch else text, flush=True)
            shapes.add(outcome.result.shape)
            if not outcome.result.converged:
                statuses.add(output.NOT_CONVERGED)
            if outcome.result.is_withheld:
                statuses.add(output.WITHHELD)
            del outcome  # It holds the sample.
        rows.append(row)
        summaries.append(summary)
        with sharing(comm) as ranks:
            if table and ranks.is_first:
                with replacing(table) as temporary:
                    write_rows(temporary, rows)
    if as_json:
        print(to_json(summaries if is_batch else summaries[0]))
    if len(files) >= _LIKE_SLICES and len(shapes) == 1 and len(min(shapes)) == 2:
        output.notice(
            "if these are the slices of one volume, give their folder, or quote the pattern"
        )
    if statuses:
        raise Exit(min(statuses))


def _folder_names(files: Sequence[Path]) -> list[str]:
    """Each file's stem, or all of them numbered if that would not tell them apart."""
    stems = [file.absolute().stem.strip(".") for file in files]
    is_clear = all(stems) and max(Counter(stem.lower() for stem in stems).values()) == 1
    return stems if is_clear else [f"{k}-{stem}" for k, stem in enumerate(stems, 1)]
