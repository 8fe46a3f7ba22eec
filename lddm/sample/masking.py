"""What a `mask` argument asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lddm.core.arrays import Array, Mask, real_array, refuse_gradients, reject
from lddm.core.errors import InputError

CYLINDER, AUTO, NONE = MASK_WORDS = "cylinder", "auto", "none"


@dataclass(frozen=True, eq=False)
class Masking:
    """The cells that are known to be inside, and what else is looked for."""

    inside: Array | None = None
    finds_fill: bool = True
    core: Literal["mask", "refuse", "ignore"] = "refuse"
    has_nan: bool = False
    """Whether a fill of NaN has been taken out of ``inside``."""
    is_given: bool = False
    """Whether the person or the file asked for a mask. Otherwise any is a field of view."""

    @classmethod
    def of(
        cls,
        mask: "ArrayLike | str | Masking | None",
        shape: tuple[int, ...],
        sides: Sequence[float],
    ) -> "Masking":
        """``sides`` are a cell's width and height."""
        if mask is None or isinstance(mask, Masking):
            return mask or cls()
        if not isinstance(mask, str):
            return cls(_checked(mask, shape), core="ignore", is_given=True)
        if mask not in MASK_WORDS:
            raise InputError(f"mask is {mask!r}; give an array, or one of {', '.join(MASK_WORDS)}")
        if mask == CYLINDER:
            return cls(_checked(_cylinder(shape, *sides[:2]), shape), is_given=True)
        if mask == AUTO:
            return cls(core="mask", is_given=True)
        return cls(finds_fill=False, core="ignore")

    def __and__(self, other: "Masking") -> "Masking":
        masks = [each.inside for each in (self, other) if each.inside is not None]
        core = min(self.core, other.core, key=["mask", "ignore", "refuse"].index)
        inside = masks[0] & masks[1] if len(masks) == 2 else next(iter(masks), None)
        finds_fill, has_nan = self.finds_fill and other.finds_fill, self.has_nan or other.has_nan
        return Masking(inside, finds_fill, core, has_nan, self.is_given or other.is_given)

    def with_finite(self, greys: Array) -> tuple["Masking", Array]:
        """NaN that reaches a page's edge is a fill. Outside the mask, anything goes."""
        if greys.dtype.kind != "f" or np.isfinite([greys.min(), greys.max()]).all():
            return self, greys
        from lddm.scan.outline import joined_to_the_edge

        is_gap, pages = ~np.isfinite(greys), greys.reshape(-1, *greys.shape[-2:])
        is_bad = is_gap if self.inside is None else is_gap & self.inside
        is_fill = is_bad & self.finds_fill
        if is_fill.any():
            is_fill &= np.reshape([joined_to_the_edge(np.isnan(k)) for k in pages], greys.shape)
        reject("the grey level", is_bad & ~is_fill, greys, "it must be finite")
        finite = np.where(is_gap, greys.dtype.type(0), greys)
        return self & Masking(~is_gap, has_nan=bool(is_fill.any())), finite


def _checked(mask: ArrayLike, shape: tuple[int, ...]) -> Mask | None:
    """None if every cell is inside. One rank's slab may have none inside."""
    refuse_gradients("mask", mask)
    values = np.asarray(mask)
    if values.shape != shape:
        raise InputError(f"mask has shape {values.shape}; expected {shape}, one value a cell")
    if values.dtype != bool:
        values = real_array("mask", values)
        reject("mask", (values != 0) & (values != 1), values, "it must be true or false")
    return None if values.all() else values.astype(bool, copy=values.flags.writeable)


def _cylinder(shape: tuple[int, ...], width: float, height: float) -> Mask:
    """The widest that stands in the middle of the pages: the cells whose centres lie inside."""
    rows, cols = shape[-2:]
    y, x = height * (np.arange(rows) - (rows - 1) / 2), width * (np.arange(cols) - (cols - 1) / 2)
    return np.broadcast_to(np.hypot(y[:, None], x) < min(rows * height, cols * width) / 2, shape)
