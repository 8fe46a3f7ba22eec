"""netCDF's classic formats. Version 4 is HDF5."""

import mmap
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.io.grids import choose_variable
from lddm.io.picture import Selection, Stack
from lddm.io.readers.variables import Dimension, as_anu_declares, variable_stack, with_default_fill

_SMALL = 1 << 20


def read_netcdf(path: Path, selection: Selection, files: ExitStack) -> Stack:
    import netCDF4

    file = files.enter_context(netCDF4.Dataset(path.resolve()))
    file.set_auto_maskandscale(False)
    found = {name: each for name, each in file.variables.items() if each.dtype.kind != "S"}
    item = found[
        choose_variable(path, {name: each.shape for name, each in found.items()}, selection)
    ]
    _require_whole(path, [each for each in found.values() if each.size])
    dimensions = [
        Dimension(name, found[name][:], _attributes(found[name]))
        if name in found
        else Dimension(name)
        for name in item.dimensions
    ]
    attributes = as_anu_declares(_attributes(file), dimensions) | _attributes(item)
    attributes = with_default_fill(attributes, item.dtype)
    return variable_stack(
        item.shape, item.dtype, item.__getitem__, attributes, dimensions, selection
    )


def _attributes(item: Any) -> dict[str, Any]:
    return {name: item.getncattr(name) for name in item.ncattrs()}


def _require_whole(path: Path, items: list[Any]) -> None:
    """From disk, the library reads zeros past the end of a file; from memory it does not.

    It reads ahead of a header, so a small file is padded, with bytes that are not zero.
    """
    import netCDF4

    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as whole:
        content = whole[:] + b"\x7f" * _SMALL if len(whole) < _SMALL else whole
        with netCDF4.Dataset("memory", memory=content) as again:
            again.set_auto_maskandscale(False)
            for item in items:
                last = (-1,) * item.ndim
                try:
                    is_whole = np.array_equal(again[item.name][last], item[last], equal_nan=True)
                except RuntimeError:
                    is_whole = False
                if not is_whole:
                    raise InputError(f"the file is truncated, within {item.name}")
