"""The part of a sample that is loaded, and the phase of each of its cells."""

from dataclasses import dataclass

import numpy as np

from lddm.core.arrays import Array, batches
from lddm.core.errors import InputError, listing
from lddm.core.findings import Finding
from lddm.geometry.masks import mask_shape
from lddm.geometry.phase_maps import phase_map, without_films
from lddm.measure import masks
from lddm.physics.elasticity.phases import Phase
from lddm.physics.elasticity.plan import Plan
from lddm.sample.phases import show
from lddm.sample.roles import labels_of, occurring
from lddm.sample.segmented import Segmented, conducting_in, part_of, with_phases_up_to
from lddm.sample.voxels import look_up
from lddm.scan.wording import as_crop


@dataclass(frozen=True, eq=False)
class Solid:
    codes: Array
    """0 in the pores, and elsewhere one more than the cell's place among the ``phases``."""
    phases: list[Phase]

    @classmethod
    def of(cls, sample: Segmented, plan: Plan) -> "Solid":
        by_label = phases_of(sample, plan)
        present = sorted([*by_label, *(plan.pores or ())])
        numbers = {phase: k for k, phase in enumerate(sorted({*by_label.values()}), 1)}
        table = [numbers[by_label[label]] if label in by_label else 0 for label in present]
        labels = labels_of(without_films(sample))
        codes = _coded(labels, present, np.array(table, np.min_scalar_type(len(numbers))))
        return cls(codes, [*numbers])

    def counts(self) -> Array:
        """Of this rank's pores, and of the cells of each phase."""
        size = len(self.phases) + 1
        parts = (self.codes[batch].ravel() for batch in batches(self.codes))
        return np.sum([np.bincount(part, minlength=size) for part in parts], axis=0)


def phases_of(sample: Segmented, plan: Plan) -> dict[float, Phase]:
    """For each label that occurs, other than the pores'."""
    pores = plan.pores or ()
    if both := [show(label) for label in pores if label in plan.phases.named()]:
        raise InputError(
            f"label {listing(both)} is in `pores`, which are empty, so it can have no moduli, "
            "density or expansion"
        )
    return plan.phases.of([label for label in occurring(sample) if label not in pores])


def _coded(labels: Array, present: list[float], table: Array) -> Array:
    if labels.dtype.kind in "ub" and labels.itemsize <= 2:
        by_label = np.zeros(int(present[-1]) + 1, table.dtype)
        by_label[np.array(present, int)] = table
        return look_up(by_label, labels)
    codes = np.empty(labels.shape, table.dtype)
    for batch in batches(labels):
        codes[batch] = table[np.searchsorted(np.array(present, labels.dtype), labels[batch])]
    return codes


def inside_any_mask(sample: Segmented, plan: Plan) -> tuple[Segmented, list[Finding]]:
    """The loads act on all six faces of a box, so take the largest box that the mask holds."""
    sample, ranks = with_phases_up_to(sample, plan.phases.named()), sample.ranks
    if ranks.size > 1 and (
        len(sample.shape) == 2 or np.ptp(ranks.each(sample.shape[1:]), axis=0).any()
    ):
        raise InputError(
            "ranks share a volume, and their slabs must have the same rows and columns"
        )
    if (fraction := mask_shape(sample.mask, sample.shape, ranks)[0]) in (None, 0, 1):
        return sample, []
    region = masks.largest_box(sample)
    part = part_of(sample, masks.slab_of(sample, region) or ()) if region else sample
    if not region or mask_shape(part.mask, part.shape, ranks)[0] not in (None, 1):
        raise InputError(
            "lddm's elasticity loads the faces of a box, and found none inside the mask that holds "
            "a quarter of it, and a page for each rank; give a `crop` that lies inside the mask"
        )
    share = np.ptp(region, axis=1).prod() / (np.prod(sample.whole_shape) * (fraction or 1))
    message = (
        f"the loads need flat faces, so the values are those of a box that holds {share:.0%} of "
        f"the masked sample, as by {as_crop(region)}"
    )
    found = () if masks.is_given(sample) else sample.segmentation.view.findings
    return part, [*found, Finding("fill", "corrected", message)]


def porosity_from_greys(sample: Segmented, plan: Plan) -> float | None:
    """The specimen's; None for labels, and for a scan that cannot tell."""
    if sample.greys is None or not plan.pores:
        return None
    try:
        phases, _ = phase_map(conducting_in(sample, plan.pores), sample.ranks, by_labels=False)
    except InputError:
        return None
    windows = phases.windows(plan.sides == "periodic")
    volumes = sample.ranks.sum(np.sum([each.volumes() for each in windows], axis=0))
    return float(np.clip(volumes[np.isin(phases.labels, plan.pores)].sum() / volumes.sum(), 0, 1))
