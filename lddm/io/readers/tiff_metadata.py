"""What ImageJ, OME and GeoTIFF declare about a TIFF's cell size and values."""

from collections.abc import Callable
from math import nan
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.units import Side
from lddm.io.picture import Stack
from lddm.io.scales import calibrated, rescaled

_X_RESOLUTION, _Y_RESOLUTION, _GEO_PIXEL_SCALE = 282, 283, 33550
_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113
_INCH, _CENTIMETRE, _FINEST_PRINT = 2, 3, 1200
_IMAGEJ_CURVES: dict[int, tuple[str, Callable[..., Array]]] = {
    **dict.fromkeys((1, 2, 3), ("a polynomial", lambda x, *c: np.polyval(c[::-1], x))),
    4: ("an exponential", lambda x, a, b: a * np.exp(b * x)),
    5: ("a power", lambda x, a, b: a * x**b),
    6: ("a logarithm", lambda x, a, b: a * np.log(b * np.maximum(x, 0.5))),
}
"""By ImageJ's number for each calibration function. 0 is a straight line, and 20 is none."""


def sides(file: Any, page: Any, ome: str | None, image: int) -> dict[str, Side]:
    """``ome`` is the OME-XML, and ``image`` the number of the image in it."""
    if scale := page.tags.valueof(_GEO_PIXEL_SCALE):
        return {"X": (scale[0], None), "Y": (scale[1], None)}
    if ome and (images := ElementTree.fromstring(ome).findall(".//{*}Pixels")):
        given = images[image].attrib
        if "PhysicalSizeX" in given:
            keys = {letter: f"PhysicalSize{letter}" for letter in "XYZ"}
            return {
                letter: (float(given.get(key, nan)), given.get(f"{key}Unit", "um"))
                for letter, key in keys.items()
            }
    resolutions = (page.tags.valueof(tag, (0, 1)) for tag in (_X_RESOLUTION, _Y_RESOLUTION))
    width, height = (length / count if count else nan for count, length in resolutions)
    described = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
    unit = described.get("unit")
    if unit is None and page.resolutionunit == _CENTIMETRE and width != 1:
        unit = "cm"
    elif unit is None and page.resolutionunit == _INCH and width * _FINEST_PRINT < 1:
        unit = "in"
    depth = described.get("spacing", nan)
    return {
        "X": (width, unit),
        "Y": (height, described.get("yunit")),
        "Z": (depth if isinstance(depth, int | float) else nan, described.get("zunit")),
    }


def no_data(page: Any) -> float | None:
    spelt = page.tags.valueof(_GDAL_NO_DATA)
    return None if spelt is None else float(spelt.replace(",", "."))


def with_calibration(stack: Stack, file: Any, page: Any, channel: int | None) -> Stack:
    if gdal := page.tags.valueof(_GDAL_METADATA):
        items = ElementTree.fromstring(gdal).findall(f"Item[@sample='{channel or 0}']")
        roles = {item.get("role"): item.text or "" for item in items}
        return rescaled(stack, float(roles.get("scale", 1)), float(roles.get("offset", 0)))
    imagej = file.imagej_metadata or {}
    if (function := imagej.get("cf", 20)) == 20 or page.dtype.kind == "f":
        return stack
    terms = [float(imagej[f"c{k}"]) for k in range(5) if f"c{k}" in imagej]
    if function == 0:
        return rescaled(stack, terms[1], terms[0])
    if function not in _IMAGEJ_CURVES:
        raise InputError(
            f"ImageJ's calibration function {function} is not supported; convert it to 32 bits "
            "there"
        )
    name, curve = _IMAGEJ_CURVES[function]
    return calibrated(
        stack, lambda x: curve(x.astype(float), *terms).astype(np.float32), f"by {name}"
    )
