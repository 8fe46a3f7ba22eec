"""The learned links in PyTorch, and their loss. Solving never imports this.

The loss is the error in the property itself, and an `Objective` gives its gradient.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from lddm.core.arrays import Array
from lddm.core.ranks import Ranks
from lddm.geometry.box import Box
from lddm.geometry.level_sets import SMOOTHING
from lddm.geometry.open_shares import HALO, lifted
from lddm.scan.examination import Scan
from lddm.scan.filters import blurred
from lddm.specimen.faces import FaceValues, face_window
from lddm.specimen.features import FEATURES, PURE, Faces
from lddm.specimen.network import CONDITIONS, conditions, mixture
from lddm.specimen.trials import Trial

_QUADRATIC_BELOW = 0.01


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
    error_and_slopes: Callable[[Example, FaceValues], tuple[float, Array]]
    """The logarithm of k over the truth, and its derivative by each face."""
    guide: Callable[[Example, int], Array]
    """What the faces across an array axis should be near, beside an insulator."""
    pure: float = PURE
    outlier: float = 1.0
    """Larger errors pull less: they come from blocks near percolation, which no scan can settle."""


class LinkModel(nn.Module):
    """`lddm.specimen.network.Perceptron`, for one number of dimensions."""

    def __init__(self, widths: Sequence[int], context: int, objective: Objective) -> None:
        super().__init__()
        self._objective = objective
        parts: list[nn.Module] = []
        for before, after in pairwise((FEATURES + CONDITIONS + context, *widths, 2)):
            parts += [last := nn.Linear(before, after), nn.ReLU()]
        nn.init.zeros_(last.bias)
        nn.init.normal_(last.weight, std=0.01)
        self.encoder, self.layers = (
            nn.Linear(CONDITIONS, context),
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

    def _faces(self, example: Example) -> tuple[Tensor, Array, FaceValues, Array | None]:
        """The links near interfaces, their flat places, all the faces, and any true open shares."""
        trial = example.trial
        axes = (0, 1, 2) if len(trial.corner) == 3 else (0, 2)  # An image is one voxel thick.
        box = Box(tuple(trial.side if k in axes else 1 for k in range(3)), (False,) * 3, Ranks())
        good, poorer = int(trial.phases[1] > trial.phases[0]), min(trial.phases)
        shares = trial.block(example.bright, halo=HALO).astype(np.float32)
        shares = shares if good else 1 - shares
        fields = lifted(shares), lifted(blurred(shares, SMOOTHING))
        faces, places, by_axis, wanted = box.zeros(np.float32, 3), [], [], []
        numbers = np.arange(faces.size).reshape(faces.shape)
        for axis, along in enumerate(axes):
            found = Faces.of(*fields, along, self._objective.pure)
            window = face_window(along, box.shape)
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
        return links, near, FaceValues(faces, (poorer, 1.0)), true
