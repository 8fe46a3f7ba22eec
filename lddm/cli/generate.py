"""``lddm generate``."""

from collections.abc import Callable
from enum import StrEnum
from math import prod, radians
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import lddm
from lddm.cli.options import Force

if TYPE_CHECKING:
    from lddm.core.arrays import Array

_BYTES_A_CELL = 32
_DARK, _LIGHT, _BLUR, _NOISE = 60, 180, 0.5, 0.04


class Family(StrEnum):
    voronoi = "voronoi"
    graded = "graded"
    hexagonal = "hexagonal"
    fibre = "fibre"
    rock = "rock"
    electrode = "electrode"
    foam = "foam"
    felt = "felt"
    cracks = "cracks"
    polycrystal = "polycrystal"


def generate(
    family: Annotated[Family, Argument(help=f"One of {', '.join(Family)}.")],
    file: Annotated[Path, Argument(help="Ends in .tif, .npy, .npz, .mat, .csv or .txt.")],
    rows: Annotated[int, Option(min=1, help="The height, in cells.")] = 512,
    cols: Annotated[int | None, Option(min=1, help="The same as the rows by default.")] = None,
    pages: Annotated[int | None, Option(min=2, help="Make a volume this deep.")] = None,
    grains: Annotated[int, Option(min=1, max=10_000_000, help="Grains or fibres.")] = 200,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same sample.")] = 0,
    texture: Annotated[
        float | None,
        Option(min=0, help="Of a polycrystal: the degrees by which its third axes lean from z."),
    ] = None,
    grey: Annotated[
        bool, Option("--grey", help="In place of labels, a blurred and noisy scan with dark pores.")
    ] = False,
    force: Force = False,
) -> None:
    """Write a microstructure.

    The first four families are the paper's, as conductivities; only voronoi makes a volume.
    The others are labels: 0 is pore, 1 is solid, and 2 is an electrode's binder. A polycrystal
    is periodic, and its orientations go to a table beside the file, which ends in .angles.csv.
    """
    import numpy as np

    from lddm.cli.output import size_of
    from lddm.core import memory
    from lddm.core.atomic import write_text
    from lddm.io.picture import check_size
    from lddm.io.results import write_grid
    from lddm.sample.crystals import polycrystal
    from lddm.sample.solids import SOLIDS
    from lddm.tiles.microstructures import FAMILIES, MAX_CONDUCTIVITY

    is_crystal = family == Family.polycrystal
    table = file.with_name(f"{file.stem}.angles.csv")
    for path in (file, table)[: 1 + is_crystal]:
        if path.exists() and not force:
            raise lddm.InputError(f"{path} exists; give --force to overwrite it")
    if texture is not None and not is_crystal:
        raise lddm.InputError("--texture is for a polycrystal")
    if grey and (is_crystal or family in FAMILIES):
        raise lddm.InputError("--grey is for rock, electrode, foam, felt and cracks")
    plane = (rows, cols or rows)
    shape, rng = (pages, *plane) if pages else plane, np.random.default_rng(seed)
    check_size(*plane)
    memory.require_bytes(
        _BYTES_A_CELL * prod(shape) * 2 ** (grey * len(shape)), f"{prod(shape):,} cells"
    )
    size = max(1.0, (prod(shape) / grains) ** (1 / len(shape)))
    if is_crystal:
        a, angles = polycrystal(shape, grains, None if texture is None else radians(texture), rng)
    elif family not in FAMILIES:
        draw = SOLIDS["fibres" if family == Family.felt else family]
        a = _scanned(draw, shape, size, rng) if grey else draw(shape, size, rng)
    elif not pages:
        a = FAMILIES[family](plane, grains, seed=seed)
    elif family == Family.voronoi:
        a = (MAX_CONDUCTIVITY * (1 - rng.random(256, np.float32)))[
            SOLIDS["grains"](shape, size, rng)
        ]
    else:
        raise lddm.InputError(f"{family} makes only images; for a volume try voronoi or felt")
    write_grid(file, a)
    print(f"wrote {file}:", *size_of(shape).values())
    if is_crystal:
        lines = (f"{k},{','.join(map(repr, row))}\n" for k, row in enumerate(angles.tolist(), 1))
        write_text(table, "grain,phi1,Phi,phi2\n" + "".join(lines))
        print(f"wrote {table}: {grains} orientations, in radians")


def _scanned(
    draw: Callable[..., "Array"], shape: tuple[int, ...], size: float, rng: Any
) -> "Array":
    """The solid is drawn on cells half as wide, so the greys hold more than a threshold does."""
    import numpy as np

    from lddm.scan.scanner import Scanner

    solid = draw(tuple(2 * side for side in shape), 2 * size, rng) > 0
    greys = Scanner((_BLUR,) * len(shape), _NOISE).scan(solid.astype(np.float32), rng)
    return np.rint(_DARK + (_LIGHT - _DARK) * greys).clip(0, 255).astype(np.uint8)
