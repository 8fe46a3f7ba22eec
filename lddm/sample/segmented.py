"""A sample as the solvers take it: with its labels, its mask and each cell's conductivity."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lddm.core.arrays import Array, Mask, numbers
from lddm.core.errors import InputError
from lddm.core.findings import Finding, Region
from lddm.core.ranks import Ranks
from lddm.sample.crystals import oriented
from lddm.sample.masking import Masking
from lddm.sample.phases import (
    OTHERS,
    as_voxels,
    check_levels,
    check_occurrence,
    grey_phases,
    present_phases,
)
from lddm.sample.sample import Description, PixelSize, Sample, cell_shape, check_pixel_size
from lddm.sample.voxels import Interfaces, Voxels, look_up
from lddm.scan.segmentation import Segmentation

if TYPE_CHECKING:
    from lddm.scan.calibration import Calibration

_MOST_FOUND = 5
_SEGMENTED = WeakKeyDictionary[Sample, "Segmented"]()


@dataclass(frozen=True, eq=False, repr=False)
class Segmented(Description):
    """One rank's slab. What follows from its fields is worked out once, when it is needed."""

    segmentation: Segmentation

    @property
    def inside(self) -> Array:
        """Its mask, or a view that is true in every cell."""
        return np.broadcast_to(True, self.shape) if self.mask is None else self.mask

    @property
    def shape(self) -> tuple[int, ...]:
        return self.segmentation.values.shape[: len(self.pixel_size)]

    @property
    def ranks(self) -> Ranks:
        return self.segmentation.ranks

    @cached_property
    def whole_shape(self) -> tuple[int, ...]:
        """Over all the ranks."""
        return (int(self.ranks.sum(self.shape[0])), *self.shape[1:])

    @property
    def greys(self) -> Array | None:
        return self.segmentation.values if self.segmentation.count else None

    @property
    def mask(self) -> Mask | None:
        return self.segmentation.mask

    @property
    def threshold(self) -> tuple[float, ...] | None:
        return self.segmentation.thresholds if self.segmentation.count else None

    @property
    def calibration(self) -> "Calibration":
        return self.segmentation.scan.calibration

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.segmentation.findings(whole=True)

    @cached_property
    def labels(self) -> Array | None:
        if self.greys is None:
            return None if self.table is None else self.segmentation.values
        classes, order = self.segmentation.classes, self._by_grey
        if order == sorted(order):
            return classes
        return look_up(np.array(order, classes.dtype), classes)

    @cached_property
    def phases(self) -> dict[float, float] | None:
        if self.why_unmapped or self.labels is None:
            return None
        return present_phases(self.labels, self.table or {})

    @property
    def phases_by_grey(self) -> dict[float, float]:
        """The conductivity of each label of a grey scan, darkest first."""
        phases = present_phases(np.array(self._by_grey), self.table or {})
        return {label: phases[label] for label in self._by_grey}

    @cached_property
    def voxels(self) -> Voxels:
        """The conductivities, outside the mask too."""
        if self.why_unmapped:
            raise InputError(self.why_unmapped)
        if self.labels is None or self.phases is None:
            return self.as_given
        if self.has_crystals:
            return oriented(self.labels, self.phases, self.orientations, self.frame)
        interfaces = Interfaces(self.labels, self.resistances) if self.resistances else None
        return replace(as_voxels(self.labels, self.phases), interfaces=interfaces)

    @cached_property
    def parts(self) -> dict[Region, "Segmented"]:
        """Those that were solved by themselves, so that none is examined twice."""
        return {}

    def conductivity(self, dtype: DTypeLike = np.float64) -> Array:
        return self.voxels.masked(self.mask).values(dtype)

    @property
    def _by_grey(self) -> list[int]:
        return np.argsort(self.levels or range(self.segmentation.count)).tolist()


def segment(sample: Sample) -> Segmented:
    """It is remembered while the sample lives, since examining a scan costs a few solves."""
    if sample not in _SEGMENTED:
        rising = sample.levels and tuple(sorted(sample.levels))
        segmentation = Segmentation(
            sample.values, sample.masking, sample.count, sample.cuts, rising
        )
        description = {each.name: getattr(sample, each.name) for each in fields(Description)}
        _SEGMENTED[sample] = Segmented(**description, segmentation=segmentation)
    return _SEGMENTED[sample]


def as_sample(
    a: ArrayLike | Voxels | Sample | Segmented,
    mask: ArrayLike | str | None = None,
    pixel_size: PixelSize = 1.0,
    ranks: Ranks | None = None,
    levels: Sequence[float] | str | None = None,
) -> Segmented:
    """What a solve's arguments stand for. With ``ranks`` it is one slab, and is examined whole."""
    if isinstance(a, Segmented):
        return a
    if not isinstance(a, Sample):
        voxels = a if isinstance(a, Voxels) else Voxels(numbers("a", a))
        a = Sample(voxels, pixel_size=check_pixel_size(pixel_size, len(cell_shape(voxels.shape))))
    elif np.any(np.not_equal(pixel_size, 1)):
        raise InputError("a Sample has its own pixel_size; give it there")
    if levels is not None and a.greys is None:
        raise InputError("`levels` needs a grey scan: a Sample with a `threshold`")
    sample, ranks = segment(a), ranks or Ranks()
    if mask is not None or levels is not None or ranks.size > 1:
        if pure := check_levels(levels) or a.levels:
            grey_phases(a.table or {}, a.cuts, pure)
        masking = a.masking & Masking.of(mask, a.shape, a.pixel_size)
        rising = tuple(sorted(pure)) if pure else None
        segmentation = Segmentation(a.values, masking, a.count, a.cuts, rising, ranks)
        sample = replace(sample, levels=pure, segmentation=segmentation)
    for option, named in (
        ("interfaces", chain(*a.resistances or ())),
        ("microporosity", a.microporosity),
        ("sources", a.sources.keys() - {OTHERS}),
        ("capacities", a.capacities.keys() - {OTHERS}),
    ):
        if (labels := [*named]) and sample.labels is not None:
            check_occurrence(option, labels, sample.labels, ranks)
    return sample


def between_plates(sample: Segmented, axes: Sequence[int]) -> Segmented:
    """Without the blank ends that were found along these axes, where 0 is x."""
    after = sample.segmentation.reaching([len(sample.shape) - 1 - axis for axis in axes])
    return sample if after is sample.segmentation else replace(sample, segmentation=after)


def part_of(sample: Segmented, index: tuple[slice, ...]) -> Segmented:
    """Of this rank's slab. A grey scan is examined afresh."""
    before, angles = sample.segmentation, sample.orientations
    inside = before.masking.inside
    inside = None if inside is None or inside[index].all() else inside[index]
    masking, values = (
        replace(before.masking, inside=inside),
        np.ascontiguousarray(before.values[index]),
    )
    if isinstance(angles, np.ndarray) and angles.ndim > len(sample.shape):
        angles = angles.reshape(*sample.shape, 3)[index]
    segmentation = replace(before, values=values, masking=masking, known_view=None)
    return replace(
        sample, as_given=sample.as_given[index], orientations=angles, segmentation=segmentation
    )


def with_phases_up_to(sample: Segmented, *labels: Any) -> Segmented:
    """A grey scan that nothing else tells how many phases it has takes as many as are named."""
    before = sample.segmentation
    named = [k for each in labels for k in np.ravel(each).tolist() if k in range(_MOST_FOUND)]
    is_open = (
        before.count and sample.why_unmapped and not (before.given_thresholds or sample.levels)
    )
    if not is_open or (count := int(max(named, default=0)) + 1) <= before.count:
        return sample
    table: Any = dict.fromkeys(range(count), 0)
    return replace(sample, table=table, segmentation=replace(before, count=count))


def conducting_in(sample: Segmented, labels: Sequence[float]) -> Segmented:
    """With the conductivity 1 in these labels, and 0 in all others."""
    others: Any = range(count) if (count := sample.segmentation.count) else [OTHERS]
    table = dict.fromkeys(others, 0.0) | dict.fromkeys(labels, 1.0)
    return replace(sample, table=table, why_unmapped=None, orientations=None)
