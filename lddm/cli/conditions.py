"""Edges and sources as the command line gives them: words, numbers or files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.io.formats import read_picture
from lddm.io.picture import Selection
from lddm.physics.conduction.problem.conditions import Exchange, Flux
from lddm.physics.conduction.problem.definition import SIDES, face_index, side_faces
from lddm.sample.voxels import Voxels, mean_principal

_DEFAULTS = {"left": "1", "right": "0"}
_CONDITION = re.compile(r"\s*(flux|exchange)\s*[:=](.*)", re.IGNORECASE)
_PAIRS = dict(SIDES)
_OPPOSITE = _PAIRS | {second: first for first, second in _PAIRS.items()}


def number_or_grid(option: str, text: str, decimal: str | None) -> Field:
    try:
        return np.array(float(text))
    except ValueError:
        if not Path(text).exists():
            raise InputError(f"{option} is {text!r}, which is not a number or a file") from None
    selection = Selection(decimal=decimal, skip_rows=0)
    return read_picture(Path(text), selection)[0].values.astype(float)


def edge_conditions(
    given: Mapping[str, str | None],
    boundary: Field | None,
    shape: tuple[int, ...],
    pixel_size: tuple[float, ...],
    decimal: str | None,
) -> tuple[dict[str, str], Field]:
    """The ``edges`` and ``g`` of `lddm.solve`. ``boundary`` fixes every edge that is not given."""
    nodes = (shape[0] + 1, shape[1] + 1)
    if boundary is not None and boundary.shape not in ((), nodes):
        raise InputError(f"--boundary has shape {boundary.shape}; expected {nodes}, one a node")
    edges, total, count = {}, np.zeros(nodes), np.zeros(nodes, np.int8)
    for side, face in side_faces(2).items():
        edges[side], text = _condition(given, side, boundary)
        if text and edges[side] == "fixed":
            total[face_index(face)] += _along_edge(side, text, shape, pixel_size, decimal)
            count[face_index(face)] += 1
    # A corner between two fixed edges takes their mean.
    return edges, np.where(count, total / np.maximum(count, 1), 0 if boundary is None else boundary)


def face_conditions(
    given: Mapping[str, str | None],
    boundary: Field | None,
    shape: tuple[int, ...],
    pixel_size: tuple[float, ...],
    decimal: str | None,
    metre: float = 1.0,
) -> tuple[dict[str, str], Field | dict[str, Any]]:
    """`edge_conditions` for finite volumes. A face of a volume takes a grid of its cells.

    A flux and an h are multiplied by ``metre``.
    """
    edges, g = {}, dict[str, Any]()
    for side in side_faces(len(shape)):
        edges[side], text = _condition(given, side, boundary)
        if found := _CONDITION.fullmatch(text or ""):
            g[side] = _flux_or_exchange(side, found[1].lower(), found[2], metre)
        elif text and edges[side] == "fixed" and len(shape) == 3:
            g[side] = number_or_grid(f"--{side}", text, decimal)
        elif text and edges[side] == "fixed":
            ends = _along_edge(side, text, shape, pixel_size, decimal)
            g[side] = (ends[1:] + ends[:-1]) / 2
    if boundary is not None and boundary.ndim:
        if g:
            raise InputError(f"with finite volumes, a grid for --boundary excludes --{min(g)}")
        return edges, boundary
    return edges, g if boundary is None else dict.fromkeys(edges, boundary) | g


def names_a_flux(given: Mapping[str, str | None]) -> bool:
    return any(_CONDITION.fullmatch(text or "") for text in given.values())


def _flux_or_exchange(side: str, kind: str, text: str, metre: float) -> Flux | Exchange:
    try:
        first, *others = (float(part.replace(",", ".")) for part in text.split(":"))
        return (Flux if kind == "flux" else Exchange)(first * metre, *others)
    except (ValueError, TypeError):
        raise InputError(
            f"--{side} is {kind}:{text}; write flux:VALUE, exchange:H or exchange:H:AMBIENT"
        ) from None


def sealing_the_unnamed(given: Mapping[str, str | None]) -> dict[str, str | None]:
    """In place of the default values on the left and the right."""
    unnamed = (k for k in _DEFAULTS if not given[k] and given[_OPPOSITE[k]] != "periodic")
    return {**given, **dict.fromkeys(unnamed, "sealed")}


def drives_other_sides(given: Mapping[str, str | None]) -> bool:
    """Whether values are given, and neither on the left nor on the right."""
    has_values = any(text not in (None, "sealed", "periodic") for text in given.values())
    return has_values and not (given["left"] or given["right"])


def _condition(
    given: Mapping[str, str | None], side: str, boundary: Field | None
) -> tuple[str, str | None]:
    """A side's kind, and what was written for it or stands by default."""
    default = _DEFAULTS.get(side, "sealed") if boundary is None else None
    text = given[side] or ("periodic" if given[_OPPOSITE[side]] == "periodic" else default)
    return text if text in ("sealed", "periodic") else "fixed", text


def _along_edge(
    side: str,
    text: str,
    shape: tuple[int, ...],
    pixel_size: tuple[float, ...],
    decimal: str | None,
) -> Field:
    """On an edge's nodes: one value, evenly spaced values, or rows of (coordinate, value)."""
    option, is_upright = f"--{side}", side in ("left", "right")
    table = number_or_grid(option, text, decimal)
    steps = np.arange(shape[not is_upright] + 1.0) * pixel_size[is_upright]
    position = steps[::-1] if is_upright else steps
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


def conducting_source(source: Field | None, a: Voxels) -> Field | None:
    """A single value is a source in the conducting cells only."""
    if source is None or source.ndim:
        return source
    return source * (mean_principal(a.values()) > 0)
