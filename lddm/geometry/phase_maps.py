"""Where a sample's phases lie, from its grey values if they say more, and else from its labels."""

from dataclasses import replace
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.geometry.level_sets import PhaseMap
from lddm.geometry.open_shares import HALO
from lddm.sample.segmented import Segmented
from lddm.sample.voxels import distinct
from lddm.scan.windows import Slab

MOST_PHASES = 8


def phase_map(
    sample: Segmented, ranks: Ranks, by_labels: bool
) -> tuple[PhaseMap, dict[float, float]]:
    """The map, and each phase's conductivity. Without ``by_labels`` it needs a grey scan."""
    scan = None if sample.greys is None else sample.segmentation.scan
    if scan and not scan.calibration.is_segmented:
        slab, phases = scan.greys, sample.phases_by_grey
    elif not by_labels:
        raise InputError(
            "it is segmented already; give the scan, or smooth it with `specimen=True`"
        )
    else:
        values = sample.conductivity() if sample.labels is None else sample.labels
        local_phases = sample.phases or {a: a for a in distinct(values)[: MOST_PHASES + 1].tolist()}
        told = (tuple(pair) for each in ranks.tell(list(local_phases.items())) for pair in each)
        slab, phases, scan = Slab.of(values, sample.mask, ranks), dict(sorted(told)), None
    if len(phases) > MOST_PHASES:
        raise InputError(f"it has more than {MOST_PHASES} phases")
    return PhaseMap(slab, tuple(phases), scan), phases


def describe_greys(sample: Segmented) -> dict[str, Any] | None:
    try:
        fit, labels = sample.calibration, sample.phases_by_grey
    except InputError:
        return None
    levels = dict(sorted(zip(labels, fit.levels, strict=True)))
    return {
        "levels": levels,
        "threshold": sample.threshold,
        "noise": fit.noise,
        "blur": fit.blur[::-1],
    }


def smooth_labels(sample: Segmented, ranks: Ranks) -> Array:
    """The sample's labels, or for a scan of three or more phases, those of its level sets.

    Thresholds would take the blurred edge between two phases for a film of any phase whose grey
    value lies between theirs.
    """
    labels = sample.segmentation.values if sample.labels is None else sample.labels
    if sample.segmentation.count < 3:
        return labels
    try:
        phases = phase_map(sample, ranks, by_labels=False)[0]
    except InputError:
        return labels
    smoothed, interior = np.empty_like(labels), (np.s_[:], *[np.s_[HALO:-HALO]] * 3)
    for fields in phases.windows(False):
        chosen = np.array(phases.labels, labels.dtype)[
            np.array(fields.level_sets)[interior].argmax(axis=0)
        ]
        smoothed[fields.pages.start : fields.pages.stop] = chosen.reshape(-1, *labels.shape[1:])
    return smoothed


def without_films(sample: Segmented) -> Segmented:
    """With its `smooth_labels`, unless thresholds were given, which the labels then follow."""
    if sample.segmentation.count < 3 or sample.segmentation.given_thresholds:
        return sample
    vars(twin := replace(sample))["labels"] = smooth_labels(sample, sample.ranks)
    return twin
