"""`Sample`: what was measured, before anything is asked of it."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lddm.core.arrays import Array, Mask, numbers, real_array, reject
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.sample.crystals import Crystal, Orientations, oriented
from lddm.sample.phases import (
    OTHERS,
    Label,
    as_voxels,
    check_levels,
    check_threshold,
    grey_phases,
    phase_table,
    present_phases,
    segment,
)
from lddm.sample.voxels import Voxels, look_up
from lddm.scan.findings import Finding
from lddm.scan.masking import Masking

if TYPE_CHECKING:
    from lddm.scan.calibration import Calibration
    from lddm.scan.examination import Scan
    from lddm.scan.field_of_view import FieldOfView

CYLINDER, AUTO, NONE = MASK_WORDS = "cylinder", "auto", "none"
PixelSize = float | Sequence[float]
Threshold = float | Sequence[float | str] | str | None


class Sample:
    """An image or a volume, with the meaning of its numbers and the size of its cells.

    It refers to the arrays that it is given, and never writes to them.

    Parameters
    ----------
    array : (rows, cols) or (pages, rows, cols) labels, or grey levels with ``threshold``. Without
        ``phases`` it holds conductivities, as `lddm.solve` takes them.
    phases : each label's conductivity, as a mapping or as text such as ``"0=1,255=10"``. A
        crystal has three principal values or a matrix, and the label "*" stands for all others.
    orientations : Bunge's Euler angles in radians, in the frame (x, y, z): a mapping from labels
        to three angles, a row for each label from 0 or 1, or an array with three for each cell.
    frame : for each of x, y and z, 1 or -1 if the sample's own axis runs against ours, in which y
        points up. The orientations, a crystal's matrix and the effective tensor are in that frame.
    threshold : grey levels that split the array into the labels 0, 1, ..., or "auto" for the
        midpoints between the pure phases' levels.
    levels : the greys of the pure phases, by label. By default they are found from the scan.
    pixel_size : a cell's side, or its (width, height[, depth]).
    unit : that of ``pixel_size``, such as "um".
    mask : true for the cells inside the sample; "cylinder", for the widest core along z; or "auto",
        to find a core in air or in a holder. A grey scan's constant fill is masked too, unless this
        is "none".

    Attributes
    ----------
    labels : each cell's label; None for an array of conductivities.
    greys : the array, if it was split by a threshold.
    phases : the conductivity of each label.
    threshold, pixel_size : tuples.
    calibration : a grey scan's ``levels``, its ``blur`` in cells by array axis, and its ``noise``.
    findings : what is wrong with a grey scan, as a tuple of `Finding`.
    """

    def __init__(
        self,
        array: ArrayLike,
        *,
        phases: Mapping[Any, Any] | str | None = None,
        threshold: Threshold = None,
        levels: Sequence[float] | str | None = None,
        pixel_size: PixelSize = 1.0,
        unit: str | None = None,
        mask: ArrayLike | str | Masking | None = None,
        orientations: Orientations | None = None,
        frame: Sequence[int] | None = None,
    ) -> None:
        values = numbers("array", array)
        values = values.view(np.uint8) if values.dtype == bool else values
        self.shape = cell_shape(values.shape, "array")
        self.pixel_size, self.unit = check_pixel_size(pixel_size, len(self.shape)), unit
        self._masking = check_masking(mask, self.shape, self.pixel_size)
        self.greys: Array | None = None
        self._values, self._ranks = values, Ranks()
        self._table = None if phases is None else phase_table(phases)
        self._threshold, self._levels = check_threshold(threshold), check_levels(levels)
        is_grey = threshold is not None or levels is not None
        self._orientations, self.frame = orientations, _check_frame(frame, len(self.shape))
        self.has_crystals = any(isinstance(a, Crystal) for a in (self._table or {}).values())
        if orientations is not None and not self.has_crystals:
            raise InputError("`orientations` need a phase with three principal values or a matrix")
        if self._table is None:
            if is_grey:
                raise InputError("`threshold` needs `phases`, as in `phases='0=BELOW,1=ABOVE'`")
            return
        if values.shape != self.shape:
            raise InputError("it holds matrices, which `phases` cannot map")
        self._values = values = (
            self._finite(values) if is_grey else self._named(values, self._table)
        )
        if is_grey:
            self.greys, self._table = (
                values,
                grey_phases(self._table, self._threshold, self._levels),
            )
        if not is_grey or self._threshold:  # The levels wait, since this may be one rank's slab.
            _ = self._voxels

    @cached_property
    def mask(self) -> Mask | None:
        if self.greys is None and self._masking.core != "mask":
            return self._masking.inside
        return self._view.slab.inside

    @property
    def calibration(self) -> "Calibration":
        """The levels, blur and noise of a grey scan."""
        return self._scan.calibration

    @property
    def findings(self) -> tuple[Finding, ...]:
        return findings_of(self, whole=True)

    @cached_property
    def _view(self) -> "FieldOfView":
        from lddm.scan.field_of_view import find_field_of_view
        from lddm.scan.windows import Slab

        if self._values.shape != self.shape:
            raise InputError("it holds matrices, in which `mask='auto'` cannot find a core")
        slab = Slab.of(self._values, self._masking.inside, self._ranks)
        return find_field_of_view(slab, self._masking, self.greys is not None)

    @cached_property
    def _scan(self) -> "Scan":
        from lddm.scan.examination import examine

        if self.greys is None:
            raise InputError("the sample has no grey levels; give it a `threshold`")
        levels = self._levels and sorted(self._levels)
        return examine(self._view, len(self._by_grey), self._threshold, levels)

    @cached_property
    def threshold(self) -> tuple[float, ...] | None:
        if self.greys is None or self._threshold:
            return self._threshold
        return tuple(
            (a + b) / 2 for a, b in pairwise(sorted(self._levels or self.calibration.levels))
        )

    @cached_property
    def labels(self) -> Array | None:
        if self.threshold is None:
            return None if self._table is None else self._values
        greys, cuts, order = self._values, self.threshold, self._by_grey
        if not self._threshold and self._has_scan:
            seen = self._scan.greys
            greys, cuts = seen.values, tuple((cut - seen.offset) / seen.scale for cut in cuts)
        classes = segment(greys, cuts)
        return (
            classes if order == sorted(order) else look_up(np.array(order, classes.dtype), classes)
        )

    @cached_property
    def phases(self) -> dict[float, float] | None:
        return None if self.labels is None else present_phases(self.labels, self._table or {})

    @property
    def phases_by_grey(self) -> dict[float, float]:
        """The conductivity of each label of a grey scan, darkest first."""
        found = present_phases(np.array(self._by_grey), self._table or {})
        return {label: found[label] for label in self._by_grey}

    @property
    def _has_scan(self) -> bool:
        """Given levels need no fit, and stand even where none can be had."""
        try:
            return bool(self._scan)
        except InputError:
            if not (self._levels or self._threshold):
                raise
            return False

    @property
    def _by_grey(self) -> list[int]:
        if self._levels:
            return np.argsort(self._levels).tolist()
        return list(range(len(self._threshold) + 1 if self._threshold else len(self._table or ())))

    @cached_property
    def _voxels(self) -> Voxels:
        if self.labels is None or self.phases is None:
            return Voxels(self._values)
        if self.has_crystals:
            return oriented(self.labels, self.phases, self._orientations, self.frame)
        return as_voxels(self.labels, self.phases)

    def conductivity(self, dtype: DTypeLike = np.float64) -> Array:
        """Each cell's conductivity; zero outside the mask."""
        return insulated(self).values(dtype)

    def __repr__(self) -> str:
        size = "x".join(f"{side:g}" for side in self.pixel_size)
        return f"<Sample {self.shape}, cells of {size}{self.unit or ''}, phases {self._table}>"

    def _named(self, labels: Array, table: Mapping[Label, float]) -> Array:
        """What lies outside the mask need not be a label of the ``table``."""
        if (inside := self._masking.inside) is None or OTHERS in table:
            return labels
        known = np.array([k for k in table if not isinstance(k, str)]).astype(labels.dtype)
        is_kept = inside | np.isin(labels, known)
        return labels if is_kept.all() else np.where(is_kept, labels, known[0] if len(known) else 0)

    def _finite(self, greys: Array) -> Array:
        """NaN that reaches a page's edge is a fill. Outside the mask, anything goes."""
        if greys.dtype.kind != "f" or np.isfinite([greys.min(), greys.max()]).all():
            return greys
        from lddm.scan.outline import joined_to_the_edge

        is_gap, pages = ~np.isfinite(greys), greys.reshape(-1, *greys.shape[-2:])
        is_bad = is_gap if self._masking.inside is None else is_gap & self._masking.inside
        is_fill = is_bad & self._masking.finds_fill
        if is_fill.any():
            is_fill &= np.reshape([joined_to_the_edge(np.isnan(k)) for k in pages], greys.shape)
        reject("the grey level", is_bad & ~is_fill, greys, "it must be finite")
        self._masking &= Masking(~is_gap, has_nan=bool(is_fill.any()))
        return np.where(is_gap, greys.dtype.type(0), greys)


def insulated(sample: Sample) -> Voxels:
    """The conductivities, with an insulator outside the mask."""
    return sample._voxels.masked(sample.mask)


def findings_of(sample: Sample, whole: bool) -> tuple[Finding, ...]:
    """Unless the ``whole`` examination is wanted, only those that the labels and mask rest on."""
    if sample.greys is None:
        return sample._view.findings if sample._masking.core == "mask" else ()
    is_examined = (whole or not sample._threshold) and sample._has_scan
    return (sample._scan if is_examined else sample._view).findings


def scan_of(sample: Sample) -> "Scan":
    return sample._scan


def shared(
    sample: Sample,
    ranks: Ranks,
    levels: Sequence[float] | str | None = None,
    mask: ArrayLike | str | None = None,
) -> Sample:
    """As one rank's slab, so that it is examined whole; with other ``levels`` or one more mask."""
    if sample.greys is None and levels is not None:
        raise InputError("`levels` needs a grey scan: a Sample with a `threshold`")
    if levels is None and mask is None and (ranks is sample._ranks or ranks.size == 1):
        return sample
    other = _unexamined(sample)
    other._ranks, other._levels = ranks, check_levels(levels) or sample._levels
    other._masking &= check_masking(mask, sample.shape, sample.pixel_size)
    if sample.greys is not None:
        grey_phases(other._table or {}, other._threshold, other._levels)
    return other


def between_plates(sample: Sample, axes: Sequence[int]) -> Sample:
    """Without the blank ends that were found along these axes, where 0 is x."""
    if sample.greys is None:
        return sample
    view = sample._view.reaching([len(sample.shape) - 1 - axis for axis in axes])
    if view is sample._view:
        return sample
    other = _unexamined(sample, "labels", "phases", "_voxels")
    other._view, other.shape = view, view.slab.values.shape
    other.greys = other._values = view.slab.values
    return other


def _unexamined(sample: Sample, *more: str) -> Sample:
    other, is_found = copy(sample), sample.greys is not None and not sample._threshold
    for name in (
        "mask",
        "_view",
        "_scan",
        *more,
        *("threshold", "labels", "phases", "_voxels") * is_found,
    ):
        vars(other).pop(name, None)
    return other


def resized(sample: Sample, pixel_size: PixelSize, unit: str | None = None) -> Sample:
    other = copy(sample)
    other.pixel_size, other.unit = check_pixel_size(pixel_size, len(sample.shape)), unit
    return other


def unpack(
    a: ArrayLike | Voxels | Sample, mask: ArrayLike | str | None, pixel_size: PixelSize
) -> tuple[Voxels, ArrayLike | str | None, PixelSize]:
    """The conductivities, mask and cell size that a solve's arguments stand for."""
    if not isinstance(a, Sample):
        return a if isinstance(a, Voxels) else Voxels(numbers("a", a)), mask, pixel_size
    if np.any(np.not_equal(pixel_size, 1)):
        raise InputError("a Sample has its own pixel_size; give it there")
    if mask is not None and a.mask is not None:
        other = check_mask(mask, a.shape, a.pixel_size)
        mask = a.mask if other is None else a.mask & other
    return a._voxels, a.mask if mask is None else mask, a.pixel_size


def cell_shape(shape: tuple[int, ...], name: str = "a") -> tuple[int, ...]:
    """The shape of the grid, without the axes of a matrix."""
    ndim = len(shape) - 2 * (len(shape) > 3)
    if 0 in shape or ndim not in (2, 3) or shape[ndim:] not in ((), (ndim, ndim)):
        raise InputError(
            f"{name} has shape {shape}; expected (rows, cols), (pages, rows, cols), "
            "(rows, cols, 2, 2) or (pages, rows, cols, 3, 3), not empty"
        )
    return shape[:ndim]


def check_pixel_size(pixel_size: PixelSize, ndim: int = 2) -> tuple[float, ...]:
    size = real_array("pixel_size", pixel_size)
    if size.shape not in ((), (ndim,)) or not np.all((size > 0) & np.isfinite(size)):
        sides = ", ".join(("width", "height", "depth")[:ndim])
        raise InputError(f"pixel_size must be a positive number or ({sides}), not {pixel_size}")
    return tuple(np.broadcast_to(size, ndim).tolist())


def _check_frame(frame: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    ways = np.ones(3) if frame is None else real_array("frame", frame)
    if ways.shape not in ((ndim,), (3,)) or (abs(ways) != 1).any():
        raise InputError(
            f"frame must be 1 or -1 for each of {', '.join('xyz'[:ndim])}, not {frame}"
        )
    return tuple(map(int, ways[:ndim]))


def check_masking(
    mask: ArrayLike | str | Masking | None, shape: tuple[int, ...], pixel_size: PixelSize
) -> Masking:
    if mask is None or isinstance(mask, Masking):
        return mask or Masking()
    if not isinstance(mask, str):
        return Masking(check_mask(mask, shape), core="ignore")
    if mask not in MASK_WORDS:
        raise InputError(f"mask is {mask!r}; give an array, or one of {', '.join(MASK_WORDS)}")
    if mask == CYLINDER:
        return Masking(check_mask(mask, shape, pixel_size))
    return Masking(core="mask") if mask == AUTO else Masking(finds_fill=False, core="ignore")


def check_mask(
    mask: ArrayLike | str, shape: tuple[int, ...], pixel_size: PixelSize = 1.0
) -> Mask | None:
    """None if every cell is inside. One rank's slab may have none inside."""
    if isinstance(mask, str):
        if mask != CYLINDER:
            raise InputError(
                f"mask is {mask!r}; give an array or {CYLINDER!r}, or give a Sample its `mask`"
            )
        mask = cylinder(shape, check_pixel_size(pixel_size, len(shape)))
    values = np.asarray(mask)
    if values.shape != shape:
        raise InputError(f"mask has shape {values.shape}; expected {shape}, one value a cell")
    if values.dtype != bool:
        values = real_array("mask", values)
        reject("mask", (values != 0) & (values != 1), values, "it must be true or false")
    return None if values.all() else values.astype(bool, copy=False)


def cylinder(shape: tuple[int, ...], pixel_size: Sequence[float]) -> Mask:
    """The widest that stands in the middle of the pages: the cells whose centres lie inside."""
    (rows, cols), (width, height) = shape[-2:], pixel_size[:2]
    y, x = height * (np.arange(rows) - (rows - 1) / 2), width * (np.arange(cols) - (cols - 1) / 2)
    return np.broadcast_to(np.hypot(y[:, None], x) < min(rows * height, cols * width) / 2, shape)
