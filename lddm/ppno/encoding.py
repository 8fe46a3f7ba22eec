"""What a network sees of a tile's ``a`` and ``g``, and how its output becomes the answer.

``a`` is (tiles, n - 1, n - 1). ``g`` is (tiles * loads, n, n), and only its rim is read.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lddm.conduction.elements.element import gradient
from lddm.core.arrays import Field
from lddm.ppno.extension import harmonic_extension, rim, tile_extension
from lddm.ppno.gated import GatedPPNO, times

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
class Answer:
    """The field is ``base + scale * output``. Only the output is in single precision."""

    output: Tensor
    base: Tensor
    scale: Tensor


Respond = Callable[[Field], Answer]


def on_nodes(network: nn.Module, config: TileModelConfig, a: Field) -> Respond:
    """For a network with one stream, which maps channels on the nodes to channels on the nodes."""
    device, is_u = next(network.parameters()).device, config.target == "u"

    def respond(g: Field) -> Answer:
        encode = _normalised if config.normalise else _raw
        inputs, base, scale = encode(config.target, a.repeat(len(g) // len(a), 0), g)
        field = torch.as_tensor(inputs, dtype=torch.float32, device=device)
        output = network(field.contiguous(memory_format=torch.channels_last))
        output = _zero_rim(output[..., 1:-1, 1:-1]) if is_u else output[..., :-1, :-1]
        return Answer(output, *(torch.as_tensor(part, device=device) for part in (base, scale)))

    return respond


def on_cells(network: GatedPPNO, config: TileModelConfig, a: Field) -> Respond:
    """For the gated PPNO. All that depends on ``a`` alone is done here, once.

    Its inner grids are fixed, so a tile of another resolution is resampled on the way in and out.
    """
    device, cells = next(network.parameters()).device, a.shape[-1]
    inner = config.nodes - 1 if network.interpolate_kernels else cells
    relative = np.maximum(a / a.mean(axis=(1, 2), keepdims=True), 1e-12)[:, None]
    logarithm = torch.as_tensor(np.log(relative), dtype=torch.float32, device=device)
    features = _features(_resample_grains(logarithm, inner).exp())
    gates, contrast = network.gates(features), features[:, :1].clone()

    def respond(g: Field) -> Answer:
        level, spread = _level_and_spread(g)
        harmonic = _harmonic(
            torch.as_tensor(_shape(g, level, spread), dtype=torch.float32, device=device)
        )
        slope = _slope(_resample(harmonic, inner + 1, "bilinear")) / 3
        output = network(gates, torch.cat([slope, times(2 * contrast, slope)], 1))
        offset, scale = (torch.as_tensor(x[:, None], device=device) for x in (level, spread))
        if config.target == "u":  # A cell speaks for its top left node.
            output = _zero_rim(output[..., 1:, 1:]) * ((config.nodes - 1) / inner)
            output, base = _resample(output, cells + 1, "bilinear"), offset + scale * harmonic
        else:  # The second pair of channels lets the gradient jump where `a` does.
            output = _resample(output[:, :2] + times(contrast, output[:, 2:]), cells, "area")
            base = scale * _slope(harmonic)
        return Answer(output, base, scale * _OUTPUT_SIZE[config.target])

    return respond


def _raw(target: str, a: Field, g: Field) -> tuple[Field, Field, Field]:
    nodes = g.shape[-1]
    inputs = np.stack([_to_nodes(a), tile_extension(nodes)(g)], 1)
    base = np.where(rim(nodes), g, 0)[:, None] if target == "u" else np.zeros((len(a), 2, 1, 1))
    return inputs, base, np.ones((len(a), 1, 1, 1))


def _normalised(target: str, a: Field, g: Field) -> tuple[Field, Field, Field]:
    nodes = g.shape[-1]
    level, spread = _level_and_spread(g)
    shape: Any = _shape(g, level, spread).astype(np.float32)
    harmonic = harmonic_extension(shape)
    slope = gradient(harmonic, (1 / (nodes - 1),) * 2)
    relative = _to_nodes(a / a.mean(axis=(1, 2), keepdims=True)).astype(np.float32)
    # To first order the answer is linear in the polarisation, which every model learns fast.
    contrast, field = _contrast(relative, 1), _to_nodes(slope / 3).swapaxes(0, 1)
    channels = [contrast, tile_extension(nodes)(shape), *field, *(2 * contrast * field)]
    base = (level + spread * harmonic)[:, None] if target == "u" else spread[:, None] * slope
    return np.stack(channels, 1, dtype=np.float32), base, spread[:, None] * _OUTPUT_SIZE[target]


def _level_and_spread(g: Field) -> tuple[Field, Field]:
    values = np.asarray(g[:, rim(g.shape[-1])], np.float64)
    return values.mean(1)[:, None, None], values.std(1)[:, None, None]


def _shape(g: Field, level: Field, spread: Field) -> Field:
    return (g - level) / np.where(spread > 0, spread, 1)


def _contrast(first: Any, second: Any) -> Any:
    return 2 * (first - second) / (first + second)


def _features(a: Tensor) -> Tensor:
    """Each cell against the tile's mean, on two scales, and against two of its neighbours."""
    padded = functional.pad(a, (0, 1, 0, 1), mode="replicate")
    jumps = [_contrast(other, a) for other in (padded[..., :-1, 1:], padded[..., 1:, :-1])]
    return torch.cat([_contrast(a, 1), a.clamp(min=0.01).log() / 2 + 0.15, *jumps], 1)


def _harmonic(g: Tensor) -> Tensor:
    """`harmonic_extension` with a channel axis, as the four matrix products of its transforms."""
    waves, eigenvalues = (g.new_tensor(part) for part in _sine_basis(g.shape[-1]))
    u = g.clone()
    u[:, 1:-1, 1:-1] = 0
    across = u[..., :-2] + u[..., 1:-1] + u[..., 2:]
    neighbours = across[:, :-2] + across[:, 1:-1] + across[:, 2:]
    u[:, 1:-1, 1:-1] = waves @ (waves @ neighbours @ waves / eigenvalues) @ waves
    return u[:, None]


@cache
def _sine_basis(nodes: int) -> tuple[Field, Field]:
    angles = np.pi * np.arange(1, nodes - 1) / (nodes - 1)
    waves = np.sin(np.outer(np.arange(1, nodes - 1), angles)) * np.sqrt(2 / (nodes - 1))
    along = 1 + 2 * np.cos(angles)
    return waves, 9 - np.outer(along, along)


def _slope(u: Tensor) -> Tensor:
    rising, falling = u[..., :-1, 1:] - u[..., 1:, :-1], u[..., 1:, 1:] - u[..., :-1, :-1]
    return torch.cat([rising + falling, rising - falling], 1) * (rising.shape[-1] / 2)


def _resample(field: Tensor, size: int, mode: str) -> Tensor:
    if field.shape[-1] == size:
        return field
    return functional.interpolate(field, size, mode=mode, align_corners=mode != "area" or None)


def _resample_grains(field: Tensor, size: int) -> Tensor:
    """Each new cell takes the most typical value in it, as no training tile has a blurred jump."""
    factor = -(-field.shape[-1] // size)
    values = functional.interpolate(field, factor * size, mode="nearest-exact")
    if factor == 1:
        return values
    values = functional.pixel_unshuffle(values, factor)
    mean = functional.interpolate(field, size, mode="bilinear", antialias=True)
    return values.gather(1, (values - mean).abs().argmin(1, keepdim=True))


def _zero_rim(inner: Tensor) -> Tensor:
    return functional.pad(inner, (1, 1, 1, 1))


def _to_nodes(cells: Field) -> Field:
    """Give each cell to its top left node. Averaging would blur the grain boundaries."""
    return np.pad(cells, [(0, 0)] * (cells.ndim - 2) + [(0, 1), (0, 1)], mode="edge")
