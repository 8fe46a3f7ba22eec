"""What a network sees of a tile's ``a`` and ``g``, and how its output becomes the answer.

``a`` is (tiles, n - 1, n - 1). ``g`` is (tiles * loads, n, n), and only its rim is read. Both lie
on the network's device.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import torch
from torch import Tensor, nn
from torch.nn import functional

from lddm.learning.precision import autocast
from lddm.ppno.networks.gated import GatedPPNO, times
from lddm.ppno.networks.square import Square, slope_of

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

    @property
    def channels(self) -> tuple[int, int]:
        """In and out, for a network with one stream."""
        return (6 if self.normalise else 2), (1 if self.target == "u" else 2)


@dataclass(frozen=True)
class Answer:
    """The field is ``base + scale * output``. Only the output is in single precision."""

    output: Tensor
    base: Tensor
    scale: Tensor


Respond = Callable[[Tensor], Answer]


def on_nodes(network: nn.Module, config: TileModelConfig, a: Tensor, dtype: torch.dtype) -> Respond:
    """For a network with one stream, which maps channels on the nodes to channels on the nodes."""
    square, encode = Square(a.shape[-1] + 1, a.device), _normalised if config.normalise else _raw

    def respond(g: Tensor) -> Answer:
        each = a[:, None].expand(-1, len(g) // len(a), -1, -1).flatten(0, 1)
        inputs, base, scale = encode(config.target, square, each[:, None], g[:, None])
        with autocast(inputs, dtype):
            output = network(inputs.contiguous(memory_format=torch.channels_last)).float()
        is_u = config.target == "u"
        return Answer(
            _zero_rim(output[..., 1:-1, 1:-1]) if is_u else output[..., :-1, :-1], base, scale
        )

    return respond


def on_cells(network: GatedPPNO, config: TileModelConfig, a: Tensor, dtype: torch.dtype) -> Respond:
    """For the gated PPNO. All that depends on ``a`` alone is done here, once.

    Its inner grids are fixed, so a tile of another resolution is resampled on the way in and out.
    """
    square, cells = Square(a.shape[-1] + 1, a.device), a.shape[-1]
    inner = config.nodes - 1 if network.interpolate_kernels else cells
    logarithm = _relative(a[:, None]).clamp(min=1e-12).log()
    features = _features(_resample_grains(logarithm, inner).exp())
    with autocast(features, dtype):
        gates, contrast = network.gates(features), features[:, :1].clone()

    def respond(g: Tensor) -> Answer:
        level, spread, shape = _standardised(square, g[:, None])
        harmonic = square.harmonic(shape)
        slope = slope_of(_resample(harmonic, inner + 1, "bilinear")) / 3
        with autocast(slope, dtype):
            output = network(gates, torch.cat([slope, times(2 * contrast, slope)], 1))
        if config.target == "u":  # A cell speaks for its top left node.
            output = _zero_rim(output[..., 1:, 1:]) * ((config.nodes - 1) / inner)
            output, base = _resample(output, cells + 1, "bilinear"), level + spread * harmonic
        else:  # The second pair of channels lets the gradient jump where `a` does.
            output = _resample(output[:, :2] + times(contrast, output[:, 2:]), cells, "area")
            base = spread * slope_of(harmonic)
        return Answer(output, base, spread * _OUTPUT_SIZE[config.target])

    return respond


def _raw(target: str, square: Square, a: Tensor, g: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    inputs = torch.cat([_to_nodes(a.float()), square.extension(g.float())], 1)
    scale = torch.ones_like(g[..., :1, :1])
    return inputs, torch.where(square.rim, g, 0) if target == "u" else 0 * scale, scale


def _normalised(target: str, square: Square, a: Tensor, g: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    level, spread, shape = _standardised(square, g)
    harmonic = square.harmonic(shape)
    slope = slope_of(harmonic)
    # To first order the answer is linear in the polarisation, which every model learns fast.
    contrast, field = _contrast(_to_nodes(_relative(a)), 1), _to_nodes(slope / 3)
    inputs = torch.cat([contrast, square.extension(shape), field, 2 * contrast * field], 1)
    base = level + spread * harmonic if target == "u" else spread * slope
    return inputs, base, spread * _OUTPUT_SIZE[target]


def _relative(a: Tensor) -> Tensor:
    return (a / a.mean((-2, -1), keepdim=True)).float()


def _standardised(square: Square, g: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The level and the spread of the rim's values, and ``g`` without them."""
    sides = g[..., 0, :], g[..., -1, :], g[..., 1:-1, 0], g[..., 1:-1, -1]
    spread, level = (
        k[..., None, None] for k in torch.std_mean(torch.cat(sides, -1), -1, correction=0)
    )
    return level, spread, ((g - level) / torch.where(spread > 0, spread, 1)).float()


def _contrast(first: Any, second: Any) -> Any:
    return 2 * (first - second) / (first + second)


def _features(a: Tensor) -> Tensor:
    """Each cell against the tile's mean, on two scales, and against two of its neighbours."""
    padded = functional.pad(a, (0, 1, 0, 1), mode="replicate")
    jumps = [_contrast(other, a) for other in (padded[..., :-1, 1:], padded[..., 1:, :-1])]
    return torch.cat([_contrast(a, 1), a.clamp(min=0.01).log() / 2 + 0.15, *jumps], 1)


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


def _to_nodes(cells: Tensor) -> Tensor:
    """Give each cell to its top left node. Averaging would blur the grain boundaries."""
    return functional.pad(cells, (0, 1, 0, 1), mode="replicate")
