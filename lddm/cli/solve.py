"""``lddm solve``."""

from dataclasses import replace
from typing import Annotated

import lddm
from lddm.cli import options as o


def solve(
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
    left: o.Edge = None,
    right: o.Edge = None,
    top: o.Edge = None,
    bottom: o.Edge = None,
    boundary: Annotated[
        str | None,
        o.panel("Edges", "A value or a grid of node values, for the mask's rim and other edges."),
    ] = None,
    jump: Annotated[
        tuple[float, float], o.panel("Edges", "The rise of u over a period along x and y.")
    ] = (0, 0),
    source: Annotated[str | None, o.panel("Input", "A source: a value or a grid file.")] = None,
    method: o.MethodName = "auto",
    tol: o.Tolerance = 1e-4,
    max_iterations: o.MaxIterations = 500,
    device: Annotated[str, o.panel("Solver", "Where ppno runs: auto, cpu or cuda.")] = "auto",
    anderson: Annotated[
        int, o.panel("Solver", "Earlier sweeps that ppno mixes into each iterate; try 8.", min=0)
    ] = 0,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Find the field, its gradient and the flux in an image.

    By default u is 1 on the left and 0 on the right, and the top and bottom are sealed.
    """
    import numpy as np

    from lddm.cli import output
    from lddm.io import conditions

    output.check_destination(out, ["solution"], force)
    pixel = conditions.parse_pixel_size(pixel_size)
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
    inside = conditions.read_mask(mask, a.shape[:2]) if mask else None
    rim = conditions.number_or_grid("--boundary", boundary, decimal) if boundary else None
    sides = {"left": left, "right": right, "top": top, "bottom": bottom}
    edges, g = conditions.edge_conditions(sides, rim, a.shape, pixel, decimal)
    load = conditions.number_or_grid("--source", source, decimal) if source else None
    if inside is not None:
        a[~inside] = 0
    with output.solve_progress(tol) as progress:
        solution = lddm.solve(
            a,
            g,
            mask=None if rim is None else inside,  # With no values for it, the rim is sealed.
            method=method,
            tol=tol,
            edges=edges,
            pixel_size=pixel,
            source=conditions.conducting_source(load, a),
            jump=jump,
            max_iterations=max_iterations,
            progress=progress,
            device=device,
            anderson=anderson,
        )
    if inside is not None:
        solution = replace(solution, flux=np.where(inside, solution.flux, np.nan))
    if np.isnan(solution.u).all():
        raise lddm.InputError("no conducting cell touches a fixed edge, so u is not defined")
    low, high = np.nanmin(solution.u), np.nanmax(solution.u)
    flux = np.nanmean(solution.flux, axis=(1, 2))
    summary = {
        "shape": a.shape[:2],
        "converged": solution.converged,
        "method": solution.method,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "history": solution.history,
        "u_range": (low, high),
        "mean_flux": flux,
        "energy": solution.energy,
    }
    if out:
        output.write_folder(out, summary, a, {"solution": solution}, pixel)
    lines = {
        "image": f"{a.shape[0]} rows x {a.shape[1]} columns",
        "edges": ", ".join(f"{side} {kind}" for side, kind in edges.items()),
        "u": f"{low:.6g} to {high:.6g}",
        "mean flux": f"x {flux[0]:.6g}, y {flux[1]:.6g}",
        "solver": output.status(solution.method, solution.converged),
        "iterations": f"{solution.iterations}, relative residual {solution.residual:.2g}",
    }
    output.finish(summary, lines | ({"written to": str(out)} if out else {}), as_json)
