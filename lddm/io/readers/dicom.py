"""DICOM: a series of slices, or one file of many frames, stacked by their positions."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError, listing
from lddm.io import geometry
from lddm.io.grids import plane_by_plane, stack_of
from lddm.io.picture import Selection, Stack
from lddm.io.scales import rescaled

_GROUPS = ("PlanePosition", "PlaneOrientation", "PixelMeasures", "PixelValueTransformation")
_ALIKE = ["Rows", "Columns", "SamplesPerPixel", "BitsAllocated", "PixelRepresentation"]
_ALIKE += ["PhotometricInterpretation", "ImageOrientationPatient", "PixelSpacing"]


@dataclass(frozen=True)
class _Frame:
    path: Path
    index: int
    headers: list[Any]
    """Its own groups of tags, those that the frames share, and the file's."""

    def get(self, keyword: str, default: Any = None) -> Any:
        found = (header.get(keyword) for header in self.headers)
        return next((value for value in found if value not in (None, "")), default)

    @property
    def scale(self) -> tuple[float, float]:
        return float(self.get("RescaleSlope", 1)), float(self.get("RescaleIntercept", 0))

    def padding(self, dtype: np.dtype[Any]) -> list[float]:
        """The least and the largest stored value that lie outside the image, if any do."""
        kind = {"f": "Float" if dtype.itemsize == 4 else "DoubleFloat"}.get(dtype.kind, "")
        if (value := self.get(f"{kind}PixelPaddingValue")) is None:
            return []
        # Scanners often write these without a sign, whatever their pixels have.
        ends = np.array([value, self.get(f"{kind}PixelPaddingRangeLimit", value)]).astype(dtype)
        return sorted(ends.tolist())


def is_dicom(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(132)[128:] == b"DICM"


def read_dicom(path: Path, selection: Selection, files: ExitStack) -> Stack:
    return read_series([path], selection)


def read_series(paths: Sequence[Path], selection: Selection) -> Stack:
    frames, grid = _stacked(_series(paths, selection.variable))
    first, is_uniform = frames[0], len({frame.scale for frame in frames}) == 1
    if first.get("ModalityLUTSequence"):
        raise InputError("it maps its values through a table; export it with plain values")
    plane = _pixels(first)
    dtype = plane.dtype if is_uniform else np.dtype(np.float32)

    padded = next(filter(None, (frame.padding(plane.dtype) for frame in frames)), None)
    no_data = None if padded is None or plane.ndim == 3 else padded[0] if is_uniform else nan

    def read(page: int) -> Array:
        values, (slope, intercept) = _pixels(frames[page]), frames[page].scale
        if (padding := frames[page].padding(values.dtype)) and no_data is not None:
            is_padding = (padding[0] <= values) & (values <= padding[1])
            values = np.where(is_padding, np.array(no_data, dtype), values)
        return values if is_uniform else slope * values + intercept

    shape, letters = (len(frames), *plane.shape), grid.letters[::-1] + "S" * (plane.ndim == 3)
    stack = stack_of(
        shape, dtype, selection, plane_by_plane(len(frames), read), letters, grid.sides
    )
    stack = replace(grid.placed(stack), no_data=no_data).reading(*(each.path for each in frames))
    if first.get("PhotometricInterpretation") == "MONOCHROME1":
        stack = stack.noting("it shows its lowest value as white; numbers mean the values")
    if is_uniform:
        return rescaled(stack, *first.scale)
    return stack.noting("each slice's values are taken with its own slope and intercept")


def _series(paths: Sequence[Path], wanted: str | None) -> list[_Frame]:
    series: dict[str, list[_Frame]] = defaultdict(list)
    for path in sorted(paths):
        for frame in _frames(path):
            series[frame.get("SeriesInstanceUID", "")].append(frame)
    found = list(series.values())
    if not found:
        raise InputError("its DICOM files hold no image")
    choices = [str(number) for number in range(len(found))]
    if wanted not in choices and (wanted or len(found) > 1):
        described = [
            f"{k} ({len(each)} slices from {each[0].path.name})" for k, each in enumerate(found)
        ]
        raise InputError(f"it holds the series {listing(described)}; choose one with `variable`")
    frames = found[int(wanted or 0)]
    for keyword, frame in ((keyword, frame) for keyword in _ALIKE for frame in frames):
        ours, first = frame.get(keyword, 0), frames[0].get(keyword, 0)
        if ours != first and (isinstance(ours, str) or not np.allclose(ours, first, 1e-3, 1e-5)):
            raise InputError(f"{frame.path.name} and {frames[0].path.name} differ in {keyword}")
    return frames


def _frames(path: Path) -> list[_Frame]:
    import pydicom

    if not is_dicom(path):
        raise InputError(f"{path.name} is truncated, or is not DICOM")
    header = pydicom.dcmread(path, stop_before_pixels=True)
    if "Rows" not in header:
        kind = getattr(header.file_meta.get("MediaStorageSOPClassUID"), "name", "")
        if "Storage" not in kind or "Image" in kind:  # Reports and indices are passed over.
            raise InputError(f"{path.name} is truncated")
        return []

    def groups(sequence: str, index: int) -> list[Any]:
        item = header[sequence][index] if header.get(sequence) else {}
        return [each for name in _GROUPS for each in item.get(f"{name}Sequence", ())]

    shared = groups("SharedFunctionalGroupsSequence", 0)
    return [
        _Frame(path, k, [*groups("PerFrameFunctionalGroupsSequence", k), *shared, header])
        for k in range(int(header.get("NumberOfFrames") or 1))
    ]


def _stacked(frames: list[_Frame]) -> tuple[list[_Frame], geometry.Geometry]:
    first = frames[0]
    spacing = first.get("PixelSpacing") or first.get("ImagerPixelSpacing")
    height, width = map(float, spacing or first.get("PixelAspectRatio", (1, 1)))
    turn = first.get("ImageOrientationPatient", (1, 0, 0, 0, 1, 0))
    across, down = np.array(turn, float).reshape(2, 3)
    normal = np.cross(across, down)
    normal *= np.sign(normal[abs(normal).argmax()])
    places = np.array([frame.get("ImagePositionPatient", [nan] * 3) for frame in frames], float)
    if np.ptp(places @ normal) > 0:
        order = np.argsort(places @ normal)
        geometry.even_step("position", places[order] @ normal)
        step = (places[order[-1]] - places[order[0]]) / (len(frames) - 1)
    else:
        numbers = np.array([int(each.get("InstanceNumber", 0)) + each.index for each in frames])
        if len(set(numbers)) < len(frames):
            raise InputError("its slices have neither positions nor numbers to be stacked by")
        order = np.argsort(numbers)
        geometry.even_step("slice number", numbers[order])
        step = normal * float(first.get("SpacingBetweenSlices") or first.get("SliceThickness", nan))
    sizes = first.get("Columns"), first.get("Rows"), len(frames)
    grid = geometry.from_steps([width * across, height * down, step], sizes, ["mm"])
    if not spacing:
        grid = replace(grid, sides={"X": (width, None), "Y": (height, None)})
        grid = replace(grid, notices=("it gives no pixel size",)) if len(frames) > 1 else grid
    return [frames[k] for k in order], grid


def _pixels(frame: _Frame) -> Array:
    from pydicom import dcmread
    from pydicom.pixels import pixel_array

    try:
        with warnings.catch_warnings(action="ignore"):
            is_deflated = frame.headers[-1].file_meta.TransferSyntaxUID.is_deflated
            return pixel_array(
                dcmread(frame.path) if is_deflated else frame.path, index=frame.index
            )
    except (AttributeError, RuntimeError, ValueError) as error:
        detail = " ".join(str(error).split())[:300]
        raise InputError(
            f"{frame.path.name} is truncated, or cannot be decoded ({detail})"
        ) from error
