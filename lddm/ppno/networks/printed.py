"""The paper's U-shaped neural operator."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from lddm.core.errors import InputError
from lddm.learning.precision import in_float32
from lddm.ppno.networks.layers import Block, InterpolatedConv, Layer, project_down, project_up


class PPNO(nn.Module):
    """Lifting, down blocks, a middle block, up blocks with skip connections, and a projection.

    Parameters
    ----------
    nodes : the resolution at which the kernels are 3 x 3.
    widths : the channels on each grid, finest first.
    depth : layers in a block.
    fine_skip, coarsen : not in the paper, but in weights of version 1. The first adds a layer on
        the finest grid that sees the lifted input. The second projects the input down that many
        times first, and the output up again.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        nodes: int,
        *,
        widths: Sequence[int],
        depth: int = 2,
        groups: int = 32,
        fine_skip: bool = False,
        coarsen: int = 0,
    ) -> None:
        super().__init__()
        self.nodes, self.coarsen = nodes, coarsen
        self.interpolate_kernels = True
        pairs = list(pairwise(widths))
        self.lift = InterpolatedConv(inputs, widths[0])
        self.down = nn.ModuleList(Block(fine, coarse, depth, groups) for fine, coarse in pairs)
        self.middle = Block(widths[-1], widths[-1], depth, groups)
        self.up = nn.ModuleList(
            Block(2 * coarse, fine, depth, groups) for fine, coarse in reversed(pairs)
        )
        self.finish = Layer(widths[0], widths[0], groups) if fine_skip else None
        self.project = InterpolatedConv(widths[0], outputs)

    def forward(self, field: Tensor) -> Tensor:
        cells, multiple = field.shape[-1] - 1, 2 ** (len(self.down) + self.coarsen)
        if cells % multiple:
            raise InputError(f"this PPNO needs a multiple of {multiple} cells, not {cells}")
        refinement = cells / (self.nodes - 1) if self.interpolate_kernels else 1.0
        for _ in range(self.coarsen):
            field = project_down(field)
        field = lifted = self.lift(field, refinement)
        skips = []
        for block in self.down:
            field = project_down(block(field, refinement))
            skips.append(field)
        field = self.middle(field, refinement)
        for level, block in enumerate(self.up):
            field = project_up(field) if level else field
            field = block(torch.cat([field, skips.pop()], 1), refinement)
        if self.finish:
            field = self.finish(project_up(field) + lifted, refinement)
        project = self.project if self.finish else self.project.after_project_up
        field = in_float32(project, field, refinement)
        for _ in range(self.coarsen):
            field = project_up(field)
        return field
