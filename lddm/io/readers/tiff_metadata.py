"""What ImageJ, OME, GeoTIFF, Amira and electron microscopes declare about a TIFF."""

import re
from collections.abc import Callable
from math import nan, prod
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.core.units import Side, metres, unit_name
from lddm.io.picture import Stack
from lddm.io.readers.tiff_pages import Pages
from lddm.io.scales import calibrated, rescaled

_X_RESOLUTION, _Y_RESOLUTION, _GEO_PIXEL_SCALE = 282, 283, 33550
_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113
_RESOLUTION_UNITS, _FINEST_PRINT = {2: "in", 3: "cm"}, 1200
_PRINTERS = np.array([72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 400, 600, 720, 1200])
"""Dots an inch. Spelt as a whole number a centimetre, they are off by up to 1.3 %."""
_IMAGEJ_CURVES: dict[int, tuple[str, Callable[..., Array]]] = {
    **dict.fromkeys((1, 2, 3), ("a polynomial", lambda x, *c: np.polyval(c[::-1], x))),
    4: ("an exponential", lambda x, a, b: a * np.exp(b * x)),
    5: ("a power", lambda x, a, b: a * x**b),
    6: ("a logarithm", lambda x, a, b: a * np.log(b * np.maximum(x, 0.5))),
}
"""By ImageJ's number for each calibration function. 0 is a straight line, and 20 is none."""


def sides(pages: Pages) -> tuple[dict[str, Side], str]:
    """Also where they were found."""
    places = {
        "its GeoTIFF tags": _of_geotiff,
        "its OME-XML": _of_ome,
        "FEI's tag": _of_fei,
        "Zeiss's tag": _of_zeiss,
        "its BoundingBox": _of_amira,
    }
    found = ((sides, place) for place, read in places.items() if (sides := read(pages)))
    return next(found, None) or (_of_resolution(pages), "its resolution tags")


def _of_geotiff(pages: Pages) -> dict[str, Side]:
    scale = pages.first.tags.valueof(_GEO_PIXEL_SCALE, ())
    return {letter: (side, None) for letter, side in zip("XY", scale, strict=False)}


def _of_ome(pages: Pages) -> dict[str, Side]:
    images = ElementTree.fromstring(pages.ome).findall(".//{*}Pixels") if pages.ome else []
    if not images or "PhysicalSizeX" not in (given := images[pages.image].attrib):
        return {}
    keys = {letter: f"PhysicalSize{letter}" for letter in "XYZ"}
    return {
        k: (float(given.get(key, nan)), given.get(f"{key}Unit", "um")) for k, key in keys.items()
    }


def _of_fei(pages: Pages) -> dict[str, Side]:
    tags, width = pages.file.fei_metadata or {}, pages.first.imagewidth
    if tags.get("Image", {}).get("ResolutionX", width) != width:  # It may have been resized.
        return {}
    scan = tags.get("Scan", {})
    keys = {"X": "PixelWidth", "Y": "PixelHeight"}
    return {k: (1e9 * float(scan[key]), "nm") for k, key in keys.items() if scan.get(key)}


def _of_zeiss(pages: Pages) -> dict[str, Side]:
    """Its plain "pixel size" is that of a frame 1024 wide, whatever was stored."""
    tags, scale = pages.file.sem_metadata or {}, 1.0
    if not (found := tags.get("ap_image_pixel_size")):
        found, stored = tags.get("ap_pixel_size", ()), tags.get("dp_image_store", ("", "1024"))
        scale = 1024 / int(str(stored[1]).split()[0])
    return dict.fromkeys("XY", (scale * found[1], found[2])) if len(found) == 3 else {}


def _of_amira(pages: Pages) -> dict[str, Side]:
    """Amira's and MIB's box runs between the outer cells' centres."""
    if not (box := re.search(r"BoundingBox((?:\s+[-+.\deE]+){6})", pages.first.description)):
        return {}
    spans = np.diff(np.array(box[1].split(), float))[::2]
    counts = pages.first.imagewidth, pages.first.imagelength, prod(pages.sizes)
    return {
        letter: (span / (count - 1) if count > 1 else nan, "um")
        for letter, span, count in zip("XYZ", spans.tolist(), counts, strict=True)
    }


def _of_resolution(pages: Pages) -> dict[str, Side]:
    file, page = pages.file, pages.first
    resolutions = (page.tags.valueof(tag, (0, 1)) for tag in (_X_RESOLUTION, _Y_RESOLUTION))
    width, height = (length / count if count else nan for count, length in resolutions)
    described = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
    unit = described.get("unit", _RESOLUTION_UNITS.get(page.resolutionunit) if width != 1 else None)
    depth = described.get("spacing", nan)
    if (name := unit_name(unit)) in _RESOLUTION_UNITS.values() and "spacing" not in described:
        dpi = metres("in") / (metres(name) * width)
        is_printed = name == "in" and dpi <= _FINEST_PRINT and "unit" not in described
        unit = None if is_printed or np.isclose(dpi, _PRINTERS, rtol=0.013).any() else unit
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
