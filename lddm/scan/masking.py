"""What a `mask` argument asks for."""

from dataclasses import dataclass
from typing import Literal

from lddm.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Masking:
    """The cells that are known to be inside, and what else is looked for."""

    inside: Array | None = None
    finds_fill: bool = True
    core: Literal["mask", "refuse", "ignore"] = "refuse"
    has_nan: bool = False
    """Whether a fill of NaN has been taken out of ``inside``."""

    def __and__(self, other: "Masking") -> "Masking":
        masks = [each.inside for each in (self, other) if each.inside is not None]
        core = min(self.core, other.core, key=["mask", "ignore", "refuse"].index)
        inside = masks[0] & masks[1] if len(masks) == 2 else next(iter(masks), None)
        finds_fill, has_nan = self.finds_fill and other.finds_fill, self.has_nan or other.has_nan
        return Masking(inside, finds_fill, core, has_nan)
