"""The five architectures that the paper compares with the PPNO, each sized by one ``width``.

The paper names them and gives their sizes but no layouts, so these are the standard forms.
"""

from itertools import pairwise

import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn
from torch.nn import functional

from lddm.learning.precision import in_float32
from lddm.ppno.networks.fourier import fourier_operator


def _resize(field: Tensor, nodes: int) -> Tensor:
    if nodes == field.shape[-1]:
        return field
    shrinking = nodes < field.shape[-1]
    return functional.interpolate(
        field, (nodes, nodes), mode="bilinear", align_corners=True, antialias=shrinking
    )


class FCNN(nn.Module):
    """A perceptron with three hidden layers, between fields sampled on ``samples`` nodes a side.

    At a compact size, one weight a pixel would leave room for only a few hidden units.
    """

    def __init__(self, inputs: int, outputs: int, nodes: int, *, width: int, samples: int) -> None:
        super().__init__()
        self.samples = samples
        sizes = [inputs * samples**2, width, width, width]
        hidden = [part for pair in pairwise(sizes) for part in (nn.Linear(*pair), nn.GELU())]
        self.layers = nn.Sequential(*hidden, nn.Linear(width, outputs * samples**2))

    def forward(self, field: Tensor) -> Tensor:
        hidden = self.layers[:-1](_resize(field, self.samples).flatten(1))
        values = in_float32(self.layers[-1], hidden)
        return _resize(values.view(len(field), -1, self.samples, self.samples), field.shape[-1])


class CNN(nn.Module):
    """A convolutional encoder and decoder without skip connections."""

    def __init__(self, inputs: int, outputs: int, nodes: int, *, width: int) -> None:
        super().__init__()
        widths = [max(4, width // 4), max(4, width // 2), width, width]

        def convolve(before: int, after: int, stride: int = 1) -> nn.Module:
            return nn.Sequential(
                nn.Conv2d(before, after, 3, stride, 1), nn.GroupNorm(1, after), nn.GELU()
            )

        self.encoder = nn.Sequential(
            *(convolve(*pair, stride=2) for pair in pairwise([inputs, *widths])),
            convolve(width, width),
            convolve(width, width),
        )
        self.decoder = nn.ModuleList(convolve(*pair) for pair in pairwise(widths[::-1]))
        self.project = nn.Conv2d(widths[0], outputs, 3, padding=1)

    def forward(self, field: Tensor) -> Tensor:
        hidden = self.encoder(field)
        for layer in self.decoder:
            hidden = layer(_resize(hidden, 2 * hidden.shape[-1] - 1))
        return in_float32(self.project, _resize(hidden, field.shape[-1]))


def _encoder(width: int, depth: int) -> nn.Sequential:
    layers = (
        nn.TransformerEncoderLayer(
            width, 4, 2 * width, 0.0, "gelu", batch_first=True, norm_first=True
        )
        for _ in range(depth)
    )
    return nn.Sequential(*layers, nn.LayerNorm(width))


class ViT(nn.Module):
    """A vision transformer on ``samples`` nodes a side, with a patch on every ``patch``-th node."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        nodes: int,
        *,
        width: int,
        depth: int,
        patch: int,
        samples: int,
    ) -> None:
        super().__init__()
        self.samples = samples
        window = 2 * (patch // 2) + 1, patch, patch // 2  # Centred on its node.
        self.embed = nn.Conv2d(inputs, width, *window)
        # Smooth waves to start from, so that attention can tell near from far at once.
        line = torch.linspace(0, 1, (samples - 1) // patch + 1)
        phase = torch.cartesian_prod(line, line) @ (3 * torch.randn(2, width))
        self.position = nn.Parameter(torch.cos(phase + 2 * torch.pi * torch.rand(width)))
        self.blocks = _encoder(width, depth)
        self.unembed = nn.ConvTranspose2d(width, outputs, *window)

    def forward(self, field: Tensor) -> Tensor:
        patches = self.embed(_resize(field, self.samples))
        tokens = self.blocks(patches.flatten(2).transpose(1, 2) + self.position)
        output = in_float32(self.unembed, tokens.transpose(1, 2).reshape(patches.shape))
        return _resize(output, field.shape[-1])


class Transformer(ViT):
    """The same encoder with no patches: each of ``samples`` nodes a side is a token."""

    def __init__(
        self, inputs: int, outputs: int, nodes: int, *, width: int, depth: int, samples: int
    ) -> None:
        super().__init__(inputs, outputs, nodes, width=width, depth=depth, patch=1, samples=samples)


class RowTransformer(nn.Module):
    """The same encoder on the whole tile, whose nodes are too many: each row is a token."""

    def __init__(self, inputs: int, outputs: int, nodes: int, *, width: int, depth: int) -> None:
        super().__init__()
        self.embed = nn.Linear(inputs * nodes, width)
        phase = torch.linspace(0, 1, nodes)[:, None] * 3 * torch.randn(width)
        self.position = nn.Parameter(torch.cos(phase + 2 * torch.pi * torch.rand(width)))
        self.blocks = _encoder(width, depth)
        self.unembed = nn.Linear(width, outputs * nodes)

    def forward(self, field: Tensor) -> Tensor:
        tokens = self.blocks(self.embed(field.transpose(1, 2).flatten(2)) + self.position)
        return in_float32(self.unembed, tokens).unflatten(2, (-1, field.shape[-1])).transpose(1, 2)


class FNO(nn.Module):
    """The neuraloperator package's Fourier neural operator, on ``samples`` nodes a side.

    The grid is padded, because a tile is not periodic. Fourier transforms have no bfloat16.
    """

    def __init__(
        self, inputs: int, outputs: int, nodes: int, *, width: int, modes: int, samples: int
    ) -> None:
        super().__init__()
        self.samples = samples
        self.padding = next_fast_len(samples + samples // 8, real=True) - samples
        self.operator = fourier_operator(inputs, outputs, width, modes, samples + self.padding)

    def forward(self, field: Tensor) -> Tensor:
        padded = functional.pad(_resize(field, self.samples), (0, self.padding, 0, self.padding))
        output = in_float32(self.operator, padded.contiguous())[..., : self.samples, : self.samples]
        return _resize(output, field.shape[-1])
