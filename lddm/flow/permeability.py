"""`permeability`."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from lddm.core.ranks import sharing
from lddm.core.threads import limit_threads, thread_share
from lddm.flow.measurement import measure
from lddm.flow.plan import Plan
from lddm.flow.result import Permeability
from lddm.linear.cg import Progress
from lddm.sample.roles import Labels, check_role, occurring
from lddm.sample.sample import PixelSize, Sample, as_sample, between_plates, with_phases_up_to

_OF_THE_SAMPLE = ("sample", "pores", "mask", "pixel_size", "levels", "comm")


def permeability(
    sample: ArrayLike | Sample,
    *,
    pores: Labels | None = None,
    axes: str | None = None,
    sides: str = "mirror",
    pixel_size: PixelSize = 1.0,
    mask: ArrayLike | str | None = None,
    tol: float = 1e-3,
    max_iterations: int = 500,
    specimen: bool | None = None,
    levels: Sequence[float] | str | None = None,
    network: bool = True,
    weights: str | Path | None = None,
    keep_fields: bool = False,
    progress: Progress | None = None,
    comm: Any = None,
) -> Permeability:
    """Of an image or a volume, by Stokes flow. `ResolutionWarning` says when it is poorly known.

    Parameters
    ----------
    sample : a `Sample`, which needs no ``phases`` here, or an array of labels.
    pores : the label of the pores, or several. It must be given.
    sides : "mirror" lets the fluid slip along them, and "sealed" holds it as a sleeve does; with
        both, the pressure is fixed on the two end faces. "periodic" wraps every face.
    mask : what lies outside it is solid, even where a round core touches the box. It may be a
        word, as for `Sample`.
    tol : the relative error in K.
    network : False puts the specimen's walls where its level set has them.
    weights : a folder whose walls.safetensors replaces ours.

    The other arguments are those of `lddm.effective_conductivity`.
    """
    options = {name: value for name, value in locals().items() if name not in _OF_THE_SAMPLE}
    with sharing(comm) as ranks, limit_threads(thread_share(ranks.sharers)):
        given = with_phases_up_to(as_sample(sample, mask, pixel_size, ranks, levels), pores)
        plan = Plan.checked(len(given.shape), **options)
        given = between_plates(given, plan.axes)
        labels = check_role("pores", pores, given, occurring(given, ranks))
        result, doubts = measure(given, labels, plan, ranks)
    for doubt in doubts if ranks.is_first else ():
        warnings.warn(doubt, stacklevel=2)
    return result
