"""``lddm solve``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from lddm.cli import cluster
from lddm.cli import options as o
from lddm.cli.signatures import with_reading
from lddm.jobs.reading import ReadOptions
from lddm.measure.options import Help, MaxIterations
from lddm.physics.conduction.effective.command import METHODS, Scheme


@with_reading
def solve(
    file: Annotated[Path, Argument(help=o.FORMATS)],
    reading: ReadOptions,
    left: o.Edge = None,
    right: o.Edge = None,
    top: o.Edge = None,
    bottom: o.Edge = None,
    front: o.Edge = None,
    back: o.Edge = None,
    boundary: o.Boundary = None,
    jump: o.Jump = (0, 0),
    jump_z: o.JumpZ = 0,
    source: o.Source = None,
    sources: o.Sources = None,
    law: o.Laws = None,
    scheme: Scheme = None,
    method: Annotated[str, Help("Solver", f"corrector, ppno, {METHODS}")] = "auto",
    tol: o.Tolerance = 1e-4,
    max_iterations: MaxIterations = 500,
    device: Annotated[str, Help("Solver", "Where ppno runs: auto, cpu or cuda.")] = "auto",
    anderson: Annotated[
        int,
        Help(
            "Solver", "Earlier sweeps that ppno mixes into each iterate; try 8.", min=0, metavar="N"
        ),
    ] = 0,
    schwarz: Annotated[str, Help("Solver", "For ppno: additive or alternating.")] = "additive",
    coarse: Annotated[
        bool, Help("Solver", "Give ppno a coarse level.", has_negative=False)
    ] = False,
    overlap: Annotated[
        float | None, Help("Solver", "Of ppno's tiles, as a share of one: 0.3125 by default.")
    ] = None,
    network: Annotated[
        str | None,
        Help("Solver", "For ppno: gated, which is the default, or paper.", metavar="NAME"),
    ] = None,
    guard: Annotated[
        bool, Help("Solver", "Solve exactly the tiles that ppno's network gets badly wrong.")
    ] = True,
    out: o.Out = None,
    fields: o.WithFields = True,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Find the field, its gradient and the flux in an image or a volume.

    By default u is 1 on the left and 0 on the right, and the other sides are sealed. If you give
    values only to other sides, or give a flux or an exchange, every side that is not named is
    sealed. Under mpiexec or srun, the ranks share a volume.
    """
    from lddm.cli import conditions, output
    from lddm.cli.load_case import LoadCase
    from lddm.cli.posing import Posing
    from lddm.core.ranks import sharing

    sides = {"left": left, "right": right, "top": top, "bottom": bottom}
    sides |= {"front": front, "back": back}
    if boundary is None and (
        conditions.names_a_flux(sides) or conditions.drives_other_sides(sides)
    ):
        sides = conditions.sealing_the_unnamed(sides)
    options: dict[str, object] = {"scheme": scheme, "method": method, "device": device}
    options |= {"anderson": anderson, "schwarz": schwarz, "coarse": coarse, "overlap": overlap}
    options |= {"network": True if network is None else network, "guard": guard}
    posing = Posing(reading, sides, boundary, (*jump, jump_z), source, sources, law or ())
    case = LoadCase(posing, options, tol, max_iterations)
    with cluster.for_files(map(reading.is_image, [file])) as comm:
        with sharing(comm) as ranks:
            summary, lines = case.run(file, out, fields, force, ranks)
        output.finish(summary, lines | ({"written to": str(out)} if out else {}), as_json)
