"""What `lddm.permeability` will solve and how, checked once for the library and the command."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from lddm.conduction.methods import check_network
from lddm.conduction.volumes.method import check_count
from lddm.core import memory
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.flow import work
from lddm.flow.fields import FlowField
from lddm.flow.pores import SIDES
from lddm.flow.stokes import precision
from lddm.geometry.axes import parse_axes
from lddm.linear.cg import Progress, Stop

Sink = Callable[[str, FlowField], None]
"""Takes an axis's name and its fields, while they last."""
_WORDS_A_PORE, _BYTES_A_VOXEL, _BYTES_FOR_WALLS = 58, 3, 25


@dataclass(frozen=True)
class Plan:
    axes: tuple[int, ...]
    """0 for x, 1 for y and 2 for z."""
    sides: str
    stop: Stop
    specimen: bool | None = False
    network: bool = True
    weights: str | Path | None = None
    keep_fields: bool = False
    sink: Sink | None = None

    @classmethod
    def checked(
        cls,
        ndim: int,
        *,
        axes: str | None,
        sides: str,
        tol: float,
        max_iterations: int,
        progress: Progress | None = None,
        network: bool = True,
        **others: Any,
    ) -> "Plan":
        if sides not in SIDES:
            raise InputError(f"sides is {sides!r}; choose from {', '.join(SIDES)}")
        stop = Stop.checked(tol, max_iterations, progress)
        return cls(parse_axes(axes, ndim), sides, stop, network=check_network(network), **others)

    def finds_specimen(self, is_grey: bool) -> bool:
        return is_grey if self.specimen is None else self.specimen

    def work(self, is_grey: bool) -> float:
        specimen = self.finds_specimen(is_grey)
        return (
            len(self.axes) * (work.SOLVE + work.SPECIMEN_SOLVE * specimen) + work.WALLS * specimen
        )

    def bytes_needed(
        self, shape: tuple[int, ...], pores: int, for_the_specimen: bool = False
    ) -> float:
        """``shape`` and ``pores`` are one rank's. Walls between the voxels open a fifth more."""
        word = np.dtype(precision(pores, self.stop.tol)).itemsize
        kept = len(self.axes) * self.keep_fields * (1 + len(shape)) * word
        each = (
            1.2 * (_WORDS_A_PORE * word + _BYTES_FOR_WALLS)
            if for_the_specimen
            else _WORDS_A_PORE * word
        )
        return prod(shape) * (_BYTES_A_VOXEL + kept) + pores * each

    def require_room(self, shape: tuple[int, ...], pores: int, ranks: Ranks) -> None:
        what = f"{pores:,} pore voxels" if pores else f"{prod(shape):,} voxels"
        memory.require_bytes(self.bytes_needed(shape, pores), what, ranks.sharers)
        check_count(prod(shape))
