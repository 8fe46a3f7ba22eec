"""Cutting tiles from a user's own images."""

from collections.abc import Mapping

import numpy as np

from lddm.core.arrays import Field
from lddm.core.errors import InputError

_HELD_OUT = 0.2


class Micrographs:
    """The last fifth of each image's longer side, or at least a tile of it, is kept for testing."""

    def __init__(self, images: Mapping[str, Field], size: int) -> None:
        """``images`` has the (pages, rows, cols) conductivities of each file."""
        self._size = size
        self._parts: dict[bool, list[Field]] = {False: [], True: []}
        for name, pages in images.items():
            axis = 1 if pages.shape[1] > pages.shape[2] else 2
            length = pages.shape[axis]
            if length < 2 * size or min(pages.shape[1:]) < size:
                raise InputError(
                    f"{name} has {pages.shape[1]} x {pages.shape[2]} pixels, and needs {size} x "
                    f"{2 * size}: room for a tile to train on, beside one to test on"
                )
            seen, kept = np.split(pages, [length - max(size, round(_HELD_OUT * length))], axis)
            self._parts[False] += list(seen)
            self._parts[True] += list(kept)

    def tile(self, is_test: bool, seed: list[int]) -> Field:
        """At a random place, every one being equally likely."""
        rng, parts = np.random.default_rng([*seed, 1]), self._parts[is_test]
        places = np.array([part.shape for part in parts]) - self._size + 1
        chosen = rng.choice(len(parts), p=places.prod(axis=1) / places.prod(axis=1).sum())
        top, left = rng.integers(places[chosen])
        return parts[chosen][top : top + self._size, left : left + self._size].astype(np.float32)
