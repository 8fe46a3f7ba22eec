"""One rock, and what scanners do to it. Greys are 0 in the pores and 1 in the solid."""

import numpy as np
from scipy import ndimage

from tests.physics.conduction.effective.scans import scanned

SHAPE = (36, 44, 44)
Z, Y, X = np.indices(SHAPE)
RADIUS = np.hypot(Y - 21.5, X - 21.5)
_FIELD = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=[2 * k for k in SHAPE]), 6)
_SOLID = ndimage.zoom(_FIELD, 2, order=1) > np.quantile(_FIELD, 0.4)
ROCK = (scanned(lambda *places: _SOLID, SHAPE, noise=0.03, mode="reflect") - 40) / 160
_RNG = np.random.default_rng(0)
NOISE = 0.03 * _RNG.normal(size=SHAPE)


def exported(greys, black, white):
    return np.rint(255 * ((greys - black) / (white - black)).clip(0, 1)).astype(np.uint8)


def within(inside, outside=0.0):
    share = ndimage.gaussian_filter(inside.astype(float), 0.6)
    return ROCK * share + (1 - share) * (outside + NOISE)


def with_grains(grey):
    deep = (ndimage.distance_transform_edt(ROCK > 0.5) > 4.5) & (abs(Z - 12) < 2)
    return ROCK + (grey - 1) * ndimage.gaussian_filter(1.0 * ndimage.binary_dilation(deep), 0.6)


def shining():
    greys = ROCK.copy()
    for page in reversed(range(len(greys) - 1)):
        greys[page] += (1 - ROCK[page].clip(0, 1)) * 0.5 * greys[page + 1].clip(0, 0.7)
    return greys


def shifted(shifts):
    pairs = zip(ROCK, shifts, strict=True)
    return np.array([ndimage.shift(page, shift, mode="reflect") for page, shift in pairs])


CORRECTED = {
    "a hot voxel": ("outliers", np.where((Z == 9) & (Y == 20) & (X == 7), 1e30, ROCK)),
    "dense grains": ("undeclared phase", with_grains(5)),
    "a bright page": ("page brightness", ROCK + 0.9 * (Z == 11)),
    "flicker": ("page brightness", ROCK + 0.12 * _RNG.normal(size=(36, 1, 1))),
    "a blank page": ("bad pages", np.where(Z == 17, -0.5, ROCK)),
    "a page of noise": ("bad pages", np.where(Z == 17, 0.5 + 5 * NOISE, ROCK)),
    "rings": ("rings", ROCK + 0.15 * np.interp(RADIUS, range(32), _RNG.normal(size=32))),
    "curtains": ("stripes", ROCK + 0.1 * _RNG.normal(size=(36, 1, 44))),
    "jitter": ("misaligned pages", shifted(_RNG.normal(0, 0.6, (36, 2)))),
}
WIDENED = {
    "dark clipped": ("clipped", exported(ROCK, 0.25, 1.3)),
    "bright clipped": ("clipped", exported(ROCK, -0.3, 0.75)),
    "gamma": ("uneven noise", (ROCK + 0.4).clip(0) ** 0.5),
    "a median filter": ("filtered", ndimage.median_filter(ROCK, 3)),
    "a halo": ("halo", 2 * ROCK - ndimage.gaussian_filter(ROCK, 1.5)),
    "rims": ("rims", ROCK + ROCK.clip(0, 1) * ndimage.gaussian_filter(1 - ROCK.clip(0, 1), 1.2)),
    "shine-through": ("shine-through", shining()),
    "a stain": (
        "misfit",
        ROCK + 0.45 * np.exp(-((X - 12) ** 2 + (Y - 30) ** 2 + (Z - 9) ** 2) / 40),
    ),
}
WITHHELD = {
    "many blank pages": ("bad pages", np.where(abs(Z - 17) < 4, -0.5, ROCK)),
    "equalised": ("equalised", ROCK.argsort(None).argsort().reshape(SHAPE) / 200),
    "a dense phase that is not rare": (
        "more phases",
        ROCK * (1 + 4 * ndimage.gaussian_filter(1.0 * (X > 25), 0.6)),
    ),
    "noise": ("noise", NOISE),
    "a core in air": ("core", within(RADIUS < 19)),
}
FILLED = {
    "zeros outside the circle": (RADIUS < 22, ROCK, -0.5),
    "a fill as grey as the pores": (RADIUS < 22, ROCK, 0.0),
    "NaN": (RADIUS < 22, ROCK, np.nan),
    "a leaning margin": (X > Z // 9, ROCK, 3.0),
    "zeros beside clipped pores": (RADIUS < 22, exported(ROCK, 0.05, 1.3), 0),
}
