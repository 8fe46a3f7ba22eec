"""Grids and tables of numbers as people type them and spreadsheets save them."""

import csv
import re
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np
from charset_normalizer import from_bytes

from lddm.core import memory
from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.io.picture import Selection, check_page

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
"""Digits are the same in every code page."""
_LONGEST_LIST = 63
_SPELLING = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None, "\x1a": None})
_NUMBER = re.compile(r"[+-]?((\d[\d.,]*|[.,]\d+)([ed][+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ".,"}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")
_MISSING = re.compile(r"(n/?a|null|none|-|\?|#n/a|#(div/0|value|ref|num|name)[!?])", re.IGNORECASE)
# Neither a colour such as #ff0000 nor a spreadsheet's #N/A starts a comment.
_COMMENT = re.compile(rf'%|//|```|"?sep=|(?!{_MISSING.pattern})#(?![0-9a-f]{{6}}\b)', re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    text: str
    separator: str

    def cells(self) -> list[str]:
        if self.separator == " ":
            return [cell.strip('"') for cell in self.text.split()]
        if '"' in self.text:
            parts = next(csv.reader([self.text], delimiter=self.separator, skipinitialspace=True))
        else:
            parts = self.text.split(self.separator)
        cells = [
            cell.replace(" ", "") if " " in cell and _SPACED.fullmatch(cell) else cell
            for cell in map(str.strip, parts)
        ]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def not_a_number(self, column: int) -> str:
        cell = self.cells()[column]
        return f"line {self.line}, column {column + 1}: {cell[:30]!r} is not a number"


def read_grid(rows: list[Row], selection: Selection) -> Field:
    width = len(rows[-1].cells())
    check_page(len(rows), width)
    titles = 0
    while titles < len(rows) - 1 and _is_title(rows[titles].cells(), width):
        titles += 1
    heading, rows = rows[titles - 1].cells() if titles else [], rows[titles:]
    margin = _margin(rows)
    # A heading with an empty corner stands over a column of row names, as pandas and R write it.
    if len(heading) == width and not heading[margin]:
        margin += 1
    values = _numbers(rows, margin, width, selection)
    blocks = np.unique([row.line - k for k, row in enumerate(rows)], return_counts=True)[1]
    if selection.skip_rows is None and len(blocks) > 2 and blocks.min() == blocks.max() > 1:
        raise InputError(
            f"its rows come in {len(blocks)} equal blocks, as a volume's pages would; give "
            f"`shape='{len(blocks)},{blocks[0]},{values.shape[1]}'`, or `skip_rows=0` for one image"
        )
    if selection.skip_rows is None and min(values.shape) == 1 and values.size > _LONGEST_LIST:
        raise InputError(
            f"it holds a list of {values.size:,} numbers, not a grid; give their `shape`, as "
            "PAGES,ROWS,COLUMNS or ROWS,COLUMNS"
        )
    if selection.skip_rows is None and not titles and _looks_numbered(values):
        raise InputError(
            f"line {rows[0].line} counts up like a row of column numbers; give "
            f"`skip_rows={rows[0].line}` if it is one, or `skip_rows=0` if it is data"
        )
    if selection.skip_rows is None and _looks_like_points(values, heading):
        raise InputError(
            f"this looks like a list of {len(values):,} points, with coordinates and then a value "
            "on each line. Save it as a grid with one number a cell, or if it is a grid of "
            f"{values.shape[1]} columns already, give `skip_rows={rows[0].line - 1}`"
        )
    return values


def read_rows(path: Path, skip: int | None = None, separators: str = ";\t|") -> list[Row]:
    """The lines that are neither blank nor comments, with the separator that the last one uses."""
    if 8 * path.stat().st_size > memory.available():
        raise InputError("the file is too large to read as text; save it as .npy or TIFF")
    if re.search(r"[\x00-\x08\x0e-\x19]", (content := decoded(path.read_bytes()))[:4096]):
        raise InputError("unknown format; for bytes with no header, give `shape` and `dtype`")
    lines = re.split(r"\r\n?|\n", content.translate(_SPELLING))
    kept = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if number > (skip or 0) and line.strip(' \t,;|"') and not _COMMENT.match(line.lstrip())
    ]
    if not kept:
        raise InputError("the file holds no data")
    separator = _separator([line.strip() for _, line in kept[-20:]], separators)
    return [Row(number, line, separator) for number, line in kept]


def _numbers(rows: list[Row], first: int, width: int, selection: Selection) -> Field:
    """Columns ``first`` to ``width`` of rows that must all be ``width`` long."""
    decimal = selection.decimal or decimal_mark(rows, first)
    values = np.empty((len(rows), width - first))
    for out, row in zip(values, rows, strict=True):
        cells = row.cells()
        if len(cells) != width:
            raise InputError(
                f"line {row.line} has {len(cells)} values, but line {rows[-1].line} has {width}"
            )
        for column, cell in enumerate(cells[first:]):
            try:
                out[column] = parse_number(cell, decimal)
            except ValueError:
                is_grid = len(rows) > 1 and all(map(is_number, rows[-1].cells()[first:]))
                may_skip = is_grid and row is rows[0] and selection.skip_rows is None
                hint = f"; if it is a title, give `skip_rows={row.line}`" if may_skip else ""
                raise InputError(row.not_a_number(first + column) + hint) from None
    return values


def parse_number(cell: str, decimal: str = ".") -> float:
    group = "," if decimal == "." else "."
    if group in cell:
        if not _GROUPED[group].fullmatch(cell):
            raise ValueError(cell)
        cell = cell.replace(group, "")
    if "_" in cell:
        raise ValueError(cell)
    return float(cell.replace(decimal, ".").lower().replace("d", "e"))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decoded(content: bytes) -> str:
    return str(from_bytes(content, cp_isolation=_ENCODINGS, threshold=np.inf).best() or "")


def _separator(lines: list[str], preferred: str) -> str:
    last = re.sub(r'"[^"]*"', "0", lines[-1])
    for mark in preferred:
        if mark in last:
            # Tabs that only line up the columns are plain white space.
            return " " if mark == "\t" and all("\t\t" in line for line in lines) else mark
    spaced = re.search(r"[^,\s]\s+[^,\s]", last) and not re.search(r",\s|\s,", last)
    if "," in last and not (spaced and is_number(last.split()[-1]) and is_number(last.split()[0])):
        return ","
    return " "


def _is_title(cells: list[str], width: int) -> bool:
    """A line of the grid's own width with numbers in it is data, so that a typo is reported."""
    filled = [cell for cell in cells if cell]
    numeric = sum(is_number(cell) or bool(_MISSING.fullmatch(cell)) for cell in filled)
    if len(cells) == width:
        counts_up = filled in ([str(n + start) for n in range(width - 1)] for start in (0, 1))
        return numeric == 0 or (not cells[0] and counts_up)
    return numeric < len(filled) and (numeric <= len(filled) / 2 or not is_number(filled[0]))


def _margin(rows: list[Row]) -> int:
    """How many columns on the left are empty."""
    cells = rows[-1].cells()
    margin = next(column for column, cell in enumerate(cells) if cell)
    return margin if margin and not any(any(row.cells()[:margin]) for row in rows) else 0


def _looks_numbered(values: Field) -> bool:
    count = np.arange(values.shape[1])
    counts_up = np.array_equal(values[0], count) or np.array_equal(values[0], count + 1)
    return counts_up and len(values) > 1 and len(count) > 2 and (values[1] != values[0]).any()


def _looks_like_points(values: Field, heading: list[str]) -> bool:
    """Whether the first columns are named as coordinates, or step through an even lattice."""
    count, width = values.shape
    if not 3 <= width <= 12 or count <= 2 * width:
        return False
    names = {re.split(r"[\s(\[_]", name.lower())[0] for name in heading}
    if {"x", "y"} <= names:
        return True
    for first, last in ((0, 2), (0, 3), (1, 3), (1, 4)):  # Perhaps after a column of numbers.
        coordinates = values[:, first:last]
        lines = [np.unique(column) for column in coordinates.T]
        steps = [np.diff(line) for line in lines if len(line) > 1]
        if (
            last < width
            and len(steps) > 1
            and all(np.ptp(step) <= 0.05 * step.mean() for step in steps)
            and prod(map(len, lines)) <= 3 * count
            and len(np.unique(coordinates, axis=0)) == count
        ):
            return True
    return False


def decimal_mark(rows: list[Row], first: int) -> str:
    """A mark is the decimal one if some cell uses it in a way that cannot group thousands."""
    if all("," not in row.text or (row.separator == "," and '"' not in row.text) for row in rows):
        return "."
    doubtful = None
    for row in rows:
        for cell in filter(is_number, row.cells()[first:]):
            last = max(".,", key=cell.rfind)
            if last in cell and not _GROUPED[last].fullmatch(cell):
                return last
            if "," in cell:
                doubtful = doubtful or (row.line, cell)
    if doubtful is None:
        return "."
    raise InputError(
        f"line {doubtful[0]}: the comma in {doubtful[1]} may mark decimals or thousands; "
        "give `decimal=','` or `decimal='.'`"
    )
