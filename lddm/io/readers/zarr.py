"""Zarr arrays and groups, with the axes and scales of OME-Zarr or the dimensions of xarray."""

import base64
import json
import struct
from contextlib import ExitStack
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.core.units import Side
from lddm.io.grids import choose_variable
from lddm.io.picture import Selection, Stack
from lddm.io.readers.hdf5 import unwritten
from lddm.io.readers.variables import Dimension, variable_stack

MARKERS = (".zarray", ".zgroup", "zarr.json")


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in MARKERS)


def read_zarr(path: Path, selection: Selection, files: ExitStack) -> Stack:
    import zarr

    store = _store(path)
    if isinstance(root := _open(path), zarr.Group):
        found = {k: v for k, v in sorted(root.members(None)) if isinstance(v, zarr.Array)}
        finest = [name for name in found if not _scales(path / name)[0]]
        names = found if (selection.variable or "").strip("/") in found else finest
        path /= choose_variable(path, {name: found[name].shape for name in names}, selection)
    item = _open(path)
    _, axes, sides = _scales(path)
    attributes = dict(item.attrs)
    # xarray keeps its no-data value as the fill value. Other writers leave that at 0, unmeant.
    if (named := attributes.get("_ARRAY_DIMENSIONS")) and not axes and item.fill_value:
        attributes["_FillValue"] = item.fill_value
    if isinstance(fill := attributes.get("_FillValue"), str):
        attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(fill))[0]
    axes = axes or named or getattr(item.metadata, "dimension_names", None) or []
    dimensions = [_dimension(path.parent, name or "") for name in axes]
    stack = variable_stack(
        item.shape, item.dtype, item.__getitem__, attributes, dimensions, selection, sides
    )
    stack = stack.reading(*sorted(file for file in store.rglob("*") if file.is_file()))
    return stack.noting(*unwritten(item.nchunks_initialized, item.nchunks, item.fill_value))


def _store(path: Path) -> Path:
    """The outermost group, since an array's axes and scales may be described there."""
    return _store(path.parent) if path.name and is_zarr(path.parent) else path


def _open(path: Path) -> Any:
    import zarr

    for file in filter(Path.is_file, (path / name for name in MARKERS)):
        layout = json.loads(file.read_bytes())
        if "pickle" in json.dumps([layout.get(k) for k in ("filters", "compressor", "codecs")]):
            raise InputError("its chunks are pickled, and no pickle is ever loaded")
    return zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")


def _dimension(group: Path, name: str) -> Dimension:
    if name.isidentifier() and is_zarr(group / name):
        coordinates = _open(group / name)
        if getattr(coordinates, "ndim", 0) == 1:
            return Dimension(name, np.asarray(coordinates[:]), dict(coordinates.attrs))
    return Dimension(name)


def _scales(path: Path) -> tuple[int, list[str], dict[str, Side]]:
    """An array's level in the OME-Zarr image that holds it, its axes, and its sides."""
    path = path.absolute()
    for folder in filter(is_zarr, path.parents[:2]):
        attributes = dict(_open(folder).attrs)
        for image in attributes.get("ome", attributes).get("multiscales", ()):
            for level, dataset in enumerate(image["datasets"]):
                if folder / dataset["path"] == path:
                    return level, *_axes(image, dataset)
    return 0, [], {}


def _axes(image: dict[str, Any], dataset: dict[str, Any]) -> tuple[list[str], dict[str, Side]]:
    axes = [{"name": k} if isinstance(k, str) else k for k in image.get("axes", "tczyx")]
    steps = [
        step for each in (image, dataset) for step in each.get("coordinateTransformations", ())
    ]
    scales = [step["scale"] for step in steps if step["type"] == "scale"]
    sides = {
        Dimension(axis["name"]).letter: (prod(scale[k] for scale in scales), axis.get("unit"))
        for k, axis in enumerate(axes)
    }
    return [axis["name"] for axis in axes], sides if scales else {}
