"""`Sample`: what was measured, before anything is asked of it."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lddm.core.arrays import Array, Mask, numbers, real_array
from lddm.core.errors import InputError
from lddm.core.findings import Finding
from lddm.core.ranks import Ranks
from lddm.core.units import metres
from lddm.sample.by_phase import value_table
from lddm.sample.crystals import Crystal, Orientations, oriented
from lddm.sample.interfaces import resistance_table
from lddm.sample.masking import Masking
from lddm.sample.microporosity import microporosity_table, with_microporosity
from lddm.sample.phases import (
    OTHERS,
    as_voxels,
    check_levels,
    check_occurrence,
    check_threshold,
    grey_phases,
    phase_table,
    present_phases,
    require_labels,
    with_any_label_outside,
)
from lddm.sample.voxels import Interfaces, Resistances, Voxels, look_up
from lddm.scan.segmentation import Segmentation

if TYPE_CHECKING:
    from lddm.scan.calibration import Calibration

NEEDS_PHASES = "`threshold` needs `phases`, as in `phases='0=BELOW,1=ABOVE'`"
_MOST_FOUND = 5
PixelSize = float | Sequence[float]
Threshold = float | Sequence[float | str] | str | None


class Sample:
    """An image or a volume, with the meaning of its numbers and the size of its cells.

    It refers to the arrays that it is given, and never writes to them.

    Parameters
    ----------
    array : (rows, cols) or (pages, rows, cols) labels, or grey levels with ``threshold``. Without
        ``phases`` it holds conductivities, as `lddm.solve` takes them; or labels, for
        `lddm.permeability` and `lddm.electrode`, which need no conductivities.
    phases : each label's conductivity, as a mapping or as text such as ``"0=1,255=10"``. A
        crystal has three principal values or a matrix, and the label "*" stands for all others.
    interfaces : the resistance R between two labels, as ``{(0, 1): 5e-8}`` or ``"0:1=5e-8"``; the
        key "grains" stands for any other two. u drops by R times the flux. With a ``unit`` R is in
        SI, and otherwise its lengths are those of ``pixel_size``.
    microporosity : for labels such as clay, their own porosity and cementation exponent, as
        ``{2: (0.4, 2.0)}`` or ``"2=0.4:2"``. They hold the one fluid that ``phases`` names.
    sources, capacities : each label's source, and its capacity for `lddm.evolve`, as ``{1: 2e6}``
        or ``"1=2e6"``. Both are by volume, and in SI with a ``unit``.
    orientations : Bunge's Euler angles in radians: a mapping from labels to three angles, a row
        for each label from 0 or 1, or an array with three for each cell.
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
    phases : the conductivity of each label; None if none were given.
    threshold, pixel_size : tuples.
    calibration : a grey scan's ``levels``, its ``blur`` in cells by array axis, and its ``noise``.
    findings : what is wrong with a grey scan, as a tuple of `Finding`.
    """

    def __init__(
        self,
        array: ArrayLike | Voxels,
        *,
        phases: Mapping[Any, Any] | str | None = None,
        threshold: Threshold = None,
        levels: Sequence[float] | str | None = None,
        pixel_size: PixelSize = 1.0,
        unit: str | None = None,
        mask: ArrayLike | str | Masking | None = None,
        orientations: Orientations | None = None,
        frame: Sequence[int] | None = None,
        interfaces: Mapping[Any, Any] | str | None = None,
        microporosity: Mapping[Any, Any] | str | None = None,
        sources: Mapping[Any, Any] | str | None = None,
        capacities: Mapping[Any, Any] | str | None = None,
    ) -> None:
        self._given = array if isinstance(array, Voxels) else Voxels(numbers("array", array))
        values, shape = self._given.codes, cell_shape(self._given.shape, "array")
        values = values.view(np.uint8) if values.dtype == bool else values
        self.pixel_size, self.unit = check_pixel_size(pixel_size, len(shape)), unit
        metres(unit)  # Refuses one that is no length.
        self._orientations, self.frame = orientations, _check_frame(frame, len(shape))
        table, self.porosities = None if phases is None else phase_table(phases), None
        self._microporous = microporosity_table(microporosity) if microporosity else {}
        if self._microporous:
            table, self.porosities = with_microporosity(table or {}, self._microporous)
        self._table = table
        cuts, self._levels, count = check_threshold(threshold), check_levels(levels), 0
        masking = Masking.of(mask, shape, self.pixel_size)
        self.why_unmapped: str | None = None
        self.has_crystals = any(isinstance(a, Crystal) for a in (table or {}).values())
        if orientations is not None and not self.has_crystals:
            raise InputError("`orientations` need a phase with three principal values or a matrix")
        if values.shape != shape and (table is not None or masking.core == "mask"):
            raise InputError("it holds matrices, which `phases` cannot map, nor `mask` be found in")
        if threshold is not None or levels is not None:
            if table is None:
                self.why_unmapped = NEEDS_PHASES
                table = dict.fromkeys(
                    range(len(cuts) + 1 if cuts else len(self._levels or (0, 1))), 0
                )
            self._table = grey_phases(table, cuts, self._levels)
            count = len(cuts) + 1 if cuts else len(self._table)
            masking, values = masking.with_finite(values)
        elif table is not None:
            values = with_any_label_outside(values, masking.inside, table)
        self._resistances = self._in_cell_widths(interfaces) if interfaces else None
        self.sources = value_table("sources", sources)
        self.capacities = value_table("capacities", capacities)
        if (self.sources or self.capacities) and (table is None or self.why_unmapped):
            raise InputError("`sources` and `capacities` go by label, so they need `phases`")
        self.stored_as: dict[Any, Any] = {}
        self.size_from: str | None = None
        rising = self._levels and tuple(sorted(self._levels))
        self.segmentation = Segmentation(values, masking, count, cuts, rising)
        if (
            table is not None and (cuts or not count) and not self.why_unmapped
        ):  # Levels wait: this may be one rank's slab.
            _ = self.voxels

    @property
    def shape(self) -> tuple[int, ...]:
        return self.segmentation.values.shape[: len(self.pixel_size)]

    @property
    def greys(self) -> Array | None:
        return self.segmentation.values if self.segmentation.count else None

    @cached_property
    def mask(self) -> Mask | None:
        return self.segmentation.mask

    @cached_property
    def threshold(self) -> tuple[float, ...] | None:
        return self.segmentation.thresholds if self.segmentation.count else None

    @property
    def calibration(self) -> "Calibration":
        """The levels, blur and noise of a grey scan."""
        return self.segmentation.scan.calibration

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.segmentation.findings(whole=True)

    @cached_property
    def labels(self) -> Array | None:
        if self.greys is None:
            return None if self._table is None else self.segmentation.values
        classes, order = self.segmentation.classes(), self._by_grey
        return (
            classes if order == sorted(order) else look_up(np.array(order, classes.dtype), classes)
        )

    @cached_property
    def phases(self) -> dict[float, float] | None:
        if self.why_unmapped or self.labels is None:
            return None
        return present_phases(self.labels, self._table or {})

    @property
    def phases_by_grey(self) -> dict[float, float]:
        """The conductivity of each label of a grey scan, darkest first."""
        found = present_phases(np.array(self._by_grey), self._table or {})
        return {label: found[label] for label in self._by_grey}

    @cached_property
    def voxels(self) -> Voxels:
        """The conductivities, outside the mask too."""
        if self.why_unmapped:
            raise InputError(self.why_unmapped)
        if self.labels is None or self.phases is None:
            return self._given
        if self.has_crystals:
            return oriented(self.labels, self.phases, self._orientations, self.frame)
        interfaces = Interfaces(self.labels, self._resistances) if self._resistances else None
        return replace(as_voxels(self.labels, self.phases), interfaces=interfaces)

    def _in_cell_widths(self, interfaces: Mapping[Any, Any] | str) -> Resistances:
        table = resistance_table(interfaces)
        if self._table is None or self.why_unmapped:
            raise InputError("`interfaces` lie between labels, so they need `phases`")
        if self.has_crystals:
            raise InputError("`interfaces` need finite volumes, which cannot take a crystal")
        if OTHERS not in self._table:
            require_labels("interfaces", chain(*table), self._table)
        width = self.pixel_size[0] * metres(self.unit)
        return {pair: resistance / width for pair, resistance in table.items()}

    @property
    def _by_grey(self) -> list[int]:
        return np.argsort(self._levels or range(self.segmentation.count)).tolist()

    def conductivity(self, dtype: DTypeLike = np.float64) -> Array:
        """Each cell's conductivity; zero outside the mask."""
        return self.voxels.masked(self.mask).values(dtype)

    def __repr__(self) -> str:
        size = "x".join(f"{side:g}" for side in self.pixel_size)
        return f"<Sample {self.shape}, cells of {size}{self.unit or ''}, phases {self._table}>"


def as_sample(
    a: ArrayLike | Voxels | Sample,
    mask: ArrayLike | str | None = None,
    pixel_size: PixelSize = 1.0,
    ranks: Ranks | None = None,
    levels: Sequence[float] | str | None = None,
) -> Sample:
    """What a solve's arguments stand for. With ``ranks`` it is one slab, and is examined whole."""
    if not isinstance(a, Sample):
        voxels = a if isinstance(a, Voxels) else Voxels(numbers("a", a))
        a = Sample(voxels, pixel_size=check_pixel_size(pixel_size, len(cell_shape(voxels.shape))))
    elif np.any(np.not_equal(pixel_size, 1)):
        raise InputError("a Sample has its own pixel_size; give it there")
    before, given = a.segmentation, check_levels(levels) or a._levels
    if levels is not None and a.greys is None:
        raise InputError("`levels` needs a grey scan: a Sample with a `threshold`")
    ranks = ranks if ranks and ranks.size > 1 else before.ranks
    if mask is not None or levels is not None or ranks is not before.ranks:
        if given:
            grey_phases(a._table or {}, before.given_thresholds, given)
        masking, rising = (
            before.masking & Masking.of(mask, a.shape, a.pixel_size),
            given and tuple(sorted(given)),
        )
        a = _resegmented(a, replace(before, masking=masking, given_levels=rising, ranks=ranks))
        a._levels = given
    for option, named in (
        ("interfaces", chain(*a._resistances or ())),
        ("microporosity", a._microporous),
        ("sources", a.sources.keys() - {OTHERS}),
        ("capacities", a.capacities.keys() - {OTHERS}),
    ):
        if (labels := [*named]) and a.labels is not None:
            check_occurrence(option, labels, a.labels, ranks)
    return a


def between_plates(sample: Sample, axes: Sequence[int]) -> Sample:
    """Without the blank ends that were found along these axes, where 0 is x."""
    after = sample.segmentation.reaching([len(sample.shape) - 1 - axis for axis in axes])
    return sample if after is sample.segmentation else _resegmented(sample, after)


def with_layers(sample: Sample, axis: int, layers: Array) -> Sample:
    """Only these, along an array axis. A grey scan is examined afresh."""
    before, inside = sample.segmentation, sample.segmentation.masking.inside
    masking = replace(before.masking, inside=None if inside is None else inside.take(layers, axis))
    values = before.values.take(layers, axis)
    other = _resegmented(sample, replace(before, values=values, masking=masking, known_view=None))
    for name in ("labels", "phases", "voxels"):
        vars(other).pop(name, None)
    return other


def with_phases_up_to(sample: Sample, *labels: Any) -> Sample:
    """A grey scan that nothing else tells how many phases it has takes as many as are named."""
    before = sample.segmentation
    named = [k for each in labels for k in np.ravel(each).tolist() if k in range(_MOST_FOUND)]
    is_open = (
        before.count
        and sample.why_unmapped
        and not (before.given_thresholds or before.given_levels)
    )
    if not is_open or (count := int(max(named, default=0)) + 1) <= before.count:
        return sample
    other = _resegmented(sample, replace(before, count=count))
    other._table = dict.fromkeys(range(count), 0)
    return other


def conducting_in(sample: Sample, labels: Sequence[float]) -> Sample:
    """With the conductivity 1 in these labels, and 0 in all others."""
    other = copy(sample)
    others: Any = range(count) if (count := sample.segmentation.count) else [OTHERS]
    other._table = dict.fromkeys(others, 0.0) | dict.fromkeys(labels, 1.0)
    other.why_unmapped = other.porosities = other._resistances = None
    other.has_crystals, other._microporous = False, {}
    for name in ("phases", "voxels", *["labels"] * (not count)):
        vars(other).pop(name, None)
    return other


def resized(sample: Sample, pixel_size: PixelSize) -> Sample:
    """With its cells measured in another unit."""
    other = copy(sample)
    other.pixel_size, other.unit = check_pixel_size(pixel_size, len(sample.shape)), None
    return other


def _resegmented(sample: Sample, segmentation: Segmentation) -> Sample:
    other = copy(sample)
    other.segmentation = segmentation
    for name in ("mask", *("threshold", "labels", "phases", "voxels") * bool(segmentation.count)):
        vars(other).pop(name, None)
    return other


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
        raise InputError(f"frame must be 1 or -1 for each of the {ndim} axes, not {frame}")
    return tuple(map(int, ways[:ndim]))
