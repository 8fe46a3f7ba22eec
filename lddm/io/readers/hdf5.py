"""HDF5, and what netCDF-4, DREAM.3D, ilastik, Fiji and NeXus record in it."""

import json
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.errors import InputError, listing
from lddm.core.units import Side
from lddm.io.grids import choose_variable, stack_of
from lddm.io.picture import ROWS_ARE_Y, Selection, Stack
from lddm.io.readers import ebsd
from lddm.io.readers.variables import (
    Dimension,
    as_anu_declares,
    text,
    variable_stack,
    with_default_fill,
)

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NO_VARIABLE = "not a netCDF variable"


def follows_user_block(path: Path) -> bool:
    size = path.stat().st_size
    with path.open("rb") as file:
        for power in range(9, size.bit_length()):
            file.seek(1 << power)
            if file.read(len(SIGNATURE)) == SIGNATURE:
                return True
    return False


def read_hdf5(path: Path, selection: Selection, files: ExitStack) -> Stack:
    import h5py

    file = files.enter_context(h5py.File(path, rdcc_nbytes=1 << 26))
    items, elsewhere = contents(file)
    if ebsd.maps_in(items) and (selection.variable or "").strip("/") not in _grids(items):
        return ebsd.read_h5oina(items, selection)
    found = {k: v for k, v in items.items() if isinstance(v, h5py.Dataset) and v.shape is not None}
    found = {k: v for k, v in found.items() if _NO_VARIABLE not in text(v.attrs.get("NAME", ""))}
    if cells := {name: item for name, item in found.items() if _dream3d_sides(item)}:
        found = found if (selection.variable or "").strip("/") in found else cells
    refuse_links(elsewhere, {k: v.shape for k, v in found.items()}, selection)
    name = choose_variable(path, {k: v.shape for k, v in found.items()}, selection)
    item = found[name]
    if name in cells:
        sides = _dream3d_sides(item)
        stack = stack_of(
            item.shape, item.dtype, selection, item.__getitem__, "ZYXC"[: item.ndim], sides
        )
        return replace(stack, frame=ROWS_ARE_Y)
    lengths = np.ravel(item.attrs.get("element_size_um", ()))[::-1].tolist()
    sides = {letter: (side, "um") for letter, side in zip("XYZ", lengths, strict=False)}
    attributes = as_anu_declares(file.attrs, dimensions := _dimensions(item))
    attributes |= {key: item.attrs[key] for key in item.attrs if not key.endswith("_LIST")}
    if "_NCProperties" in file.attrs:  # HDF5's own fill value marks nothing as missing.
        attributes = with_default_fill(attributes, item.dtype)
    stack = variable_stack(
        item.shape, item.dtype, item.__getitem__, attributes, dimensions, selection, sides
    )
    if item.chunks:
        chunks = np.prod(-(-np.array(item.shape) // item.chunks))
        return stack.noting(*unwritten(item.id.get_num_chunks(), chunks, item.fillvalue))
    return stack.noting(*unwritten(bool(item.id.get_storage_size()), 1, item.fillvalue))


def _grids(items: dict[str, Any]) -> list[str]:
    """Those of an orientation map's file that are not its lists of points."""
    return [k for k, v in items.items() if getattr(v, "ndim", 0) > 1 and "EBSD/Data" not in k]


def unwritten(written: int, chunks: int, fill: Any) -> list[str]:
    """Writers leave out chunks that hold only the fill value, but so does a copy that broke off."""
    if written >= chunks:
        return []
    return [f"{chunks - written:,} of its {chunks:,} chunks are not stored, and read as {fill}"]


def contents(file: Any) -> tuple[dict[str, Any], dict[str, str]]:
    """Groups and datasets by path; and those whose data lie in other files, with these files."""
    import h5py

    items: dict[str, Any] = {}
    links: dict[str, Any] = {}
    file.visititems(items.__setitem__)  # Follows no links.
    file.visititems_links(links.__setitem__)
    elsewhere = {
        name: f"{link.path} in {link.filename}"
        for name, link in links.items()
        if isinstance(link, h5py.ExternalLink)
    }
    for name, item in items.items():
        if getattr(item, "is_virtual", False):
            elsewhere[name] = listing(
                sorted({each.file_name for each in item.virtual_sources()}), 3
            )
        elif getattr(item, "external", None):
            elsewhere[name] = listing([each[0] for each in item.external], 3)
    return {name: item for name, item in items.items() if name not in elsewhere}, elsewhere


def refuse_links(elsewhere: dict[str, str], shapes: dict[str, Any], selection: Selection) -> None:
    """HDF5 would fill in for another file that is missing or short, so none is followed."""
    wanted = (selection.variable or "").strip("/")
    for name, place in elsewhere.items():
        if not wanted or f"{wanted}/".startswith(f"{name}/"):
            own = listing([f"{key} {shape}" for key, shape in shapes.items() if len(shape) > 1])
            other = f", or choose {own} with `variable`" if own and not wanted else ""
            raise InputError(f"its {name} is a link to {place}; give that file itself{other}")


def _dimensions(item: Any) -> list[Dimension]:
    if "axistags" in item.attrs:
        return [Dimension(axis["key"]) for axis in json.loads(item.attrs["axistags"])["axes"]]
    declared = item.attrs.get("axes", item.parent.attrs.get("axes", ""))
    names = re.findall(r"[^\s:,]+", " ".join(map(text, np.ravel(declared))))
    names = [*names[0]] if len(names) == 1 and len(names[0]) == item.ndim else names
    found = []
    for axis, dimension in enumerate(item.dims):
        name = dimension.label or (names[axis] if len(names) == item.ndim else "")
        scale = dimension[0] if len(dimension) else item.parent.get(name) if name else None
        if getattr(scale, "shape", None) != item.shape[axis : axis + 1]:
            found.append(Dimension(name))
            continue
        name = name or scale.name.rpartition("/")[2]  # type: ignore[union-attr]
        attributes = scale.attrs  # type: ignore[union-attr]
        has_values = _NO_VARIABLE not in text(attributes.get("NAME", ""))
        found.append(Dimension(name, np.asarray(scale) if has_values else None, attributes))
    return found


def is_on_dream3d_cells(item: Any) -> bool:
    return hasattr(item, "parent") and bool(_dream3d_sides(item))


def _dream3d_sides(item: Any) -> dict[str, Side]:
    """Empty, unless this is an array on the cells of one of DREAM.3D's image geometries."""
    holder = item.parent.parent
    if "_SIMPL_GEOMETRY" in holder:
        geometry = holder["_SIMPL_GEOMETRY"]
        sizes, lengths = (
            geometry.get("DIMENSIONS"),
            geometry.get("SPACING", geometry.get("RESOLUTION")),
        )
    else:
        geometry = holder
        sizes, lengths = holder.attrs.get("_DIMENSIONS"), holder.attrs.get("_SPACING")
    if sizes is None or item.shape[:3] != tuple(np.ravel(sizes)[::-1]):
        return {}
    if lengths is None:
        raise InputError("its DREAM.3D geometry is not an image, whose cells have one size")
    return {k: (float(side), None) for k, side in zip("XYZ", np.ravel(lengths), strict=True)}
