"""A user's own images, as the source of tiles and as large domains."""

import numpy as np

from lddm.core.arrays import Field, Mask, reject
from lddm.core.errors import InputError
from lddm.core.record import USER_IMAGES
from lddm.io.formats import blaming
from lddm.io.images import read_image, read_sample
from lddm.study.running.settings import Images

_HELD_OUT = 0.2


def read_pages(name: str, settings: Images) -> Field:
    """(pages, rows, cols) conductivities. Each page of a stack is a micrograph."""
    path = USER_IMAGES / name
    phases = settings.phases
    if isinstance(phases, str) and "=" not in phases:
        phases = str(USER_IMAGES / phases)
    # A tile is taken as it is, so no edit to the examination of scans can change a training.
    a = read_sample(path, phases=phases, threshold=settings.threshold, mask="none").conductivity()
    with blaming(path):
        if a.ndim > 3:
            raise InputError("the PPNO takes one number a pixel, not a matrix")
        reject("a", a <= 0, a, "the PPNO needs every phase to conduct")
    return a.reshape(-1, *a.shape[-2:])


def read_domain(image: str, mask: str | None, settings: Images) -> tuple[Field, Mask]:
    pages = read_pages(image, settings)
    if len(pages) > 1:
        raise InputError(f"{image} has {len(pages)} pages, and a case takes one image")
    inside = read_image(USER_IMAGES / mask, values=True) != 0 if mask else pages[0] > 0
    if inside.shape != pages[0].shape:
        raise InputError(f"{mask} has the shape {inside.shape}, but {image} has {pages[0].shape}")
    return pages[0], inside


class Micrographs:
    """The last fifth of each image's longer side, or at least a tile of it, is kept for testing."""

    def __init__(self, names: list[str], settings: Images, size: int) -> None:
        self._size = size
        self._parts: dict[bool, list[Field]] = {False: [], True: []}
        for name in names:
            pages = read_pages(name, settings)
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
