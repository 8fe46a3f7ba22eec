"""The learned links in PyTorch, and their loss. Solving never imports this.

The loss is the error in k itself. The derivative of k by a link is the square of the drop across
it, so one solve gives the whole gradient.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log

import numpy as np
import torch
from torch import Tensor, nn

from lddm.conduction.specimen.conductances import WEAKEST, Conductances, face_window
from lddm.conduction.specimen.features import FEATURES, PURE, Faces
from lddm.conduction.specimen.network import CONDITIONS, conditions, mixture
from lddm.conduction.specimen.truth import Trial
from lddm.conduction.volumes.cells import Cells
from lddm.core.arrays import Array
from lddm.geometry.level_sets import SMOOTHING
from lddm.geometry.open_shares import HALO, lifted
from lddm.linear.cg import Stop
from lddm.scan.examination import Scan
from lddm.scan.filters import binned, blurred

_STOP, _QUADRATIC_BELOW = Stop(0.05, 30), 0.01


@dataclass(frozen=True, eq=False)
class Example:
    trial: Trial
    k: float
    bright: Array
    """The brighter phase's share of each cell of the whole scan, as its calibration gives it."""
    scan: Scan
    """Without its greys."""
    occupied: Array
    """Bytes: the brighter phase's share of each half-width cell, out of 255."""


@dataclass(frozen=True)
class Objective:
    error_and_slopes: Callable[[Example, Conductances], tuple[float, Array]]
    """The logarithm of k over the truth, and its derivative by each face."""
    guide: Callable[[Example, int], Array]
    """What the faces across an array axis should be near, beside an insulator."""
    pure: float = PURE
    conditions: int = CONDITIONS
    outlier: float = 1.0
    """Larger errors pull less: they come from blocks near percolation, which no scan can settle."""


class LinkModel(nn.Module):
    """`lddm.conduction.specimen.network.Perceptron`, for one number of dimensions."""

    def __init__(self, widths: Sequence[int], context: int, objective: Objective) -> None:
        super().__init__()
        self._objective = objective
        parts: list[nn.Module] = []
        for before, after in pairwise((FEATURES + objective.conditions + context, *widths, 2)):
            parts += [last := nn.Linear(before, after), nn.ReLU()]
        nn.init.zeros_(last.bias)
        nn.init.normal_(last.weight, std=0.01)
        self.encoder, self.layers = (
            nn.Linear(objective.conditions, context),
            nn.Sequential(*parts[:-1]),
        )

    def forward(self, features: Tensor, shared: Tensor) -> Tensor:
        (first, *later), shared = self.layers, shared[: self.encoder.in_features]
        context = torch.cat([shared, self.encoder(shared).relu()])
        weight, bias = first.get_parameter("weight"), first.get_parameter("bias")
        values = torch.addmm(
            bias + weight[:, FEATURES:] @ context, features, weight[:, :FEATURES].T
        )
        for layer in later:
            values = layer(values)
        return values

    def loss(self, example: Example, share_weight: float, with_k: bool = True) -> Tensor:
        """``share_weight`` is that of the error in the faces' open shares, which only guides."""
        links, near, found, wanted = self._faces(example)
        loss = 0 * links.sum()
        if wanted is not None and len(near):
            loss = loss + share_weight * (links - torch.from_numpy(wanted)).square().mean()
        if not with_k:
            return loss
        error, slopes = self._objective.error_and_slopes(example, found)
        pull = links @ torch.from_numpy(slopes.ravel()[near])
        miss = ((error + pull - pull.detach()) ** 2 + _QUADRATIC_BELOW**2).sqrt()
        return loss + torch.log1p(miss / self._objective.outlier) * self._objective.outlier

    def error(self, example: Example) -> float:
        return self._objective.error_and_slopes(example, self._faces(example)[2])[0]

    def _faces(self, example: Example) -> tuple[Tensor, Array, Conductances, Array | None]:
        """The links near interfaces, their flat places, all the faces, and any true open shares."""
        trial, cells = example.trial, Cells(example.trial.problem(), np.float32)
        good, poorer = int(trial.phases[1] > trial.phases[0]), min(trial.phases)
        shares = trial.block(example.bright, halo=HALO).astype(np.float32)
        shares = shares if good else 1 - shares
        fields = lifted(shares), lifted(blurred(shares, SMOOTHING))
        faces, places, by_axis, wanted = cells.box.zeros(np.float32, 3), [], [], []
        numbers = np.arange(faces.size).reshape(faces.shape)
        for axis, along in enumerate(cells.axes):
            found = Faces.of(*fields, along, self._objective.pure)
            window = face_window(along, cells.box.shape)
            faces[window] = np.where(found.is_good, 1, poorer)
            shared = conditions(example.scan, good, poorer, trial.pixel_size[::-1], axis)
            features = torch.from_numpy(found.features(found.near))
            outputs = self(features, torch.from_numpy(shared))
            by_axis.append(mixture(features, outputs, poorer, torch.tanh))
            places.append(numbers[window].ravel()[found.near])
            if not poorer:
                wanted.append(self._objective.guide(example, axis).ravel()[found.near])
        links, near = torch.cat(by_axis), np.concatenate(places)
        faces.flat[near] = links.detach().numpy()
        true = None if poorer else np.concatenate(wanted)
        return links, near, Conductances(faces, (poorer, 1.0)), true


def _error_and_slopes(example: Example, found: Conductances) -> tuple[float, Array]:
    trial = example.trial
    ((_, solved),) = found.solves(trial.problem(), "sealed", (trial.axis,), _STOP)
    # A little is added to both, or a throat that is all but shut would outweigh everything.
    k, least = solved.conductivity, 0.1 * example.k
    drops = np.array([solved.u - np.roll(solved.u, 1, axis) for axis in range(3)])
    slopes = (
        solved.lattice.links * drops**2 / np.maximum(found.faces[:, :], WEAKEST * found.poorest)
    )
    slopes *= 1.1 * k / (k + least) / (solved.outcome.energy or 1)
    return 1.1 * log((k + least) / (example.k + least)), slopes.astype(np.float32)


def _open_shares(example: Example, axis: int) -> Array:
    """The mean of the half-width cells on both sides of each face."""
    block = example.trial.block(example.occupied, 2) / np.float32(255)
    block = block if example.trial.phases[1] else 1 - block
    return binned(np.pad(block, [(int(k == axis),) * 2 for k in range(block.ndim)], "edge"), 2)


CONDUCTIVITY = Objective(_error_and_slopes, _open_shares, conditions=24, outlier=0.1)
