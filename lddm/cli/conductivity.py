"""``lddm conductivity``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument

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
    file: Annotated[list[Path], Argument(help=f"{o.FORMATS} Several are solved in turn.")],
    reading: ReadOptions,
    axes: Annotated[
        str | None, o.panel("Edges", "Which of x, y and z, as in xz. All by default.")
    ] = None,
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
    specimen: Annotated[
        bool | None,
        o.panel(
            "Solver", "Find the smooth specimen's value: by default for greys, not for labels."
        ),
    ] = None,
    network: Annotated[
        bool, o.panel("Solver", "Use our networks; else their classical rivals.")
    ] = True,
    subvolumes: Annotated[
        int | None,
        o.panel("Output", "Also give the spread of k over N blocks an axis.", min=2, metavar="N"),
    ] = None,
    table: Annotated[
        Path | None, o.panel("Output", "A CSV file with one row for each input.", metavar="FILE")
    ] = None,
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
    measurement = Measurement(reading, options | {"sides": sides.value}, subvolumes, force, fields)
    with cluster.for_files(map(reading.is_image, file)) as comm:
        run_batch(measurement, file, out, table, as_json, comm)
