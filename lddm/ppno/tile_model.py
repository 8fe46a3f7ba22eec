"""A network, with the encoding that makes it a map from a tile's ``a`` and ``g`` to a field."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from lddm.core.errors import InputError
from lddm.elements.element import gradient
from lddm.learning import weights
from lddm.learning.state import load_state, state_arrays
from lddm.ppno import baselines
from lddm.ppno.extension import harmonic_extension, rim, tile_extension
from lddm.ppno.network import PPNO
from lddm.problem.definition import Field

ARCHITECTURES: dict[str, Any] = {
    "ppno": PPNO,
    "fcnn": baselines.FCNN,
    "cnn": baselines.CNN,
    "vit": baselines.ViT,
    "fno": baselines.FNO,
}
_NODES_PER_BATCH = 1 << 16  # Larger batches fall out of a CPU's cache.
_OUTPUT_SIZE = {"u": 0.1, "gradient": 1.0}  # Of the part that depends on `a`, for g of spread one.


@dataclass(frozen=True)
class TileModelConfig:
    architecture: str
    target: Literal["u", "gradient"]
    nodes: int
    normalise: bool
    """False gives the network the paper's raw (a, Vg). True removes the scale of ``a`` and the
    level and scale of ``g``, and asks only for the difference from the constant-``a`` solution."""
    options: dict[str, Any]


@dataclass(frozen=True)
class Encoded:
    """A batch as the network sees it. The answer is ``base + scale * output``."""

    inputs: Field
    base: Field
    scale: Field


class TileModel(nn.Module):
    """Predicts u on the nodes, or its gradient on the cells with the tile's side as unit length."""

    def __init__(self, config: TileModelConfig) -> None:
        super().__init__()
        self.config = config
        channels = (6 if config.normalise else 2), (1 if config.target == "u" else 2)
        self.network = ARCHITECTURES[config.architecture](*channels, config.nodes, **config.options)
        # A small first output keeps early training from settling on zero.
        *_, last = (p for p in self.network.parameters() if p.ndim > 1)
        with torch.no_grad():
            last *= 0.03

    @classmethod
    def load(cls, path: Path) -> "TileModel":
        arrays, config = weights.read(path, "tile")
        try:
            model = cls(TileModelConfig(**config))
            load_state(model, arrays)
        except (KeyError, TypeError, RuntimeError) as error:
            raise InputError(f"{path} holds weights that do not fit their configuration") from error
        return model.eval()

    def save(self, path: Path) -> None:
        weights.write(path, "tile", state_arrays(self), asdict(self.config))

    def tensor(self, array: Field) -> Tensor:
        return torch.as_tensor(array, dtype=torch.float32, device=next(self.parameters()).device)

    def encode(self, a: Field, g: Field) -> Encoded:
        """``a`` is (batch, n - 1, n - 1); ``g`` is (batch, n, n) and only its rim is read."""
        nodes, is_u = g.shape[-1], self.config.target == "u"
        if not self.config.normalise:
            inputs = np.stack([_on_nodes(a), tile_extension(nodes)(g)], 1)
            base = np.where(rim(nodes), g, 0)[:, None] if is_u else np.zeros((len(a), 2, 1, 1))
            return Encoded(inputs, base, np.ones((len(a), 1, 1, 1)))
        values = np.asarray(g[:, rim(nodes)], np.float64)
        level, spread = values.mean(1)[:, None, None], values.std(1)[:, None, None]
        shape = ((g - level) / np.where(spread > 0, spread, 1)).astype(np.float32)
        harmonic = harmonic_extension(shape)
        slope = gradient(harmonic, (1 / (nodes - 1),) * 2)
        relative = _on_nodes(a / a.mean(axis=(1, 2), keepdims=True)).astype(np.float32)
        # To first order the answer is linear in the polarisation, which every model learns fast.
        contrast, field = 2 * (relative - 1) / (relative + 1), _on_nodes(slope / 3).swapaxes(0, 1)
        channels = [contrast, tile_extension(nodes)(shape), *field, *(2 * contrast * field)]
        inputs = np.stack(channels, 1, dtype=np.float32)
        base = (level + spread * harmonic)[:, None] if is_u else spread[:, None] * slope
        return Encoded(inputs, base, spread[:, None] * _OUTPUT_SIZE[self.config.target])

    def forward(self, inputs: Tensor) -> Tensor:
        output = self.network(inputs.contiguous(memory_format=torch.channels_last))
        if self.config.target == "gradient":
            return output[..., :-1, :-1]
        return nn.functional.pad(output[..., 1:-1, 1:-1], (1, 1, 1, 1))  # The rim is known.

    @torch.no_grad()
    def predict(self, a: Field, g: Field) -> Field:
        """(batch, n, n) values of u, or (batch, 2, n - 1, n - 1) of its gradient."""
        on_cpu = next(self.parameters()).is_cpu
        size = max(1, _NODES_PER_BATCH * (1 if on_cpu else 16) // a[0].size)
        parts = []
        for start in range(0, len(a), size):
            batch = self.encode(a[start : start + size], g[start : start + size])
            parts.append(batch.base + batch.scale * self(self.tensor(batch.inputs)).cpu().numpy())
        fields = np.concatenate(parts)
        return fields[:, 0] if self.config.target == "u" else fields


def _on_nodes(cells: Field) -> Field:
    """Give each cell to its top left node. Averaging would blur the grain boundaries."""
    return np.pad(cells, [(0, 0)] * (cells.ndim - 2) + [(0, 1), (0, 1)], mode="edge")
