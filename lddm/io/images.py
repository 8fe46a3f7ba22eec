"""Reading a user's file, whatever its format, as conductivities."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from lddm.core import memory
from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.io.formats import Plan, blaming, read_picture
from lddm.io.phases import Label, Phases, apply_phases, apply_thresholds, describe, phase_table
from lddm.io.picture import Picture, Selection, notice
from lddm.problem.voxels import Voxels, batches

_WHITES = (255, 65535)
_SQUARE = 1e-3  # Spacings are stored as rounded fractions.
_BYTES_TO_READ = 8


@dataclass(frozen=True)
class Meaning:
    """How a file's numbers become conductivities."""

    table: dict[Label, float] | None
    thresholds: list[float] | None
    values: bool

    @classmethod
    def checked(
        cls,
        phases: Phases | None,
        threshold: float | Sequence[float] | None,
        values: bool,
        decimal: str | None,
    ) -> "Meaning":
        if values and (phases is not None or threshold is not None):
            raise InputError("--values cannot be combined with --phases or --threshold")
        if threshold is not None and phases is None:
            raise InputError("--threshold needs --phases, as in --phases 0=BELOW,1=ABOVE")
        if decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {decimal!r}")
        return cls(
            None if phases is None else phase_table(phases, decimal),
            None if threshold is None else np.atleast_1d(threshold).tolist(),
            values,
        )


@dataclass(frozen=True)
class Sample:
    a: Voxels
    pixel_size: tuple[float, ...] | None
    """From the file, with the width as the unit; None unless it says that the sides differ."""


def read_image(
    path: str | Path,
    *,
    phases: Phases | None = None,
    threshold: float | Sequence[float] | None = None,
    values: bool = False,
    slice: int | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    crop: Sequence[object] | str | None = None,
    channel: int | None = None,
    time: int | None = None,
    as_depth: bool = False,
    shape: Sequence[int] | str | None = None,
    dtype: str | None = None,
    byte_order: str | None = None,
) -> Array:
    """Read an image as (rows, cols) conductivities, or a stack as (pages, rows, cols).

    Row 0 is the top. A volume is float32 unless its file holds float64. `FileNotice` warns of
    what the file declares, such as oblong pixels, whose sides are then yours to pass on.

    Parameters
    ----------
    path : a file, a folder of slices, or a pattern such as ``"scan/*.png"``.
    phases : each label's conductivity: a mapping, text such as ``"0=1,255=10"``, or a table file.
        Colours are written ``"#rrggbb"``. Required for integer images unless ``values`` is set.
    threshold : grey levels that split the image into the labels 0, 1, ...
    values : take an integer image's numbers as the conductivities.
    slice : read only this page of a stack, from 0.
    variable : which array of an .npz, .mat or HDF5 file.
    decimal, skip_rows : the decimal mark and the lines to skip, where a text file is ambiguous.
    crop : the part to keep, as ``numpy.s_[:40, 10:-10]`` or ``":40,10:-10"``.
    channel, time : which channel and which time, from 0, where the file has several.
    as_depth : take a file's one axis of channels, times or frames as the pages of a volume.
    shape, dtype, byte_order : the layout of a raw file; the order is "little" or "big".
    """
    meaning = Meaning.checked(phases, threshold, values, decimal)
    selection = Selection(
        slice, variable, decimal, skip_rows, channel, time, as_depth, shape, dtype, byte_order, crop
    )
    sample = read_sample(Path(path), meaning, selection, _whole_if_it_fits)
    if sample.pixel_size:
        sides = ", ".join(f"{side:.6g}" for side in sample.pixel_size)
        notice(f"{path} says that its pixels are oblong; solve it with pixel_size=({sides})")
    a = sample.a
    if len(a.shape) != 3 or (a.table is None and a.codes.itemsize > 4):
        return a.values()
    extremes = np.ones(1) if a.table is None else a.table[a.table > 0]
    return a.values(np.float32 if np.all(np.abs(np.log10(extremes)) < 37) else np.float64)


def read_sample(path: Path, meaning: Meaning, selection: Selection, plan: Plan) -> Sample:
    picture, header = read_picture(path, selection, plan)
    with blaming(path):
        present = _present(path, picture, header.no_data, meaning)
        if present is not None and not present.any():
            if present.ndim == 2:  # A volume may be one rank's slab of something larger.
                raise InputError(f"every cell has the no-data value {header.no_data:g}")
            picture, meaning, present = (
                Picture(present.view(np.uint8)),
                Meaning(None, None, True),
                None,
            )
        if present is not None:  # Any value will do there, since the mask removes it.
            first = present.argmax()
            picture = picture.changed(lambda values: np.where(present, values, values.flat[first]))
        a = _conductivities(picture, meaning)
    sides = header.spacing[: 3 if len(a.shape) == 3 else 2]
    return Sample(a if present is None else a.masked(present), _oblong(sides))


def _conductivities(picture: Picture, meaning: Meaning) -> Voxels:
    if meaning.thresholds is not None:
        picture = apply_thresholds(picture, meaning.thresholds)
    if meaning.table is not None:
        return apply_phases(picture, meaning.table)
    values = picture.values
    may_be_labels = values.ndim != 4 and not meaning.values
    if picture.is_colour or (may_be_labels and values.dtype.kind != "f"):
        raise InputError(f"its pixels are not conductivities. {describe(picture)}")
    may_be_greys = may_be_labels and values.max() in _WHITES and values.min() == 0
    if may_be_greys and not any((values[batch] % 1).any() for batch in batches(values)):
        raise InputError(f"its numbers look like grey levels. {describe(picture)}")
    return Voxels(values)


def _present(path: Path, picture: Picture, no_data: float | None, meaning: Meaning) -> Array | None:
    """Where there is data, if anywhere there is none. A label that the user maps is data."""
    if no_data is None or (no_data in (meaning.table or ()) and meaning.thresholds is None):
        return None
    stored = picture.values if picture.aliases is None else picture.aliases
    with np.errstate(over="ignore"):
        present = ~np.isnan(stored) if np.isnan(no_data) else stored != no_data
    if present.all():
        return None
    missing = present.size - np.count_nonzero(present)
    notice(f"{path}: {missing:,} cells have the no-data value {no_data:g}, and count as pores")
    return present


def _oblong(sides: Sequence[float]) -> tuple[float, ...] | None:
    if not 0 < sides[0] < np.inf:
        return None
    ratios = [side / sides[0] if 0 < side < np.inf else 1.0 for side in sides]
    ratios = [1.0 if abs(ratio - 1) < _SQUARE else float(f"{ratio:.7g}") for ratio in ratios]
    return None if set(ratios) == {1.0} else tuple(ratios)


def _whole_if_it_fits(shape: tuple[int, ...]) -> range:
    memory.require_bytes(_BYTES_TO_READ * prod(shape), f"{prod(shape):,} voxels")
    return range(shape[0])
