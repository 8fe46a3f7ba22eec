"""Points of an orientation map at which no crystal was recognised."""

from pathlib import Path

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.io.picture import notice
from lddm.sample.crystals import Orientations

MOST = 0.25


def filled(
    path: Path, labels: Array, angles: Orientations | None, inside: Array | None, ranks: Ranks
) -> tuple[Array, Orientations | None]:
    """Each point of label 0 takes the label and the orientation of the nearest other one."""
    from scipy.ndimage import distance_transform_edt

    counted = np.broadcast_to(True if inside is None else inside, labels.shape)
    missing, total = ranks.sum([np.count_nonzero(counted & (labels == 0)), counted.sum()])
    if not missing:
        return labels, angles
    seen = f"{missing:,} of its {total:,} points are not indexed"
    if missing > MOST * total or ranks.sum(not labels.any()):
        raise InputError(
            f"{seen}, which is too many to fill. Clean up the map, `crop` or `mask` it, or if they "
            "are pores, give label 0 the conductivity 0 in `phases`"
        )
    advice = "If they are pores, name label 0 in `phases`"
    notice(f"{path}: {seen}, and take their nearest neighbour's grain. {advice}")
    nearest = tuple(
        distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    )
    if isinstance(angles, np.ndarray) and angles.ndim > 2:
        angles = angles.reshape(*labels.shape, 3)[nearest]
    return labels[nearest], angles
