"""What every reader is given and what it returns."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path

import numpy as np

from lddm.core import memory
from lddm.core.arrays import Array
from lddm.core.errors import FileNotice, InputError

MAX_CELLS = 200_000_000
"""In an image or one page. Keeps every index of the assembled matrix within 32 bits."""
ROWS_ARE_Y = (1, -1, 1)
"""The `Stack.frame` of a file whose y rises with the number of the row, where ours points up."""


@dataclass(frozen=True)
class Picture:
    values: Array
    """([pages,] rows, cols) numbers, perhaps with (2, 2) after. Colours are packed as 0xRRGGBB."""
    is_colour: bool = False
    aliases: Array | None = None
    """Other numbers by which a user may know the same pixels, such as palette indices."""
    is_inverted: bool = False
    """A viewer shows zero as white."""
    is_lossy: bool = False
    has_display_table: bool = False
    """Its palette only colours the `aliases`, which are the measured values."""

    def changed(self, change: Callable[[Array], Array]) -> "Picture":
        aliases = None if self.aliases is None else change(self.aliases)
        return replace(self, values=change(self.values), aliases=aliases)


@dataclass(frozen=True)
class Stack:
    """Every reader's promise, made from the header alone, so that all ranks get the same.

    `read` gives the values as the writing program shows them, with the axes z, y and x. It gives
    every cell that was asked for, or raises. An image is a stack of one page.
    """

    shape: tuple[int, int, int]
    read: Callable[[range, range, range], Picture]
    """Decodes these pages, rows and columns, and no others where the format allows."""
    spacing: tuple[float, float, float] = (nan, nan, nan)
    """A pixel's side along x, y and z; NaN where the file does not say."""
    no_data: float | None = None
    unit: str | None = None
    """That of the spacing; without one it gives only proportions."""
    axes: str = "ZYX"
    """As they are stored, the slowest first."""
    notices: tuple[str, ...] = ()
    """What the header declared, and what was done about it."""
    shown: Callable[[Array], Array] | None = None
    """How the stored numbers became the values, if they differ."""
    part: tuple[range, ...] = ()
    """The pages, rows and columns that have been read."""
    files: tuple[Path, ...] = ()
    """All that the values or their meaning come from. A reader leaves out the one it is given."""
    frame: tuple[int, ...] | None = None
    """The way that the file's x, y and z run: 1 with ours and -1 against. None for a picture."""
    is_turned: bool = False
    """Its rows are given in the reverse of their stored order."""
    angles: Array | None = None
    """An orientation map's, for each cell."""
    size_from: str = "the file's header"
    blocks: int = 1
    """How many files share its volume's pages."""

    @classmethod
    def of(cls, image: Picture) -> "Stack":
        rows, cols = image.values.shape[:2]
        return cls((1, rows, cols), page_by_page(lambda page: image))

    def noting(self, *notices: str) -> "Stack":
        return replace(self, notices=(*self.notices, *notices))

    def reading(self, *files: Path) -> "Stack":
        return replace(self, files=tuple(dict.fromkeys((*self.files, *files))))


@dataclass(frozen=True)
class Selection:
    """The user's answers to what a file leaves open. `lddm.read_sample` explains each."""

    slice: int | None = None
    variable: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    channel: int | None = None
    time: int | None = None
    as_depth: bool = False
    shape: Sequence[int] | str | None = None
    dtype: str | None = None
    byte_order: str | None = None
    crop: Sequence[object] | str | None = None
    header_bytes: int | None = None
    ebsd_frame: str | None = None
    is_one_slice: bool = False
    """The file is one of a folder's, whatever it says of the others."""


Reader = Callable[[Path, Selection, ExitStack], Stack]
"""A reader leaves the files that it opens to the `ExitStack`."""


def join(pictures: Sequence[Picture], along: Callable[..., Array] = np.stack) -> Picture:
    """Among colour pages, a grey one becomes colour too."""
    is_colour = any(picture.is_colour for picture in pictures)
    values = [
        p.values * np.int32(0x010101) if is_colour and not p.is_colour else p.values
        for p in pictures
    ]
    aliases = [picture.aliases for picture in pictures if picture.aliases is not None]
    if len({picture.is_inverted for picture in pictures}) > 1:
        raise InputError("some of its pages store white as zero, and others black")
    return Picture(
        along(values),
        is_colour,
        along(aliases) if len(aliases) == len(pictures) else None,
        pictures[0].is_inverted,
        any(picture.is_lossy for picture in pictures),
        all(picture.has_display_table for picture in pictures),
    )


def page_by_page(decode: Callable[[int], Picture]) -> Callable[[range, range, range], Picture]:
    """`Stack.read` for formats that decode a whole page at a time."""

    def read(pages: range, rows: range, cols: range) -> Picture:
        window = np.s_[rows.start : rows.stop, cols.start : cols.stop]
        return join([decode(page).changed(lambda each: each[window].copy()) for page in pages])

    return read


def check_page(rows: int, cols: int) -> None:
    if rows * cols > MAX_CELLS:
        raise InputError(f"{rows:,} x {cols:,} cells is over the limit of {MAX_CELLS:,}")
    if rows * cols == 0:
        raise InputError("the image is empty")


def check_size(rows: int, cols: int) -> None:
    check_page(rows, cols)
    memory.require(rows * cols, "corrector")


def choose(option: str, wanted: int, count: int) -> int:
    if not 0 <= wanted < count:
        raise InputError(f"`{option}` is {wanted}, but they run from 0 to {count - 1}")
    return wanted


def notice(message: str) -> None:
    warnings.warn(message, FileNotice, stacklevel=2)
