"""The learned links: a perceptron that gives each face near an interface its conductivity."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from math import log, log10
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.learning import weights
from lddm.learning.perceptron import forward
from lddm.scan.examination import Scan
from lddm.scan.scanner import MOST_BLUR, MOST_NOISE
from lddm.specimen.features import FEATURES, Faces
from lddm.specimen.interval import OF_ARTEFACTS, by_name

MODEL = "specimen"
CONDITIONS = 27
"""A network takes as many of them, from the first, as it was trained on."""
KINDS = {3: "volume", 2: "image"}
"""Each has a perceptron of its own. An image's can be wider, since it has few faces."""
LONGEST_VOXEL = 2.5
_FACES_AT_ONCE, _MOST_DECADES = 2048, 4


def out_of_range(scan: Scan, aspect: float, conductivities: tuple[float, ...]) -> str:
    """Why the network may not be used on this scan, if there is a reason."""
    fit = scan.calibration
    reasons = {
        "there are more than two phases": len(fit.levels) > 2,
        "the phases conduct so nearly alike": min(conductivities) > 0.7,
        "the scan is too blurred": max(fit.blur) > 1.15 * MOST_BLUR,
        "the scan is too noisy": fit.noise > 1.3 * MOST_NOISE * fit.contrast,
        "the cells are too anisotropic": aspect > 1.001 * LONGEST_VOXEL,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def conditions(
    scan: Scan, good: int, poorer: float, spacing: tuple[float, ...], axis: int
) -> Array:
    """What all the faces across one array axis share. The ``good`` phase has conductivity 1."""
    fit, seen, upwards = scan.calibration, scan.symptoms, 2 * good - 1
    variance, others = np.array(fit.variance), np.arange(len(spacing)) != axis
    by_phase = np.array([seen.clips, seen.rims, seen.shine])[:, [good, 1 - good]] * [[4], [4], [2]]
    faults = [
        5 * fit.grain - 3,
        1.2 * upwards * fit.noise_ratio,
        10 * upwards * fit.skew,
        10 * fit.roughness,
        *by_phase.ravel(),
        5 * seen.patterns,
        seen.jitter,
        8 * seen.unexplained**0.5,
        8 * seen.spilt**0.5,
        *(np.arcsinh(200 * fit.haze[k]) / 2 for k in (good, 1 - good)),
        seen.is_filtered,
    ]
    return np.array(
        [
            variance[axis] ** 0.5 - 0.7,
            variance[others].mean() ** 0.5 - 0.7,
            10 * fit.noise / fit.contrast - 0.5,
            log(spacing[axis]) - np.log(spacing)[others].mean(),
            3 - len(spacing),
            poorer == 0,
            min(-log10(poorer or 1e-99), _MOST_DECADES) / _MOST_DECADES - 1,
            2 * poorer**0.5,
            5 * min(fit.impurity[good], 0.25),
            5 * min(fit.impurity[1 - good], 0.25),
            *np.clip(faults, -1.5, 1.5),
        ],
        np.float32,
    )


def mixture(features: Any, outputs: Any, poorer: float, tanh: Callable[[Any], Any]) -> Any:
    """A face's conductivity, in NumPy or in PyTorch. It is exactly ``poorer`` where it is shut."""
    share = (0.5 + 0.52 * tanh(outputs[:, 0] + 1.5 * features[:, 0])).clip(0, 1)
    return share + poorer * (1 - share) * 4 ** tanh(outputs[:, 1]) if poorer else share


@dataclass(frozen=True, eq=False)
class Perceptron:
    layers: tuple[tuple[Array, Array], ...]
    """Each one's matrix and bias. The first takes the features, and then the `context`."""
    encoder: tuple[Array, Array] | None = None

    def context(self, shared: Array) -> Array:
        """The conditions that it knows, and what the encoder makes of them."""
        if self.encoder is None:
            return shared[: self.layers[0][0].shape[1] - FEATURES]
        (matrix, bias), known = self.encoder, shared[: self.encoder[0].shape[1]]
        return np.append(known, np.maximum(matrix @ known + bias, 0))


@dataclass(frozen=True, eq=False)
class LinkNetwork:
    perceptrons: dict[int, Perceptron]
    """By the number of dimensions."""
    intervals: dict[str, dict[str, float]]
    """The calibration of `lddm.specimen.interval`, by `calibration_name`."""

    @classmethod
    def of(cls, arrays: Mapping[str, Array], config: Mapping[str, Any]) -> "LinkNetwork":
        if "context" not in config:
            both = Perceptron(weights.layers(arrays, (FEATURES + 10, *config["widths"], 2)))
            # Its calibration has no terms for artefacts, so those are the package's.
            intervals = {
                name: by_name(config["intervals"][name.partition(",")[0]])
                | {term: ours.get(term, 0) for term in OF_ARTEFACTS}
                for name, ours in read_network().intervals.items()
            }
            return cls(dict.fromkeys(KINDS, both), intervals)
        perceptrons = {}
        for ndim, kind in KINDS.items():
            own = {k.removeprefix(f"{kind}.layers."): v for k, v in arrays.items()}
            encoder = arrays[f"{kind}.encoder.weight"], arrays[f"{kind}.encoder.bias"]
            sizes = FEATURES + encoder[0].shape[1] + config["context"], *config["widths"][kind], 2
            perceptrons[ndim] = Perceptron(weights.layers(own, sizes), encoder)
        return cls(perceptrons, {k: by_name(v) for k, v in config["intervals"].items()})

    def links(self, faces: Faces, shared: Array, poorer: float, ndim: int) -> Array:
        (matrix, bias), *later = (perceptron := self.perceptrons[ndim]).layers
        first = matrix[:, :FEATURES], bias + matrix[:, FEATURES:] @ perceptron.context(shared)
        links = np.array([poorer, 1], np.float32).take(faces.is_good)
        for start in range(0, len(faces.near), _FACES_AT_ONCE):
            features = faces.features(chosen := faces.near[start : start + _FACES_AT_ONCE])
            outputs = forward([first, *later], features.T)
            links.reshape(-1)[chosen] = mixture(features, outputs.T, poorer, np.tanh)
        return links


def calibration_name(method: str, ndim: int) -> str:
    return f"{method}, {KINDS[ndim]}"


def read_network(folder: str | Path | None = None, model: str = MODEL) -> LinkNetwork:
    """From the package, if ``folder`` has only the other models."""
    path = weights.locate(model, folder)
    path = path if path.exists() else weights.locate(model)
    return _read(path, model, path.stat().st_mtime_ns)


@cache
def _read(path: Path, model: str, modified: int) -> LinkNetwork:
    arrays, config = weights.read(path, model)
    try:
        return LinkNetwork.of(arrays, config)
    except (KeyError, ValueError) as error:
        raise InputError(f"{path} holds weights that do not fit their configuration") from error
