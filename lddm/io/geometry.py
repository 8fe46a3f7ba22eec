"""Which way a file's axes run in space, from their step vectors or their coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from lddm.core.errors import InputError
from lddm.core.units import Side, in_one_unit
from lddm.io.picture import ROWS_ARE_Y, Stack

_SKEW = 1e-3
"""Directions are stored with few digits."""
_UNEVEN = 0.05


@dataclass(frozen=True)
class Geometry:
    letters: str
    """X, Y or Z for each axis, the fastest first."""
    sides: dict[str, Side]
    notices: tuple[str, ...] = ()
    backwards: str = ""
    """The letters of the axes that are stored against their direction."""

    def placed(self, stack: Stack) -> Stack:
        return replace(stack, frame=frame_of(self.backwards)).noting(*self.notices)


def frame_of(backwards: str) -> tuple[int, ...]:
    return tuple(way * (-1) ** (k in backwards) for k, way in zip("XYZ", ROWS_ARE_Y, strict=True))


def from_steps(
    steps: ArrayLike, sizes: Sequence[int], units: Sequence[str | None] = (None,)
) -> Geometry:
    """``steps`` has a row for each axis, the fastest first: the way from one cell to the next.

    ``units`` are those of its columns. Each axis takes the name of the direction nearest to it.
    """
    vectors = np.array(steps, float)[:, :3]
    scales, unit = in_one_unit(
        {k: (1, unit) for k, unit in zip("XYZ", [*units, None, None], strict=False)}
    )
    vectors *= scales[: vectors.shape[1]]
    lengths = np.linalg.norm(vectors, axis=1).tolist()
    count = 2 if len(sizes) == 3 and sizes[2] == 1 else len(sizes)  # One slice is an image.
    letters, notices, backwards = "XYZ"[: len(sizes)], [], ""
    if all(0 < length < np.inf for length in lengths):
        along = (vectors / np.array(lengths)[:, None])[:count]
        each = np.arange(count)
        nearest = max(
            permutations(range(along.shape[1]), count), key=lambda k: abs(along[each, k]).sum()
        )
        letters = "".join("XYZ"[sorted(nearest).index(k)] for k in nearest) + letters[count:]
        cosines = along[each, nearest]
        if (skew := abs(along @ along.T - np.eye(count)).max()) > _SKEW:
            notices.append(
                f"its cells are sheared by {np.degrees(np.arcsin(min(skew, 1))):.2g} degrees, but "
                "are solved as boxes; resample it for the sample's true shape"
            )
        elif abs(cosines).min() < 1 - _SKEW:
            notices.append("its grid is rotated in space; x, y and z are the grid's own axes")
        if backwards := "".join(sorted(letters[k] for k in each[cosines < 0])):
            notices.append(_backwards(backwards.lower()))
    sides = {letter: (length, unit) for letter, length in zip(letters, lengths, strict=True)}
    return Geometry(letters, sides, tuple(notices), backwards)


def even_step(name: str, positions: ArrayLike) -> float:
    """The step between coordinates, which may fall. NaN if there is only one."""
    steps = np.diff(np.asarray(positions, float))
    if not steps.size:
        return np.nan
    usual = np.median(steps)
    if not (abs(steps - usual) < _UNEVEN * abs(usual)).all():
        k = int(abs(steps - usual).argmax())
        before, after = np.asarray(positions)[k : k + 2]
        raise InputError(
            f"its {name} goes from {before:g} to {after:g}, where its usual step is {usual:g}: a "
            "slice is missing or repeated, or the cells differ in size and need resampling"
        )
    return float(steps.mean())


def _backwards(names: Sequence[str]) -> str:
    return f"it is stored backwards along {' and '.join(names)}, and its cells keep that order"
