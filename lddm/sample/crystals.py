"""Phases whose conductivity depends on direction, and the orientations of their grains.

Orientations are Bunge's Euler angles in radians. With g their matrix, from the sample's frame
(x, y, z) to the crystal's, a grain's conductivity is ``g.T @ k @ g``.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.core.arrays import Array, numbers, place, real_array
from lddm.core.errors import InputError, listing
from lddm.sample.voxels import Voxels, look_up, number

Orientations = Mapping[Any, ArrayLike] | ArrayLike
_FULL_TURN = 2 * np.pi + 0.01  # Files round it up.


class Crystal(float):
    """A phase's matrix in its own frame. As a number it is the mean of the principal values."""

    matrix: Array

    @classmethod
    def of(cls, name: Any, value: Any) -> "Crystal":
        """From principal values, or from a matrix."""
        given = real_array(f"`phases`: label {name}", value)
        if given.shape not in ((2,), (3,), (2, 2), (3, 3)):
            raise InputError(
                f"`phases`: label {name} has {given.tolist()}; give a number, three principal "
                "values, or a matrix"
            )
        matrix = np.diag(given) if given.ndim == 1 else given
        if rule := broken_rule(matrix[None])[1]:
            raise InputError(f"`phases`: label {name} has {given.tolist()}; {rule}")
        crystal = cls(matrix.trace() / len(matrix))
        crystal.matrix = matrix
        return crystal


def broken_rule(matrices: Array) -> tuple[Any, str]:
    """Which of them break the first rule that any does, and the rule."""
    if (bad := ~np.isfinite(matrices).all(axis=(-2, -1))).any():
        return bad, "it must be finite"
    trace = np.trace(matrices, 0, -2, -1)[..., None, None]
    skew = np.abs(matrices - matrices.swapaxes(-2, -1))
    if (bad := (skew > 1e-6 * np.abs(trace)).any(axis=(-2, -1))).any():
        return bad, "each matrix must be symmetric"
    bad = (np.linalg.eigvalsh(matrices)[..., 0] <= 0) & matrices.any(axis=(-2, -1))
    return bad, "each matrix must be positive definite, or zero" * bool(bad.any())


def bunge_matrices(angles: Array) -> Array:
    """Turns of the frame about z, the new x and the new z."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler("ZXZ", angles).inv().as_matrix()


def oriented(
    labels: Array,
    phases: Mapping[float, float],
    orientations: Orientations | None,
    frame: Sequence[int],
) -> Voxels:
    """A code for each grain, and its matrix. ``phases`` has every label that occurs, in order."""
    present, ndim = np.array([*phases], labels.dtype), labels.ndim
    own = np.array([_matrix(label, a, ndim) for label, a in phases.items()])
    turns = (own != np.multiply.outer(own[:, 0, 0], np.eye(3))).any(axis=(1, 2))
    codes, phase, angles = number(labels, present), np.arange(len(own)), np.zeros((len(own), 3))
    if isinstance(orientations, Mapping):
        angles = _by_label({float(k): v for k, v in orientations.items()}, present, turns)
    elif orientations is not None:
        given = numbers("`orientations`", orientations)
        if given.shape in ((*labels.shape, 3), (1, *labels.shape, 3)):
            codes, phase, angles = _by_cell(given, codes, turns)
        else:
            angles = _by_label(_rows_by_label(given, present, turns), present, turns)
    g = bunge_matrices(angles)
    table = (g.swapaxes(1, 2) @ own[phase] @ g)[:, :ndim, :ndim] * np.outer(frame, frame)
    return Voxels(codes, (table + table.swapaxes(1, 2)) / 2)


def _matrix(label: float, a: float, ndim: int) -> Array:
    matrix = a * np.eye(3)
    if isinstance(a, Crystal):
        if (side := len(a.matrix)) < ndim:
            raise InputError(f"`phases`: label {label:g} has two principal values; give three")
        matrix[:side, :side] = a.matrix
    return matrix


def _rows_by_label(rows: Array, present: Array, turns: Array) -> dict[float, Array]:
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError(
            f"`orientations` has shape {rows.shape}; give three angles for each label or each cell"
        )
    # A crop may lack the last label, so the count of rows cannot show that they start from 0.
    if (present[0] == 0 and turns[0]) or not np.nan_to_num(rows[:1]).any():
        return dict(enumerate(rows, int(len(rows) == present.max())))
    if len(rows) != present.max():
        raise InputError(
            f"`orientations` has {len(rows)} rows and the last label is {present.max():g}; give a "
            "row for each label from 1, start with a row of zeros for label 0, or give the labels"
        )
    return dict(enumerate(rows, 1))


def _by_label(given: Mapping[float, Any], present: Array, turns: Array) -> Array:
    angles, labels = np.zeros((len(present), 3)), present.tolist()
    if missing := [
        f"{k:g}" for k, turn in zip(labels, turns, strict=True) if turn and k not in given
    ]:
        raise InputError(f"`orientations` gives none for grain {listing(missing)}")
    for index in np.flatnonzero(turns):
        found = real_array("`orientations`", given[labels[index]])
        if found.shape != (3,):
            raise InputError(f"`orientations`: grain {labels[index]:g} needs three angles")
        angles[index] = found
    if fault := _fault(angles):
        raise InputError(f"`orientations`: grain {labels[fault[0]]:g} {fault[1]}")
    return angles


def _by_cell(given: Array, phases: Array, turns: Array) -> tuple[Array, Array, Array]:
    """Each cell's grain, and each grain's phase and angles."""
    rows = np.where(look_up(turns, phases)[..., None], given, 0).reshape(-1, 3)
    is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1) | (np.diff(phases.ravel()) != 0))
    starts = np.flatnonzero(is_new)
    if fault := _fault(rows[starts]):
        where = place(np.unravel_index(starts[fault[0]], phases.shape))
        raise InputError(f"`orientations`: the cell at {where} {fault[1]}")
    runs = np.column_stack([phases.flat[starts], rows[starts]])
    grains, codes = np.unique(runs, axis=0, return_inverse=True)
    codes = codes.ravel().astype(np.min_scalar_type(len(grains) - 1))
    codes = codes.repeat(np.diff(starts, append=len(rows))).reshape(phases.shape)
    return codes, grains[:, 0].astype(np.intp), grains[:, 1:].astype(float)


def _fault(angles: Array) -> tuple[int, str] | None:
    for bad, rule in (
        (~np.isfinite(angles), "so it has no orientation"),
        (np.abs(angles) > _FULL_TURN, "which look like degrees; give radians"),
    ):
        if bad.any():
            first = int(bad.any(axis=1).argmax())
            return first, f"has the angles {', '.join(f'{k:g}' for k in angles[first])}, {rule}"
    return None


def polycrystal(
    shape: tuple[int, ...], grains: int, spread: float | None, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Periodic Voronoi grains from 1, and a row of angles for each.

    With a ``spread`` in radians, their third axes lean from z by about that much: a fibre texture.
    """
    from scipy.spatial import KDTree

    tree = KDTree(rng.random((grains, len(shape))) * shape, boxsize=shape)
    labels = np.empty(shape, np.min_scalar_type(grains))
    plane = np.indices(shape[1:]).reshape(len(shape) - 1, -1).T + 0.5
    for index in range(shape[0]):
        labels[index].flat = 1 + tree.query(np.insert(plane, 0, index + 0.5, axis=1))[1]
    first, last = rng.uniform(0, 2 * np.pi, (2, grains))
    leaning = (
        rng.uniform(-1, 1, grains)
        if spread is None
        else np.cos(rng.rayleigh(spread / 2**0.5, grains))
    )
    return labels, np.column_stack([first, np.arccos(leaning), last])
