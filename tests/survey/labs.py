"""Small scans, and what a survey says of them."""

import csv
import os
import time

import numpy as np
import tifffile

from lddm.sample.solids import SOLIDS


def labels(seed):
    return SOLIDS["electrode"]((20, 22, 24), 8, np.random.default_rng(seed)).clip(max=1)


def write(path, values):
    path.parent.mkdir(parents=True, exist_ok=True)
    options = {
        "imagej": True,
        "resolution": (2, 2),
        "metadata": {"spacing": 0.5, "unit": "um", "axes": "ZYX"},
    }
    tifffile.imwrite(path, values.astype(np.uint8), **options)
    os.utime(path, (time.time() - 60,) * 2)


def results(survey):
    with (survey / "report/results.csv").open(encoding="utf-8", newline="") as file:
        return {row["scan"]: row for row in csv.DictReader(file)}
