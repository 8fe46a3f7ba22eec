"""What every reader returns, and the checks that they make on a file's header."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from lddm.core import memory
from lddm.core.errors import InputError

MAX_CELLS = 200_000_000
"""Keeps every index of the assembled matrix within 32 bits."""


@dataclass(frozen=True)
class Picture:
    values: NDArray[Any]
    """(rows, cols) numbers or (rows, cols, 2, 2) matrices. Colours are packed as 0xRRGGBB."""
    is_colour: bool = False
    aliases: NDArray[Any] | None = None
    """Other numbers by which a user may know the same pixels, such as palette indices."""


@dataclass(frozen=True)
class Selection:
    """The user's answers to what a file leaves open."""

    slice: int | None = None
    variable: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None


def check_size(rows: int, cols: int) -> None:
    if rows * cols > MAX_CELLS:
        raise InputError(f"{rows:,} x {cols:,} cells is over the limit of {MAX_CELLS:,}")
    if rows * cols == 0:
        raise InputError("the image is empty")
    memory.require(rows * cols, "corrector")


def choose_slice(count: int, wanted: int | None, shape: tuple[int, ...]) -> int:
    if wanted is None and count > 1:
        raise InputError(
            f"this is a stack of {count} slices of {shape[0]} x {shape[1]}; "
            f"choose one with --slice, from 0 to {count - 1}"
        )
    if not 0 <= (wanted or 0) < count:
        raise InputError(f"--slice is {wanted}, but the slices run from 0 to {count - 1}")
    return wanted or 0


def listing(names: list[str], most: int = 10) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
