"""Edges, masks and sources as the command line gives them: words, numbers or files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lddm.core.errors import InputError
from lddm.io.formats import read_picture
from lddm.io.picture import Selection
from lddm.problem.definition import SIDES, Field, Mask, check_pixel_size

_DEFAULTS = {"left": "1", "right": "0", "top": "sealed", "bottom": "sealed"}
_OPPOSITE = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}


def parse_pixel_size(spelt: str) -> tuple[float, float]:
    try:
        sizes = [float(part) for part in spelt.lower().split("x")]
    except ValueError:
        raise InputError(f"--pixel-size is {spelt!r}; write SIDE or WIDTHxHEIGHT") from None
    return check_pixel_size(sizes[0] if len(sizes) == 1 else sizes)  # type: ignore[arg-type]


def read_mask(path: Path, shape: tuple[int, ...]) -> Mask:
    """Nonzero pixels are inside."""
    values = read_picture(path, Selection(skip_rows=0))[0].values
    if values.shape != shape:
        raise InputError(f"--mask {path} has shape {values.shape}, but the image has {shape}")
    levels = np.unique(values)
    if np.count_nonzero(levels) != 1 or np.isnan(levels).any():
        raise InputError(
            f"--mask {path} must be zero outside and one other value inside, but it has "
            f"{np.count_nonzero(levels)} nonzero values"
        )
    return values != 0


def number_or_grid(option: str, spelt: str, decimal: str | None) -> Field:
    try:
        return np.array(float(spelt))
    except ValueError:
        if not Path(spelt).exists():
            raise InputError(f"{option} is {spelt!r}, which is not a number or a file") from None
    selection = Selection(decimal=decimal, skip_rows=0)
    return read_picture(Path(spelt), selection)[0].values.astype(float)


def edge_conditions(
    given: Mapping[str, str | None],
    boundary: Field | None,
    shape: tuple[int, ...],
    pixel_size: tuple[float, float],
    decimal: str | None,
) -> tuple[dict[str, str], Field]:
    """The ``edges`` and ``g`` of `lddm.solve`. ``boundary`` fixes every edge that is not given."""
    nodes = (shape[0] + 1, shape[1] + 1)
    if boundary is not None and boundary.shape not in ((), nodes):
        raise InputError(f"--boundary has shape {boundary.shape}; expected {nodes}, one a node")
    edges, total, count = {}, np.zeros(nodes), np.zeros(nodes, np.int8)
    for side, line in SIDES.items():
        default = _DEFAULTS[side] if boundary is None else None
        spelt = given[side] or ("periodic" if given[_OPPOSITE[side]] == "periodic" else default)
        edges[side] = spelt if spelt in ("sealed", "periodic") else "fixed"
        if spelt and edges[side] == "fixed":
            steps = np.arange(len(total[line]), dtype=np.float64)
            is_upright = side in ("left", "right")
            position = steps[::-1] * pixel_size[1] if is_upright else steps * pixel_size[0]
            table = number_or_grid(f"--{side}", spelt, decimal)
            total[line] += _along_edge(f"--{side}", table, position)
            count[line] += 1
    # A corner between two fixed edges takes their mean.
    return edges, np.where(count, total / np.maximum(count, 1), 0 if boundary is None else boundary)


def _along_edge(option: str, table: Field, position: Field) -> Field:
    """One value, evenly spaced values in reading order, or rows of (coordinate, value)."""
    if table.squeeze().ndim <= 1:
        spread = np.linspace(0, 1, table.size)
        return np.interp(np.linspace(0, 1, len(position)), spread, table.ravel())
    if table.shape[1:] != (2,):
        raise InputError(f"{option}: expected one column or two, not the shape {table.shape}")
    at, values = table[table[:, 0].argsort()].T
    slack = 1e-6 * position.max()
    if not (at[0] <= slack and at[-1] >= position.max() - slack):
        raise InputError(
            f"{option}: the table runs from {at[0]:g} to {at[-1]:g}, but the edge from 0 to "
            f"{position.max():g}"
        )
    return np.interp(position, at, values)


def conducting_source(source: Field | None, a: Field) -> Field | None:
    """A single value is a source in the conducting cells only."""
    if source is None or source.ndim:
        return source
    return source * a.reshape(*a.shape[:2], -1).any(axis=2)
