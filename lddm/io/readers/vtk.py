"""VTK's images: .vti, .pvti and legacy .vtk. Their first row is the bottom one."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lddm.core import memory
from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.io import geometry
from lddm.io.grids import Load, Shape, as_box, choose_variable, stack_of
from lddm.io.picture import Selection, Stack
from lddm.io.readers.extras import library

_XML_READERS = {"ImageData": "vtkXMLImageDataReader", "PImageData": "vtkXMLPImageDataReader"}
_BYTES_A_POINT = 8


def read_vti(path: Path, selection: Selection, files: ExitStack) -> Stack:
    kind = _kind(path, rb"""<VTKFile[^>]*\stype\s*=\s*["'](\w+)""", *_XML_READERS)
    reader = getattr(library("vtkmodules.vtkIOXML", "VTK"), _XML_READERS[kind])()
    check, whole = _open(reader, path, files)
    corner = np.minimum(whole, np.repeat(whole[::2], 2) + np.tile([0, 1], 3)).tolist()
    reader.UpdateExtent(corner)  # One cell is enough to learn the arrays' types.
    check()
    name, place, shape, dtype = _choose(path, reader.GetOutput(), whole, selection)
    for other in ("Point", "Cell"):
        getattr(reader, f"Get{other}DataArraySelection")().DisableAllArrays()
    getattr(reader, f"Get{place}DataArraySelection")().EnableArray(name)

    def load(index: tuple[Any, ...]) -> Array:
        box, inside = as_box(index[:3], shape[:3])
        box[1] = range(shape[1] - box[1].stop, shape[1] - box[1].start)
        ends = [(run.start, run.stop - (place == "Point")) for run in box[::-1]]
        extent = np.minimum(np.ravel(ends) + np.repeat(whole[::2], 2), np.repeat(whole[1::2], 2))
        reader.Modified()  # Or it would keep a larger part that it has already.
        reader.UpdateExtent(extent.tolist())
        check()
        values = _values(reader.GetOutput(), place, name, (*map(len, box), shape[3]))
        return values[(*inside, index[3])]

    pieces = ElementTree.parse(path).iterfind(".//Piece") if kind == "PImageData" else ()
    stack = _stack(reader.GetOutput(), shape, dtype, selection, load)
    return stack.reading(*(path.parent / piece.attrib["Source"] for piece in pieces))


def read_legacy(path: Path, selection: Selection, files: ExitStack) -> Stack:
    _kind(path, rb"(?i)\nDATASET\s+(\w+)", "STRUCTURED_POINTS", "structured_points")
    reader = library("vtkmodules.vtkIOLegacy", "VTK").vtkStructuredPointsReader()
    reader.ReadAllScalarsOn()
    reader.ReadAllColorScalarsOn()
    reader.ReadAllFieldsOn()
    check, whole = _open(reader, path, files)
    points = prod(last - first + 1 for first, last in zip(whole[::2], whole[1::2], strict=True))
    memory.require_bytes(_BYTES_A_POINT * points, f"its {points:,} points")
    reader.Update()
    check()
    name, place, shape, dtype = _choose(path, image := reader.GetOutput(), whole, selection)
    return _stack(image, shape, dtype, selection, _values(image, place, name, shape).__getitem__)


def _kind(path: Path, pattern: bytes, *known: str) -> str:
    with path.open("rb") as file:
        found = re.search(pattern, file.read(4096))
    if not found:
        raise InputError("its VTK header does not say what it holds")
    if (kind := found[1].decode()) not in known:
        raise InputError(f"it holds VTK's {kind}; resample it to an image, and save that as .vti")
    return kind


def _open(reader: Any, path: Path, files: ExitStack) -> tuple[Callable[[], None], list[int]]:
    """A check to make after each read, since VTK only prints its errors; and the whole extent."""
    core = library("vtkmodules.vtkCommonCore", "VTK")
    window = core.vtkStringOutputWindow()
    files.callback(core.vtkOutputWindow.SetInstance, core.vtkOutputWindow.GetInstance())
    files.callback(core.vtkLogger.SetStderrVerbosity, core.vtkLogger.GetCurrentVerbosityCutoff())
    core.vtkOutputWindow.SetInstance(window)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)

    def check() -> None:
        if lines := [line for line in window.GetOutput().splitlines() if line.strip()]:
            detail = re.sub(r"^vtk\w+ \(\w+\): ", "", lines[min(1, len(lines) - 1)])
            raise InputError(f"the file is truncated or damaged ({detail[:160]})")

    reader.SetFileName(str(path))
    reader.UpdateInformation()
    check()
    return check, list(reader.GetOutputInformation(0).Get(reader.GetExecutive().WHOLE_EXTENT()))


def _choose(
    path: Path, image: Any, whole: list[int], selection: Selection
) -> tuple[str, str, Shape, np.dtype[Any]]:
    """An array's name, "Point" or "Cell", its (pages, rows, cols, components), and its type."""
    to_numpy = library("vtkmodules.util.numpy_support", "VTK").vtk_to_numpy
    points = (np.subtract(whole[1::2], whole[::2]) + 1)[::-1].tolist()
    found = {}
    for place, sides in (("Point", points), ("Cell", [max(1, side - 1) for side in points])):
        data = getattr(image, f"Get{place}Data")()
        for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays()))):
            name, shape = array.GetName(), (*sides, array.GetNumberOfComponents())
            key = f"{place.lower()}/{name}" if name in found else name
            found[key] = name, place, shape, to_numpy(array).dtype
    shapes = {key: shape[: 3 + (shape[3] > 1)] for key, (_, _, shape, _) in found.items()}
    return found[choose_variable(path, shapes, selection)]


def _values(image: Any, place: str, name: str, shape: Shape) -> Array:
    to_numpy = library("vtkmodules.util.numpy_support", "VTK").vtk_to_numpy
    return to_numpy(getattr(image, f"Get{place}Data")().GetArray(name)).reshape(shape)[:, ::-1]


def _stack(
    image: Any, shape: Shape, dtype: np.dtype[Any], selection: Selection, load: Load
) -> Stack:
    turn = np.reshape(image.GetDirectionMatrix().GetData(), (3, 3))
    grid = geometry.from_steps((turn * image.GetSpacing()).T, shape[2::-1])
    letters = grid.letters[::-1] + ("S" if shape[3] in (3, 4) and dtype == np.uint8 else "C")
    turned = "".join({*grid.backwards} ^ {grid.letters[1]})  # Its rows are given in reverse.
    stack = stack_of(shape, dtype, selection, load, letters, grid.sides)
    return replace(replace(grid, backwards=turned).placed(stack), is_turned=True)
