"""`effective_conductivity`."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from lddm.conduction.effective import subvolumes
from lddm.conduction.effective.measurement import measure
from lddm.conduction.effective.plan import Plan, Sink
from lddm.conduction.effective.result import Conductivity
from lddm.core.ranks import sharing
from lddm.core.threads import limit_threads, thread_share
from lddm.linear.cg import Progress
from lddm.sample.sample import PixelSize, Sample, as_sample, between_plates
from lddm.sample.voxels import Voxels

_OF_THE_SAMPLE = ("a", "mask", "pixel_size", "levels", "comm", "sampling")


def effective_conductivity(
    a: ArrayLike | Sample | Voxels,
    *,
    sides: str = "sealed",
    pixel_size: PixelSize = 1.0,
    refine: int = 1,
    method: str = "auto",
    tol: float | None = None,
    max_iterations: int = 500,
    keep_fields: bool | Sink = False,
    progress: Progress | None = None,
    axes: str | None = None,
    mask: ArrayLike | str | None = None,
    scheme: str | None = None,
    bounds: bool = True,
    estimate: bool = True,
    weights: str | Path | None = None,
    comm: Any = None,
    specimen: bool | None = None,
    levels: Sequence[float] | str | None = None,
    network: bool = True,
    sampling: bool = False,
) -> Conductivity:
    """Of an image or a volume. `ResolutionWarning` says when the answer is poorly known.

    Parameters
    ----------
    sides : "sealed" fixes u on two opposite faces and seals the others; "periodic" wraps them all.
    refine : split each cell this many times along each axis, which narrows the bounds.
    tol : by default 1e-3 for finite volumes, and for elements 1e-6, or 1e-4 in 3-D.
        k errs by its square.
    axes : such as "z" or "xy"; all of them by default.
    mask : cells outside it insulate. It may be a word, as for `Sample`.
    bounds, estimate : whether to find them.
    specimen : whether to find the value for the smooth specimen. By default it is found for a
        `Sample` with grey levels; True also smooths labels.
    levels : the greys of the pure phases, by label, in place of the sample's.
    network : False switches every network off: the specimen takes cut cells, the estimate its best
        constant, and the corrector its classical form.
    sampling : also find how far another sample of this size would differ, from blocks of this one.
    weights : a folder whose estimate.safetensors, and any specimen.safetensors, replace ours.
    comm : an mpi4py communicator. Each rank gives its own run of pages, in the order of the ranks,
        and gets the whole volume's numbers and its own pages' fields. An error on one rank is
        raised on all.

    The other arguments are those of `lddm.solve`.
    """
    options = {name: value for name, value in locals().items() if name not in _OF_THE_SAMPLE}
    with sharing(comm) as ranks, limit_threads(thread_share(ranks.sharers)):
        sample = as_sample(a, mask, pixel_size, ranks, levels)
        plan = Plan.checked(sample.voxels, **options)
        sample = between_plates(sample, plan.axes)
        rows = subvolumes.rows_by_size(sample, plan, ranks) if sampling else []
        result, doubts = measure(sample, plan, ranks)
        if rows:
            shape = (int(ranks.sum(sample.shape[0])), *sample.shape[1:])
            result = subvolumes.with_sampling(result, rows, shape)
    for doubt in doubts if ranks.is_first else ():
        warnings.warn(doubt, stacklevel=2)
    return result
