"""A problem on voxels, checked once on the way in. An image is a volume that is one voxel thick."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.problem.definition import (
    broadcast,
    check_edges,
    check_mask,
    check_pixel_size,
    numbers,
    place,
    real_array,
)
from lddm.problem.voxels import MOST_PHASES, Voxels, batches, census

Face = tuple[int, int]
"""An array axis, and 0 for its first end or 1 for its last."""

# By the number of dimensions. An image's rows are the pages, so that threads can share them.
FACES = {
    2: {"left": (2, 0), "right": (2, 1), "top": (0, 0), "bottom": (0, 1)},
    3: {
        "left": (2, 0),
        "right": (2, 1),
        "top": (1, 0),
        "bottom": (1, 1),
        "front": (0, 0),
        "back": (0, 1),
    },
}
ARRAY_AXES = {2: (2, 0), 3: (2, 1, 0)}
"""The array axis of x, y and z."""
SIGNS = (1, -1, 1)
"""y runs up the picture, against the rows."""
MAX_VOXELS = 2_000_000_000
"""In one process. Keeps the indices of the coarse levels within 32 bits."""


@dataclass(frozen=True)
class Volume:
    """Build it with `define_volume`. Tuples of three are by array axis."""

    a: Voxels
    """This rank's pages."""
    shape: tuple[int, ...]
    """Of the whole volume."""
    first_page: int
    ndim: int
    edges: Mapping[str, str]
    spacing: tuple[float, ...]
    smallest: float
    largest: float
    has_pores: bool
    phases: dict[float, int] | None
    """How many voxels have each conductivity, unless there are many."""
    ranks: Ranks

    @property
    def periodic(self) -> tuple[bool, ...]:
        return tuple((axis, 0) in self.faces("periodic") for axis in range(3))

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def contrast(self) -> float:
        return self.largest / self.smallest

    @property
    def lengths(self) -> Array:
        return np.multiply(self.shape, self.spacing)

    def faces(self, kind: str) -> list[Face]:
        return [face for side, face in FACES[self.ndim].items() if self.edges[side] == kind]

    def refined(self, factor: int) -> "Volume":
        factors = (factor, factor if self.ndim == 3 else 1, factor)
        codes = self.a.codes
        for axis in (2, 1, 0) if factor > 1 else ():
            codes = codes.repeat(factors[axis], axis)
        return replace(
            self,
            a=Voxels(codes, self.a.table),
            shape=tuple(side * k for side, k in zip(self.shape, factors, strict=True)),
            first_page=self.first_page * factor,
            spacing=tuple(side / k for side, k in zip(self.spacing, factors, strict=True)),
            phases=self.phases and {a: count * prod(factors) for a, count in self.phases.items()},
        )

    def as_given(self, cells: Array) -> Array:
        """Without the axis that an image was lent."""
        return cells if self.ndim == 3 else cells[..., 0, :]

    def rise(self, jump: tuple[float, ...]) -> Array:
        """How much u rises over a period of each array axis."""
        given = real_array("jump", jump)
        is_default = given.shape == (2,) and not given.any()
        if not is_default and (given.shape != (self.ndim,) or not np.isfinite(given).all()):
            raise InputError(f"jump must be {self.ndim} finite numbers, one an axis, not {jump}")
        rise = np.zeros(3)
        for axis, sign, value in zip(ARRAY_AXES[self.ndim], SIGNS, given, strict=False):
            rise[axis] = sign * value
        if np.any((rise != 0) & ~np.array(self.periodic)):
            raise InputError(f"jump is {jump}, but it must be zero where edges are not periodic")
        return rise

    def face_values(self, g: Any, face: Face) -> Array:
        """``g`` at the centres of the voxels' sides on a face."""
        axis, end = face
        side = next(name for name, each in FACES[self.ndim].items() if each == face)
        plane = self.a.shape[:axis] + self.a.shape[axis + 1 :]
        if isinstance(g, Mapping):
            if side not in g:
                raise InputError(f"g gives no value for the fixed side {side!r}")
            given = plane if self.ndim == 3 else (prod(plane),)
            values = broadcast(f"g[{side!r}]", g[side], given, "one value a cell").reshape(plane)
        elif callable(g):
            values = self._evaluate("g", g, face).squeeze(axis)
        elif np.ndim(g) == 0:
            values = broadcast("g", g, plane, "")
        else:
            nodes = tuple(side + 1 for side in self.as_given(self.a.codes).shape)
            values = broadcast("g", g, nodes, "one value a node")
            values = np.moveaxis(values if self.ndim == 3 else values[:, None], axis, 0)[-end]
            for _ in range(2):
                values = (values[1:] / 2 + values[:-1] / 2 if len(values) > 1 else values).T
        if not np.isfinite(values).all():
            bad = values[~np.isfinite(values)][0]
            raise InputError(f"g is {bad} on the {side} side; boundary values must be finite")
        return values

    def cell_values(self, source: Any) -> Array:
        if callable(source):
            values = self._evaluate("source", source, None)
        else:
            shape = self.as_given(self.a.codes).shape
            values = broadcast("source", source, shape, "one value a cell").reshape(self.a.shape)
        self.reject("source", ~np.isfinite(values), values, "it must be finite")
        return values

    def reject(self, name: str, bad: Array, values: Array, rule: str) -> None:
        if bad.any():
            page, row, col = cell = np.unravel_index(bad.argmax(), bad.shape)
            where = place((page + self.first_page, row, col) if self.ndim == 3 else (page, col))
            raise InputError(f"{name} is {values[cell]} at {where}; {rule}")

    def _evaluate(self, name: str, function: Any, face: Face | None) -> Array:
        """At the voxels' centres, or on a face."""
        steps = [np.arange(side) + 0.5 for side in self.a.shape]
        steps[0] += self.first_page
        if face:
            steps[face[0]] = np.array([float(face[1] * self.shape[face[0]])])
        lines = [step * side for step, side in zip(steps, self.spacing, strict=True)]
        upright = ARRAY_AXES[self.ndim][1]
        lines[upright] = self.lengths[upright] - lines[upright]
        grid = np.broadcast_arrays(*np.ix_(*lines))
        points = [self.as_given(grid[axis]) for axis in ARRAY_AXES[self.ndim]]
        letters = ", ".join("xyz"[: self.ndim])
        try:
            values = function(*points)
        except TypeError as error:
            raise InputError(f"{name} must be a function of ({letters}): {error}") from error
        values = broadcast(f"{name}({letters})", values, points[0].shape, "the shape of x")
        return values.reshape(grid[0].shape)


def define_volume(
    a: Any,
    edges: Mapping[str, str] | None = None,
    pixel_size: Any = 1.0,
    mask: Any = None,
    ranks: Ranks | None = None,
) -> Volume:
    """Voxels outside ``mask`` become pores. With ``ranks``, ``a`` is this rank's slab."""
    ranks = ranks or Ranks()
    with ranks.together():
        voxels = _check_voxels(a, mask, ranks)
        ndim = len(voxels.shape)
        kinds = check_edges(edges or {}, list(FACES[ndim]))
        sizes = check_pixel_size(pixel_size, ndim)
    voxels = voxels if ndim == 3 else voxels[:, None]
    spacing = (sizes[2], sizes[1], sizes[0]) if ndim == 3 else (sizes[1], 1.0, sizes[0])
    shapes = ranks.each(voxels.shape)
    if (shapes[:, 1:] != shapes[0, 1:]).any():
        raise InputError(f"the ranks' slabs differ in their rows or columns: {shapes.tolist()}")
    shape = (int(shapes[:, 0].sum()), *voxels.shape[1:])
    first_page = int(shapes[: ranks.rank, 0].sum())
    volume = Volume(voxels, shape, first_page, ndim, kinds, spacing, 1.0, 1.0, False, None, ranks)
    with ranks.together():
        counts = census(voxels)
        least, positive, largest = _range(voxels if counts is None else Voxels(np.array([*counts])))
        if not (least >= 0 and largest < np.inf):
            values = voxels.values()
            bad = ~np.isfinite(values) | (values < 0)
            volume.reject("a", bad, values, "it must be finite and not negative")
    least, positive, largest = ranks.each([least, positive, largest]).T
    if largest.max() > 0:
        volume = replace(volume, smallest=float(positive.min()), largest=float(largest.max()))
    return replace(volume, has_pores=bool(least.min() == 0), phases=summed(counts, ranks))


def summed(counts: dict[float, int] | None, ranks: Ranks) -> dict[float, int] | None:
    total: dict[float, int] = {}
    for each in ranks.tell(None if counts is None else list(counts.items())):
        if each is None:
            return None
        for value, count in each:
            total[value] = total.get(value, 0) + count
    return dict(sorted(total.items())) if len(total) <= MOST_PHASES else None


def _check_voxels(a: Any, mask: Any, ranks: Ranks) -> Voxels:
    voxels = a if isinstance(a, Voxels) else Voxels(numbers("a", a))
    shape = voxels.shape
    if len(shape) > 3:
        raise InputError(
            f"a has shape {shape}; finite volumes take one number a voxel, and matrix "
            "coefficients are offered only in 2-D, with elements"
        )
    if len(shape) < 2 or not prod(shape) or (len(shape) == 2 and ranks.size > 1):
        wanted = "at least one page on every rank" if ranks.size > 1 else "not empty"
        raise InputError(f"a has shape {shape}; expected (pages, rows, cols), {wanted}")
    inside = None if mask is None else check_mask(mask, shape, may_be_empty=ranks.size > 1)
    return voxels if inside is None else voxels.masked(inside)


def _range(voxels: Voxels) -> tuple[float, float, float]:
    """The least value, the least positive one, and the largest."""
    parts = (voxels[batch].values() for batch in batches(voxels.codes))
    found = np.array([(v.min(), v.min(where=v > 0, initial=np.inf), v.max()) for v in parts])
    return found[:, 0].min(), found[:, 1].min(), found[:, 2].max()
