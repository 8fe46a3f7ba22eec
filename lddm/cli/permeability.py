"""``lddm permeability``."""

from enum import StrEnum
from typing import Annotated

from lddm.cli import cluster
from lddm.cli import options as o
from lddm.cli.reading import ReadOptions, with_labels

_PLANNED = ("axes", "tol", "max_iterations", "specimen", "network")


class Sides(StrEnum):
    mirror = "mirror"
    sealed = "sealed"
    periodic = "periodic"


@with_labels
def permeability(
    file: o.Files,
    reading: ReadOptions,
    pores: Annotated[
        str, o.panel("Input", "The pores' label, or several, as 0,2.", metavar="LABEL")
    ],
    axes: o.Axes = None,
    sides: Annotated[
        Sides,
        o.panel(
            "Edges",
            "The fluid slips on mirror sides and sticks to sealed ones. periodic wraps them.",
        ),
    ] = Sides.mirror,
    tol: Annotated[float, o.panel("Solver", "The relative error in K.")] = 1e-3,
    max_iterations: o.MaxIterations = 500,
    specimen: o.Specimen = None,
    network: o.Network = True,
    subvolumes: o.Subvolumes = None,
    table: o.Table = None,
    out: o.Out = None,
    fields: o.WithFields = True,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Find the permeability of an image or a volume. Cells outside a mask are solid.

    Under mpiexec or srun, the ranks share each volume.
    """
    options = {name: value for name, value in locals().items() if name in _PLANNED}
    from lddm.cli.batch import run_batch
    from lddm.cli.flow_measurement import FlowMeasurement

    options["sides"] = sides.value
    measurement = FlowMeasurement(reading, pores, options, subvolumes, force, fields)
    with cluster.for_files(map(reading.is_image, file)) as comm:
        run_batch(measurement, file, out, table, as_json, comm)
