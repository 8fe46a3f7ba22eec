"""A command over its files: one that is bad does not lose the others."""

import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from typer import Exit

from lddm.cli import folder, output
from lddm.cli.wording import with_flags
from lddm.core.atomic import replacing
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks, sharing
from lddm.io.tables import write_rows

_BAD_INPUT, _LIKE_SLICES = 2, 8


class Measurement(Protocol):
    @property
    def force(self) -> bool: ...

    def run(self, file: Path, out: Path | None, ranks: Ranks) -> dict[str, Any]:
        """Solve, write ``out``, and return the summary."""

    def describe(self, summary: dict[str, Any], is_batch: bool, out: Path | None) -> str: ...

    def table_row(self, summary: dict[str, Any]) -> dict[str, Any]: ...


def run_batch(
    measurement: Measurement,
    files: Sequence[Path],
    out: Path | None,
    table: Path | None,
    as_json: bool,
    comm: Any,
) -> None:
    summaries, is_batch = [], len(files) > 1
    with sharing(comm):
        if table:
            folder.check_file("--table", table, measurement.force)
            if table.exists() and any(file.exists() and table.samefile(file) for file in files):
                raise InputError(f"--table {table} is one of the inputs")
    for file, name in zip(files, _folder_names(files), strict=True):
        destination = out / name if out and is_batch else out
        try:
            with warnings.catch_warnings(), sharing(comm) as ranks:  # Each file gets its own.
                summary = measurement.run(file, destination, ranks)
        except (InputError, OSError, MemoryError, FloatingPointError) as error:
            if not is_batch:
                raise
            message = with_flags(error) or "out of memory"
            summary = {"file": str(file), "error": message.removeprefix(f"{file}: ")}
            print(f"error: {file}: {summary['error']}", file=sys.stderr)
        summaries.append(summary)
        if not as_json and "error" not in summary:
            print(measurement.describe(summary, is_batch, destination), flush=True)
        with sharing(comm) as ranks:
            if table and ranks.is_first:
                with replacing(table) as temporary:
                    write_rows(
                        temporary,
                        [k if "error" in k else measurement.table_row(k) for k in summaries],
                    )
    if as_json:
        print(output.to_json(summaries if is_batch else summaries[0]))
    shapes = {each.get("shape", ()) for each in summaries}
    if len(files) >= _LIKE_SLICES and len(shapes) == 1 and len(min(shapes)) == 2:
        output.notice(
            "if these are the slices of one volume, give their folder, or quote the pattern"
        )
    if any("error" in each for each in summaries):
        raise Exit(_BAD_INPUT)
    if not all(each["converged"] for each in summaries):
        raise Exit(output.NOT_CONVERGED)


def _folder_names(files: Sequence[Path]) -> list[str]:
    """Each file's stem, or all of them numbered if that would not tell them apart."""
    stems = [file.absolute().stem.strip(".") for file in files]
    is_clear = all(stems) and max(Counter(stem.lower() for stem in stems).values()) == 1
    return stems if is_clear else [f"{k}-{stem}" for k, stem in enumerate(stems, 1)]
