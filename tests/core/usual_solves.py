"""``python -m tests.core.usual_solves > lddm/core/native/usual.txt`` renews that list."""

import warnings

import numpy as np

import lddm
from lddm.core.native import cache
from lddm.problem.voxels import Voxels
from lddm.volumes import method

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lddm.solve(lddm.voronoi((100, 100)), np.multiply)
    paragraphs = [cache.loaded.copy()]
    labels = np.random.default_rng(0).integers(0, 3, (24, 24, 24), np.uint8)
    for method._SINGLE_VOXELS in (np.inf, 0):
        cache.loaded.clear()
        lddm.effective_conductivity(Voxels(labels, np.array([0.0, 1, 2])), axes="z")
        paragraphs.append(cache.loaded.copy())
    print("\n\n".join(map("\n".join, paragraphs)))
