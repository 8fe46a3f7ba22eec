"""``lddm conductivity``."""

import sys
from enum import StrEnum
from typing import Annotated

import lddm
from lddm.cli import options as o


class Sides(StrEnum):
    sealed = "sealed"
    periodic = "periodic"


def conductivity(
    file: o.File,
    phases: o.Phases = None,
    threshold: o.Threshold = None,
    values: o.Values = False,
    slice: o.Slice = None,
    variable: o.Variable = None,
    decimal: o.Decimal = None,
    skip_rows: o.SkipRows = None,
    mask: o.MaskFile = None,
    pixel_size: o.PixelSize = "1",
    sides: Annotated[
        Sides, o.panel("Edges", "sealed gives kx, ky and bounds; periodic gives the tensor.")
    ] = Sides.sealed,
    refine: Annotated[
        int, o.panel("Solver", "Split each pixel N x N, to narrow the bounds.", min=1)
    ] = 1,
    method: o.MethodName = "auto",
    tol: o.Tolerance = 1e-6,
    max_iterations: o.MaxIterations = 500,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Find the effective conductivity of an image. Cells outside a mask count as pores."""
    from lddm.cli import output
    from lddm.effective.conductivity import refined
    from lddm.io import conditions

    stems = ("load_x", "load_y")
    output.check_destination(out, stems, force)
    width, height = conditions.parse_pixel_size(pixel_size)
    a = lddm.read_image(
        file,
        phases=phases,
        threshold=threshold,
        values=values,
        slice=slice,
        variable=variable,
        decimal=decimal,
        skip_rows=skip_rows,
    )
    if mask:
        a[~conditions.read_mask(mask, a.shape[:2])] = 0
    with output.solve_progress(tol) as progress:
        result = lddm.effective_conductivity(
            a,
            sides=sides.value,
            pixel_size=(width, height),
            refine=refine,
            method=method,
            tol=tol,
            max_iterations=max_iterations,
            keep_fields=out is not None,
            progress=progress,
        )
    for axis, value in (("x", result.kx), ("y", result.ky)):
        if value == 0:
            print(
                f"notice: the sample is blocked along {axis}: no conducting path crosses it",
                file=sys.stderr,
            )
    summary = {key: value for key, value in vars(result).items() if key != "solutions"}
    summary |= {"shape": a.shape[:2], "sides": sides.value, "refine": refine}
    if out:
        solutions = dict(zip(stems, result.solutions, strict=True))
        pixel = (width / refine, height / refine)
        output.write_folder(out, summary, refined(a, refine), solutions, pixel)
    lines = {"image": f"{a.shape[0]} rows x {a.shape[1]} columns, {sides.value} sides"}
    lines |= _describe(result) | {"solver": output.status(result.method, result.converged)}
    output.finish(summary, lines | ({"written to": str(out)} if out else {}), as_json)


def _describe(result: "lddm.Conductivity") -> dict[str, str]:
    lines = {"kx": f"{result.kx:.6g}", "ky": f"{result.ky:.6g}"}
    for name, (lower, upper) in (result.bounds or {}).items():
        lines[name] += f"  (the true value lies between {lower:.6g} and {upper:.6g})"
    if result.tensor is not None:
        lines["kxy"] = f"{result.tensor[0, 1]:.6g}  (y points up)"
    if result.phase_fractions:
        phases = result.phase_fractions.items()
        lines["phases"] = ", ".join(f"{fraction:.2%} at {value:g}" for value, fraction in phases)
    if result.tortuosity:
        lines["tortuosity"] = "x {:.6g}, y {:.6g}".format(*result.tortuosity)
    return lines | {"flux balance": f"{result.flux_balance:.1e}"}
