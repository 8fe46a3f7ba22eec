"""``lddm electrode``."""

from enum import StrEnum
from typing import Annotated

from lddm.cli import options as o
from lddm.cli.reading import ReadOptions, with_labels


class Side(StrEnum):
    positive = "positive"
    negative = "negative"


@with_labels
def electrode(
    file: o.Files,
    reading: ReadOptions,
    pore: Annotated[str, o.panel("Input", "The pores' label, or several.", metavar="LABEL")],
    active: Annotated[str, o.panel("Input", "The active material's.", metavar="LABEL")],
    binder: Annotated[
        str | None, o.panel("Input", "The carbon and binder's.", metavar="LABEL")
    ] = None,
    through: Annotated[
        str | None,
        o.panel("Edges", "The axis from the separator on: z, or y in an image.", metavar="AXIS"),
    ] = None,
    tol: Annotated[float, o.panel("Solver", "The tortuosities err by its square.")] = 1e-2,
    max_iterations: o.MaxIterations = 500,
    side: Annotated[
        Side, o.panel("Output", "Which electrode it is, for the cell models.")
    ] = Side.positive,
    keep_capacity: Annotated[
        bool,
        o.panel(
            "Output",
            "Give BPX the area that keeps the capacity, or else the wetted one.",
        ),
    ] = True,
    table: o.Table = None,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Find an electrode's porosity, area, particle radii and tortuosities, for PyBaMM and BPX."""
    from lddm.cli.batch import run_batch
    from lddm.cli.electrode_measurement import ElectrodeMeasurement
    from lddm.linear.cg import Stop

    roles, stop = (
        {"pore": pore, "active": active, "binder": binder},
        Stop.checked(tol, max_iterations, None),
    )
    measurement = ElectrodeMeasurement(
        reading, roles, through, stop, side.value, keep_capacity, force
    )
    run_batch(measurement, file, out, table, as_json, None)
