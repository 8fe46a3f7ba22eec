"""A simulated scanner, which makes grey levels of a specimen with all that real ones add."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter, median_filter

from lddm.core.arrays import Array
from lddm.scan.filters import binned, blurred, moved
from lddm.scan.tomograph import Rng, Tomograph

MOST_BLUR, MOST_NOISE = 1.3, 0.14
"""In voxels, and over the contrast."""


@dataclass(frozen=True)
class Export:
    """As 8 bits."""

    black: float
    white: float
    gamma: float = 1.0

    def of(self, greys: Array) -> Array:
        shown = ((greys - self.black) / (self.white - self.black)).clip(0, 1) ** self.gamma
        return np.rint(255 * shown).astype(np.uint8)


@dataclass(frozen=True)
class Scanner:
    """Lengths are in voxels, and amplitudes are over the contrast between the two phases."""

    blur: tuple[float, ...]
    """The Gaussian's standard deviation along each axis, before the voxel's own average."""
    noise: float
    grain: float = 0.0
    """The distance over which the noise is correlated."""
    texture: tuple[float, float] = (0.0, 0.0)
    """Inside each phase."""
    shading: tuple[float, float] = (0.0, 0.0)
    fringe: tuple[float, float] = (0.0, 1.0)
    """Of phase contrast, which overshoots on both sides of an edge; and its variance."""
    halo: float = 0.0
    """The share of the light that is scattered widely."""
    tomograph: Tomograph | None = None
    """Without one, the specimen is pictured directly, as in a microscope."""
    mineral: tuple[float, float] = (0.0, 1.0)
    """The share of the brighter phase that is an undeclared mineral, and its grey."""
    shot_noise: float = 0.0
    """The share of the noise's variance that is proportional to the brightness."""
    rims: tuple[float, float] = (0.0, 1.0)
    """An edge gives off more electrons than a face does; and the variance of their reach."""
    shine_through: tuple[float, float] = (0.0, 0.0)
    """An unfilled pore shows the solid behind it: the most that it adds, and the share a page."""
    flicker: float = 0.0
    jitter: float = 0.0
    """Of the pages, sideways."""
    curtains: float = 0.0
    hot_voxels: float = 0.0
    ghost: float = 0.0
    """How far the specimen has slipped halfway through the scan."""
    is_denoised: bool = False
    export: Export | None = None

    @classmethod
    def random(cls, spacing: tuple[float, ...], rng: Rng, is_faulty: bool = False) -> "Scanner":
        """One that is sound has a scanner's usual blur, noise and shading, and nothing more."""

        def sometimes(odds: float, most: float) -> float:
            return float(rng.uniform(0, most) * (rng.random() < odds))

        blur = rng.uniform(0.2, 0.75) if rng.random() < 0.75 else rng.uniform(0.6, MOST_BLUR)
        shading, by_rays = sometimes(0.3, 0.08), rng.random() < 0.5
        blur -= 0.2 * by_rays  # Back-projection adds a blur of its own.
        tomograph = Tomograph(rng.uniform(0.7, 1.3), rng.uniform(0.3, 2), sometimes(0.6, 0.2), 0.0)
        sound = cls(
            tuple(blur * (min(spacing) / np.array(spacing)) ** rng.random()),
            rng.uniform(0.005, 0.07) if rng.random() < 0.8 else rng.uniform(0.05, MOST_NOISE),
            sometimes(0.5, 0.9),
            (sometimes(0.15, 0.05), sometimes(0.25, 0.07)),
            (shading * rng.uniform(0.2, 1), shading * rng.uniform(0.2, 1)),
            halo=sometimes(0.15, 0.15),
            tomograph=tomograph if by_rays else None,
            shot_noise=0.0 if by_rays else sometimes(0.25, 0.35),
            export=Export(-rng.uniform(0.35, 1.5), 1 + rng.uniform(0.35, 1.5))
            if rng.random() < 0.5
            else None,
        )
        for _ in range(is_faulty * rng.choice([1, 2, 3], p=[0.6, 0.3, 0.1])):
            sound = sound._with_a_fault(rng)
        return sound

    def _with_a_fault(self, rng: Rng) -> "Scanner":
        some, rays, usual = rng.uniform, self.tomograph, self.export or Export(-0.5, 1.5)
        faults: list[dict] = [
            {"export": replace(usual, black=some(-0.05, 0.4))},
            {"export": replace(usual, white=some(0.6, 1.05))},
            {"export": Export(-some(0.2, 0.9), usual.white, float(np.exp(some(-1, 0.85))))},
            {"fringe": (some(0.1, 1.3), some(0.7, 5))},
            {"mineral": (some(0.002, 0.04), some(1.8, 7))},
            {"mineral": (some(0.02, 0.25), some(0.6, 1.7)), "hot_voxels": some(0, 1e-3)},
            {"ghost": some(0.8, 3)} if rng.random() < 0.5 else {"is_denoised": True},
            {"is_denoised": True},
        ]
        if rays:
            faults += [
                {"tomograph": replace(rays, unevenness=some(0.02, 0.2))},
                {"tomograph": replace(rays, views=some(0.15, 0.5), hardening=some(0, 0.7))},
                {"fringe": (some(0.1, 1.3), some(0.7, 5))},
            ]
        else:
            faults += 2 * [
                {"rims": (some(0.2, 1.8), some(0.5, 4))},
                {"shine_through": (some(0.1, 0.5), some(0.35, 0.9))},
            ]
            faults += [
                {"flicker": some(0.02, 0.2)},
                {"jitter": some(0.1, 1.2)},
                {"shot_noise": some(0.3, 0.8)},
                {"curtains": some(0.02, 0.15)},
            ]
        return replace(self, **faults[rng.integers(len(faults))])

    def scan(self, occupied: Array, rng: Rng) -> Array:
        """From occupancies on cells half as wide. Before any export, the levels are 0 and 1."""
        density, (share, grey) = occupied, self.mineral
        if share:
            grains = random_field(occupied.shape, rng.uniform(3, 8), rng)
            density = occupied * np.where(grains > np.quantile(grains, 1 - share), grey, 1)
        clean = binned(blurred(occupied, 4 * np.square(self.blur)), 2)
        if self.tomograph:
            greys = self.tomograph.scan(density, self.blur, self.noise, self.grain, rng)
        else:
            greys = binned(blurred(density, 4 * np.square(self.blur)), 2) if share else clean
        if self.ghost:
            slip = self.ghost / 2 * np.eye(greys.ndim)[-1]
            greys = (moved(greys, slip) + moved(greys, -slip)) / 2
        greys = greys + self.fringe[0] * (clean - blurred(clean, self.fringe[1]))
        greys += self.halo * (blurred(clean, 5.0) - clean)
        greys += self.rims[0] * clean * blurred(1 - clean, self.rims[1])
        greys = self._seen_from_the_front(self._uneven(greys, clean, rng), clean, rng)
        if not self.tomograph:
            size = self.noise * np.sqrt(1 + self.shot_noise * (2 * clean - 1))
            greys += size * random_field(clean.shape, self.grain, rng)
        if self.hot_voxels:
            greys[rng.random(greys.shape) < self.hot_voxels] = rng.choice([-3, 4, 30])
        if self.is_denoised:  # Some programs filter each slice by itself.
            greys = median_filter(greys, (rng.choice([1, 3, 3]), 3, 3)[-greys.ndim :])
        return self.export.of(greys) if self.export else greys

    def _uneven(self, greys: Array, clean: Array, rng: Rng) -> Array:
        lines = (np.linspace(-1, 1, side) for side in clean.shape)
        places = np.meshgrid(*lines, indexing="ij", sparse=True)
        trend = sum(rng.normal() * x for x in places) + rng.normal() * sum(x**2 for x in places)
        trend = (trend - np.mean(trend)) / (2 * np.std(trend))
        for phase, texture, shading in zip(
            (1 - clean, clean), self.texture, self.shading, strict=True
        ):
            greys += phase * (
                texture * random_field(clean.shape, rng.uniform(1, 3), rng) + shading * trend
            )
        return greys

    def _seen_from_the_front(self, greys: Array, clean: Array, rng: Rng) -> Array:
        """What milling page by page adds. An image's rows stand in for the pages."""
        most, share = self.shine_through
        if most:
            way, behind = rng.choice([-1, 1]), np.zeros_like(clean[0])
            for page, solid in zip(greys[::way], clean[::way], strict=True):
                page += (seen := (1 - solid) * np.minimum(share * behind, most))
                behind = solid + seen
        if self.curtains:
            widths = [rng.uniform(0.3, 20), rng.uniform(10, 100), rng.uniform(0.3, 1.5)]
            greys += self.curtains * random_field(greys.shape, np.array(widths[-greys.ndim :]), rng)
        if self.flicker:
            offset, gain = self.flicker * rng.standard_t(4, (2, len(greys))).clip(-3, 3)
            greys = (greys.T * np.exp(gain * rng.random()) + offset).T.astype(np.float32)
        if self.jitter:
            moves = rng.normal(0, self.jitter, (len(greys), greys.ndim - 1))
            pairs = zip(greys, moves, strict=True)
            greys = np.array([moved(page, move) for page, move in pairs])
        return greys


def random_field(shape: tuple[int, ...], width: float | Array, rng: Rng) -> Array:
    field = gaussian_filter(rng.standard_normal(shape, np.float32), width, mode="wrap")
    return (field - field.mean()) / field.std()
