"""The area between each two labels. A face counts ``|n . e|`` of itself, with n the normal."""

from collections.abc import Sequence
from math import prod

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import Shape, at, kernel
from lddm.core.ranks import Ranks
from lddm.geometry.box import Box
from lddm.geometry.normals import InwardSlopes, cosine, label_codes
from lddm.geometry.phase_maps import smooth_labels
from lddm.sample.phases import MOST_LABELS
from lddm.sample.segmented import Segmented
from lddm.sample.voxels import distinct


class PairAreas(dict[tuple[float, float], float]):
    """Either order of a pair will do. Labels that both occur and never touch have 0."""

    def __missing__(self, pair: tuple[float, float]) -> float:
        if pair[::-1] not in self:
            raise KeyError(pair)
        return self[pair[1], pair[0]]


def interface_areas(
    sample: Segmented, is_periodic: bool, ranks: Ranks, factor: float = 1
) -> PairAreas | None:
    """The areas per unit volume of the box, times ``factor``. None for tensors or many labels."""
    if (labels := smooth_labels(sample, ranks)).shape != sample.shape:
        return None
    local_labels = distinct(labels)[: MOST_LABELS + 1].tolist()
    names = sorted({label for each in ranks.tell(local_labels) for label in each if label == label})
    if len(names) > MOST_LABELS:
        return None
    by_layer = areas_by_layer(labels, names, sample.mask, sample.pixel_size, is_periodic, ranks, -1)
    areas = factor * by_layer.mean(axis=-1)
    return PairAreas(
        {
            (names[i], names[j]): float(areas[i, j])
            for i, j in zip(*np.triu_indices(len(names), 1), strict=True)
        }
    )


def areas_by_layer(
    labels: Array,
    names: Sequence[float],
    inside: Array | None,
    pixel_size: Sequence[float],
    is_periodic: bool,
    ranks: Ranks,
    axis: int,
) -> Array:
    """The areas per unit volume of each layer, as (names, names, layers).

    The layers lie across the array axis ``axis``, which can be 0 only in a single process.
    """
    is_image, axis = labels.ndim == 2, axis % labels.ndim
    shape, sides = (
        (labels.shape[0], 1, labels.shape[1]) if is_image else labels.shape,
        [*pixel_size[::-1]],
    )
    box = Box(shape, (is_periodic, is_periodic and not is_image, is_periodic), ranks)
    slopes, codes = InwardSlopes(box, labels, inside, 1), label_codes(np.array(names, labels.dtype))
    per_length = 1 / np.array([sides[0], np.inf, sides[1]] if is_image else sides)
    across, count = axis * (1 + is_image), len(names)

    def of_window(pages: range) -> Array:
        sums, part = np.zeros((count, count, labels.shape[axis])), box.part(pages).shape
        _add_faces(*slopes.window(pages), part, codes, per_length, across, pages.start, sums)
        return sums

    sums = box.sum(sum(box.over_windows(of_window)))
    return (sums + sums.swapaxes(0, 1)) * labels.shape[axis] / box.sum(prod(shape))


@kernel
def _add_faces(
    codes: Array,
    slopes: Array,
    shape: Shape,
    names: Array,
    per_length: Array,
    across: int,
    first_page: int,
    sums: Array,
) -> None:
    """A face between two layers is shared between them."""
    row, size, code, slope = codes.shape[2], codes.size, at(codes, 0), at(slopes, 0)
    page = codes.shape[1] * row
    for axis in range(3):
        step = (page, row, 1)[axis]
        for k in range(shape[0]):
            for i in range(shape[1]):
                first = (k + 1) * page + (i + 1) * row + 1
                for here in range(first, first + shape[2]):
                    back = here - step
                    if code[here] == code[back]:
                        continue
                    one = other = -1
                    for n in range(len(names)):
                        one, other = (
                            n if names[n] == code[here] else one,
                            n if names[n] == code[back] else other,
                        )
                    if min(one, other) < 0:
                        continue
                    half = per_length[axis] * cosine(slope, here, back, size, per_length, axis) / 2
                    layer = (first_page + k, i, here - first)[across]
                    sums[one, other, layer] += half
                    sums[one, other, layer - (axis == across)] += half
