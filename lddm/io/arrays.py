"""NumPy and MATLAB files. Shapes are checked from the headers, and no pickle is ever loaded."""

import zipfile
from collections.abc import Callable
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from lddm.core.errors import InputError
from lddm.io.picture import MAX_CELLS, Picture, Selection, check_size, choose_slice, listing
from lddm.io.rasters import from_channels

Shape = tuple[int, ...]
_MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read_npy(path: Path, selection: Selection) -> Picture:
    with path.open("rb") as file:
        shape, dtype = _npy_header(file)
    return _select(shape, dtype, 0, selection, lambda index: np.load(path, mmap_mode="r")[index])


def read_npz(path: Path, selection: Selection) -> Picture:
    with zipfile.ZipFile(path) as file:
        headers = {}
        for member in file.namelist():
            if member.endswith(".npy"):
                with file.open(member) as stream:
                    headers[member.removesuffix(".npy")] = _npy_header(stream)
    if not headers:
        raise InputError("this zip file holds no NumPy array; save a spreadsheet as CSV")
    name = _choose_variable({k: shape for k, (shape, _) in headers.items()}, selection.variable)

    def load(index: Any) -> NDArray[Any]:
        _check_whole(headers[name][0])
        with np.load(path) as arrays:
            return arrays[name][index]

    return _select(*headers[name], 0, selection, load)


def read_mat(path: Path, selection: Selection) -> Picture:
    from scipy.io import loadmat, whosmat

    found = {name: (shape, kind) for name, shape, kind in whosmat(path) if kind in _MATLAB_NUMBERS}
    name = _choose_variable({k: shape for k, (shape, _) in found.items()}, selection.variable)
    shape, kind = found[name]
    dtype = np.dtype("uint8" if kind == "logical" else kind)

    def load(index: Any) -> NDArray[Any]:
        _check_whole(shape)
        # MATLAB stores whole-numbered doubles as integers; the class says what they are.
        return _real(loadmat(path, variable_names=[name])[name][index]).astype(dtype)

    return _select(shape, dtype, -1, selection, load)


def read_mat73(path: Path, selection: Selection) -> Picture:
    """Version 7.3 is HDF5, with every array's axes reversed."""
    import h5py

    with h5py.File(path) as file:
        local = (k for k in file if isinstance(file.get(k, getlink=True), h5py.HardLink))
        found = {
            name: item
            for name in local
            if isinstance(item := file[name], h5py.Dataset)
            and not (item.external or item.is_virtual)
            and np.bytes_(item.attrs.get("MATLAB_class", "double")).decode() in _MATLAB_NUMBERS
        }
        shapes = {name: item.shape[::-1] for name, item in found.items()}
        name = _choose_variable(shapes, selection.variable)
        item = found[name]
        return _select(shapes[name], item.dtype, -1, selection, lambda index: item[index[::-1]].T)


def _npy_header(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    return shape, dtype


def _choose_variable(shapes: dict[str, Shape], wanted: str | None) -> str:
    grids = [name for name, shape in shapes.items() if len(shape) >= 2 and prod(shape) > 1]
    if wanted in shapes:
        return wanted
    if wanted is None and len(grids or shapes) == 1:
        return next(iter(grids or shapes))
    if not shapes:
        raise InputError("it holds no numeric array")
    found = listing([f"{name} {shape}" for name, shape in shapes.items()])
    missing = f"there is no {wanted!r}: " if wanted else ""
    raise InputError(f"{missing}it holds {found}; choose one with --variable")


def _select(
    shape: Shape,
    dtype: np.dtype[Any],
    stack_axis: int,
    selection: Selection,
    load: Callable[[tuple[Any, ...]], NDArray[Any]],
) -> Picture:
    """Read a grid, a grid of matrices or colours, or one slice of a stack along ``stack_axis``."""
    if dtype.kind not in "biuf":
        raise InputError(f"it holds {dtype} values, not real numbers")
    if len(shape) not in (1, 2, 3) and shape[2:] != (2, 2):
        raise InputError(f"its shape is {shape}; expected a grid, a stack or (rows, cols, 2, 2)")
    index: list[Any] = [slice(None)] * len(shape)
    is_colour = shape[2:] in ((3,), (4,)) and dtype == np.uint8 and selection.slice is None
    plane, count = list(shape), 1
    if len(shape) == 3 and not is_colour:
        stack_axis = shape.index(1) if 1 in shape else stack_axis
        count = plane.pop(stack_axis)
    plane.append(1)
    chosen = choose_slice(count, selection.slice, tuple(plane))
    if len(plane) == len(shape):
        index[stack_axis] = chosen
    check_size(*plane[:2])
    values = np.array(load(tuple(index)))
    if is_colour:
        return from_channels(values)
    return Picture(values.astype(np.uint8) if values.dtype == bool else values)


def _real(values: NDArray[Any]) -> NDArray[Any]:
    if np.iscomplexobj(values):
        raise InputError("it holds complex values, not real numbers")
    return values


def _check_whole(shape: Shape) -> None:
    if prod(shape) > 4 * MAX_CELLS:
        raise InputError(f"an array of shape {shape} is too large to unpack; save one slice of it")
