"""``lddm conductivity``."""

from enum import StrEnum
from typing import Annotated

from lddm.cli import cluster
from lddm.cli import options as o
from lddm.cli.reading import ReadOptions, with_reading

_PLANNED = (
    "axes",
    "refine",
    "scheme",
    "method",
    "tol",
    "max_iterations",
    "bounds",
    "estimate",
    "specimen",
    "network",
)


class Sides(StrEnum):
    sealed = "sealed"
    periodic = "periodic"


@with_reading
def conductivity(
    file: o.Files,
    reading: ReadOptions,
    axes: o.Axes = None,
    sides: Annotated[
        Sides, o.panel("Edges", "sealed is a sample between two plates; periodic gives the tensor.")
    ] = Sides.sealed,
    refine: Annotated[
        int,
        o.panel(
            "Solver", "Split each cell N times an axis, to narrow the bounds.", min=1, metavar="N"
        ),
    ] = 1,
    scheme: o.Scheme = None,
    method: Annotated[str, o.panel("Solver", f"corrector, {o.METHODS}")] = "auto",
    tol: Annotated[
        float | None,
        o.panel(
            "Solver", "k errs by its square. 1e-3 for volumes; for elements 1e-6, or 1e-4 in 3-D."
        ),
    ] = None,
    max_iterations: o.MaxIterations = 500,
    bounds: Annotated[bool, o.panel("Solver", "Bound the exact value for the image.")] = True,
    estimate: Annotated[bool, o.panel("Solver", "Estimate that exact value.")] = True,
    specimen: o.Specimen = None,
    network: o.Network = True,
    subvolumes: o.Subvolumes = None,
    sampling: Annotated[
        bool,
        o.panel(
            "Output",
            "Test whether the sample is large enough, on blocks of three sizes.",
            "--sampling",
        ),
    ] = False,
    table: o.Table = None,
    out: o.Out = None,
    fields: o.WithFields = True,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Find the effective conductivity of an image or a volume. Cells outside a mask insulate.

    Under mpiexec or srun, the ranks share each volume.
    """
    from lddm.cli.batch import run_batch
    from lddm.cli.measurement import Measurement

    options = {name: value for name, value in locals().items() if name in _PLANNED}
    measurement = Measurement(
        reading, options | {"sides": sides.value}, subvolumes, sampling, force, fields
    )
    with cluster.for_files(map(reading.is_image, file)) as comm:
        run_batch(measurement, file, out, table, as_json, comm)
