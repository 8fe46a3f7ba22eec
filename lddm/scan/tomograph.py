"""A simulated X-ray tomograph: parallel rays, two energies, and filtered back-projection."""

from dataclasses import dataclass
from math import ceil, hypot, pi

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel, typed
from lddm.scan.filters import blurred

Rng = np.random.Generator
_MARGIN = 4


@dataclass(frozen=True)
class Tomograph:
    views: float
    """Over the number that the detector's width calls for. Too few leave streaks."""
    absorption: float
    """The logarithm of what a typical ray loses."""
    hardening: float
    """The two energies are absorbed this share more and less than their mean."""
    unevenness: float
    """Of the detector's gain, which makes rings. It is their size, over the contrast."""

    def scan(
        self, density: Array, blur: tuple[float, ...], noise: float, grain: float, rng: Rng
    ) -> Array:
        """From cells half as wide as the result's. ``noise`` is that of the result."""
        fine = blurred(density, [4 * blur[0] ** 2, 0, 0]) if density.ndim == 3 else density
        pages = (fine[::2] + fine[1::2]) / 2 if density.ndim == 3 else fine[None]
        shape = pages.shape[1] // 2, pages.shape[2] // 2, len(pages)
        # The specimen goes on beyond what is reconstructed, or air would be blurred into its sides.
        margins, mean = [(2 * _MARGIN,) * 2] * 2 + [(0, 0)], pages.mean()
        pages = np.pad(np.moveaxis(pages, 0, -1), margins, "symmetric").astype(np.float32, "C")
        width = 2 * ceil(hypot(*pages.shape[:2]) / 4) + 6
        angles = np.linspace(0, pi, ceil(self.views * width * pi / 2), endpoint=False)
        rays = np.zeros((len(angles), 2 * width, shape[2]), np.float32)
        _trace(pages, angles + (turn := rng.uniform(0, pi)), rays, False)
        depth = self.absorption / max(float(rays[rays > 0].mean()), 1e-6)
        light = np.mean([np.exp(-depth * (1 + k * self.hardening) * rays) for k in (-1, 1)], 0)
        light = blurred(light.astype(float), [0, 4 * blur[-1] ** 2, 0])
        light = np.maximum((light[:, ::2] + light[:, 1::2]) / 2, 1e-4)

        apart = abs(np.arange(width) - np.arange(width)[:, None])  # The ramp filter, in space.
        ramp = np.where(apart, apart % 2 / -((pi * np.maximum(apart, 1)) ** 2), 0.25)

        def rebuilt(sinogram: Array) -> Array:
            filtered = np.tensordot(sinogram, ramp, (1, 0)).swapaxes(1, 2).astype(np.float32, "C")
            _trace(volume := np.zeros(shape, np.float32), angles + turn, filtered, True)
            return np.moveaxis(volume, -1, 0) * np.float32(pi / len(angles))

        # Back-projection is linear, so the noise and the rings can each be given their size.
        greys = rebuilt(-np.log(light) / (2 * depth))
        greys *= mean / greys.mean()
        counting = blurred(rng.standard_normal(light.shape) / np.sqrt(light), [0, *[grain**2] * 2])
        gain = rng.standard_t(4, light.shape[1:]) * (
            rng.random(width)[:, None] < rng.uniform(0.2, 2)
        )
        gain = blurred(gain, [rng.uniform(0, 1), rng.choice([0.2, 4, 400])])
        for size, error in ((noise, counting), (self.unevenness, gain + 0 * light)):
            if size:
                greys += size * (seen := rebuilt(error)) / (seen.std() or 1)
        return greys if density.ndim == 3 else greys[0]


@kernel
def _trace(volume: Array, angles: Array, rays: Array, is_backward: bool) -> None:
    """Add each cell to the two rays beside it, or those to the cell. Pages are the last axis."""
    rows, cols, pages = volume.shape
    for view in range(len(angles)):
        cosine, sine = np.cos(angles[view]), np.sin(angles[view])
        for i in range(rows):
            start = (i - (rows - 1) / 2) * sine - (cols - 1) / 2 * cosine + (rays.shape[1] - 1) / 2
            for j in range(cols):
                ray = int(start + j * cosine)
                after, before = typed(rays, start + j * cosine - ray), typed(rays, 1)
                before -= after
                cell = at(volume, (i * cols + j) * pages)
                sums = at(rays, (view * rays.shape[1] + ray) * pages)
                for k in range(pages):
                    if is_backward:
                        cell[k] += before * sums[k] + after * sums[k + pages]
                    else:
                        sums[k] += before * cell[k]
                        sums[k + pages] += after * cell[k]
