"""Solutions on disk: versioned arrays that NumPy reads, a ParaView file and a picture."""

import json
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.archive import check_version
from lddm.core.atomic import replacing
from lddm.core.errors import InputError
from lddm.problem.definition import Field
from lddm.problem.solution import Solution

VERSION = 1
_ARRAYS = ("u", "gradient", "flux")
_PICTURE_PIXELS = 1500


def save_solution(path: str | Path, solution: Solution, **arrays: Any) -> None:
    """Write an .npz file, replacing any that exists. ``arrays`` are stored beside the fields."""
    content = {field.name: getattr(solution, field.name) for field in fields(solution)}
    stored = {name: content.pop(name) for name in _ARRAYS}
    header = json.dumps({"format": "solution", "version": VERSION} | content)
    with replacing(Path(path)) as temporary, temporary.open("wb") as file:
        np.savez(file, header=header, allow_pickle=False, **stored, **arrays)


def load_solution(path: str | Path) -> Solution:
    """Read what `save_solution` or ``lddm solve --out`` wrote."""
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            header = json.loads(str(stored["header"]))
            check_version(Path(path), header, "solution", VERSION)
            content = header | {name: stored[name] for name in _ARRAYS}
        return Solution(**{field.name: content[field.name] for field in fields(Solution)})
    except InputError:
        raise
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot read {path} as an lddm solution: {error}") from error


def write_vti(path: Path, a: Field, solution: Solution, pixel_size: tuple[float, float]) -> None:
    from pyevtk.vtk import VtkFile, VtkImageData

    def upwards(field: Field) -> Field:  # VTK's first row is the bottom one.
        return np.ascontiguousarray(field[::-1]).ravel()

    def vector(field: Field) -> tuple[Field, ...]:
        return upwards(field[0]), upwards(field[1]), np.zeros(field[0].size)

    components = (
        {"a": a}
        if a.ndim == 2
        else {"a_xx": a[..., 0, 0], "a_xy": a[..., 0, 1], "a_yy": a[..., 1, 1]}
    )
    cells: dict[str, Any] = {name: upwards(values) for name, values in components.items()}
    cells |= {"gradient": vector(solution.gradient), "flux": vector(solution.flux)}
    sections = {"Point": {"u": upwards(solution.u)}, "Cell": cells}
    extent = {"start": (0, 0, 0), "end": (a.shape[1], a.shape[0], 0)}
    file = VtkFile(str(path.with_suffix("")), VtkImageData)
    file.openGrid(**extent, origin=(0.0, 0.0, 0.0), spacing=(*pixel_size, 1.0))
    file.openPiece(**extent)
    for kind, arrays in sections.items():
        file.openData(kind, scalars=next(iter(arrays)))
        for name, values in arrays.items():
            file.addData(name, values)
        file.closeData(kind)
    file.closePiece()
    file.closeGrid()
    for arrays in sections.values():
        for values in arrays.values():
            file.appendData(values)
    file.save()


def write_picture(
    path: Path, a: Field, solution: Solution, pixel_size: tuple[float, float]
) -> None:
    from matplotlib.figure import Figure

    width, height = np.multiply(pixel_size, a.shape[1::-1])
    step = 1 + max(a.shape) // _PICTURE_PIXELS
    every = np.s_[::step, ::step]
    flux = np.hypot(solution.flux[0][every], solution.flux[1][every])
    mean = a[every] if a.ndim == 2 else np.trace(a[every], axis1=2, axis2=3) / 2
    panels = (
        ("Conductivity a", np.where(np.isnan(flux), np.nan, mean), "cividis", None),
        ("Field u", solution.u[every], "viridis", None),
        ("Flux |a ∇u|", flux, "magma", np.nanpercentile(flux, 99.5) or None),
    )
    figure = Figure(figsize=(13, 1 + 3.3 * np.clip(height / width, 0.3, 2)), layout="constrained")
    for axes, (title, field, colours, top) in zip(figure.subplots(1, 3), panels, strict=True):
        image = axes.imshow(field, cmap=colours, vmax=top, extent=(0, width, 0, height))
        axes.set(title=title, xlabel="x", ylabel="y")
        figure.colorbar(image, ax=axes, shrink=0.85, extend="max" if top else "neither")
    figure.savefig(path, dpi=110)


def write_grid(path: Path, a: Field) -> None:
    """Write conductivities, in the format that the name's ending asks for."""
    import tifffile
    from scipy.io import savemat

    writers = {
        ".npy": lambda to: np.save(to, a),
        ".npz": lambda to: np.savez_compressed(to, a=a),
        ".tif": lambda to: tifffile.imwrite(to, a.astype(np.float32), compression="zlib"),
        ".mat": lambda to: savemat(to, {"a": a}, do_compression=True),
        ".csv": lambda to: np.savetxt(to, a, "%.17g", ","),
        ".txt": lambda to: np.savetxt(to, a, "%.17g"),
    }
    writers[".tiff"] = writers[".tif"]
    if path.suffix not in writers:
        raise InputError(
            f"{path}: end the name with one of {', '.join(writers)}, which hold real numbers"
        )
    with replacing(path) as temporary:
        writers[path.suffix](temporary)
