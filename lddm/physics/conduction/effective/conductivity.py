"""`effective_conductivity`."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.core.errors import OptionWarning
from lddm.measure.runner import measure
from lddm.physics.conduction.effective.measurement import CONDUCTIVITY
from lddm.physics.conduction.effective.result import Conductivity
from lddm.sample.sample import PixelSize, Sample
from lddm.sample.voxels import Voxels
from lddm.solvers.cg import Progress


def effective_conductivity(
    a: ArrayLike | Sample | Voxels,
    *,
    sides: str = "sealed",
    pixel_size: PixelSize = 1.0,
    refine: int = 1,
    method: str = "auto",
    tol: float | None = None,
    max_iterations: int = 500,
    keep_fields: bool = False,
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
    subvolumes: int | None = None,
) -> Conductivity:
    """Of an image or a volume; quote the result's ``best``.

    `ResolutionWarning` says when the answer is poorly known.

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
    subvolumes : also find the spread of k over this many blocks an axis.
    weights : a folder whose estimate.safetensors, and any specimen.safetensors, replace ours.
    comm : an mpi4py communicator. Each rank gives its own run of slices, in the order of the ranks,
        and gets the whole volume's numbers and its own slices' fields. An error on one rank is
        raised on all.

    The other arguments are those of `lddm.solve`.
    """
    options = dict(locals())
    if isinstance(a, np.ndarray) and a.dtype in (np.uint8, np.uint16) and a.max(initial=0) > 1:
        message = f"the integers of this {a.dtype} array are taken as conductivities"
        advice = "If they are labels or greys, give `lddm.Sample(a, phases=...)`"
        warnings.warn(f"{message}. {advice}", OptionWarning, stacklevel=2)
    return measure(CONDUCTIVITY, options.pop("a"), **options)
