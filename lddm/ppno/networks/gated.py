"""The PPNO in two streams, which makes it linear in the boundary values, as the solution is.

It keeps the paper's lifting, U of residual blocks and projection. One stream sees only the
coefficient and is nonlinear. The other carries the field; in each layer, gates from the first take
the place of its activation. The gates of a tile serve every load and every Schwarz sweep.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from lddm.core.errors import InputError
from lddm.learning.precision import in_float32

COEFFICIENT_CHANNELS = FIELD_CHANNELS = 4


class GatedPPNO(nn.Module):
    """On the cells of a tile.

    Parameters
    ----------
    widths : the channels of each stream on each grid, finest first.
    depth : layers in a block.
    coarsen : the finest inner grid has 2**coarsen times fewer cells a side than the tile. The
        lifting and the projection still read and write every cell.
    """

    def __init__(
        self, outputs: int, *, widths: Sequence[int], depth: int = 1, coarsen: int = 1
    ) -> None:
        super().__init__()
        self.patch = 2**coarsen
        self.interpolate_kernels = True
        self.coefficient = _U(COEFFICIENT_CHANNELS, widths, depth, self.patch, _GateLayer)
        self.coefficient.up[-1][-1].update = None  # type: ignore[index]  # Nothing would read it.
        self.field = _U(FIELD_CHANNELS, widths, depth, self.patch, _FieldLayer)
        self.project = nn.Conv2d(widths[0], outputs * self.patch**2, 3, padding=1, bias=False)

    def gates(self, features: Tensor) -> list[Tensor]:
        cells, multiple = features.shape[-1], self.patch * 2 ** len(self.field.down)
        if cells % multiple:
            raise InputError(f"this PPNO needs a multiple of {multiple} cells, not {cells}")
        gates = []

        def through(layer: nn.Module, state: Tensor) -> Tensor:
            state, gate = layer(state)
            gates.append(gate)
            return state

        self.coefficient(features, through)
        return gates

    def forward(self, gates: Sequence[Tensor], field: Tensor) -> Tensor:
        """``field`` holds each tile's loads in turn."""
        remaining: Iterator[Tensor] = iter(gates)
        state = self.field(field, lambda layer, state: layer(state, next(remaining)))
        return functional.pixel_shuffle(in_float32(self.project, state), self.patch)


def times(by_tile: Tensor, by_load: Tensor) -> Tensor:
    """Multiply each tile's loads by that tile's entry, keeping the channels last in memory."""
    loads = by_load.permute(0, 2, 3, 1).unflatten(0, (len(by_tile), -1))
    return (loads * by_tile.permute(0, 2, 3, 1)[:, None]).flatten(0, 1).permute(0, 3, 1, 2)


class _GateLayer(nn.Module):
    has_bias = True

    def __init__(self, width: int) -> None:
        super().__init__()
        self.conv = nn.Conv2d(width, width, 3, padding=1)
        self.update: nn.Module | None = nn.Conv2d(width, width, 1)
        self.gate = nn.Conv2d(width, width, 1)

    def forward(self, state: Tensor) -> tuple[Tensor, Tensor]:
        hidden = functional.silu(self.conv(state))
        return state + self.update(hidden) if self.update else state, self.gate(hidden) + 0.5


class _FieldLayer(nn.Module):
    has_bias = False

    def __init__(self, width: int) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.conv2 = nn.Conv2d(width, width, 1, bias=False)

    def forward(self, state: Tensor, gate: Tensor) -> Tensor:
        return state + self.conv2(times(gate, self.conv1(state)))


class _U(nn.Module):
    """One stream's lifting, down blocks, middle block, and up blocks with skip connections."""

    def __init__(
        self,
        inputs: int,
        widths: Sequence[int],
        depth: int,
        patch: int,
        layer: type[_GateLayer | _FieldLayer],
    ) -> None:
        super().__init__()
        bias, pairs = layer.has_bias, list(pairwise(widths))

        def block(width: int, layers: int = depth) -> nn.ModuleList:
            return nn.ModuleList(layer(width) for _ in range(layers))

        reach = max(1, patch // 2)
        self.lift = nn.Conv2d(inputs, widths[0], patch + 2 * reach, patch, reach, bias=bias)
        self.down = nn.ModuleList(block(fine) for fine, _ in pairs)
        self.widen = nn.ModuleList(nn.Conv2d(*pair, 1, bias=bias) for pair in pairs)
        self.middle = block(widths[-1], depth + 1)
        self.narrow = nn.ModuleList(nn.Conv2d(c, f, 1, bias=bias) for f, c in reversed(pairs))
        self.up = nn.ModuleList(block(fine) for fine, _ in reversed(pairs))

    def forward(self, inputs: Tensor, through: Callable[[nn.Module, Tensor], Tensor]) -> Tensor:
        def run(block: nn.Module, state: Tensor) -> Tensor:
            for layer in block.children():
                state = through(layer, state)
            return state

        state, skips = self.lift(inputs.contiguous(memory_format=torch.channels_last)), []
        for block, widen in zip(self.down, self.widen, strict=True):
            skips.append(run(block, state))
            state = widen(functional.avg_pool2d(skips[-1], 2))
        state = run(self.middle, state)
        for block, narrow in zip(self.up, self.narrow, strict=True):
            finer = functional.interpolate(narrow(state), scale_factor=2.0, mode="bilinear")
            state = run(block, finer + skips.pop())
        return state
