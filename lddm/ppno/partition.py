"""The partition of unity of a tiling, on the device where the sweeps run."""

import torch
from torch import Tensor

from lddm.ppno.tiling import Tiling


class Partition:
    """For fields on the nodes, or else on the cells. The weights ramp linearly over an overlap."""

    def __init__(self, tiling: Tiling, device: torch.device, on_nodes: bool = True) -> None:
        size, (rows, cols) = tiling.size, tiling.mask.shape
        self.shape = rows + on_nodes, cols + on_nodes
        line = torch.arange(size + on_nodes, device=device)
        top, left = torch.as_tensor(tiling.origins, device=device).T[..., None, None]
        self.places = (top + line[:, None]) * self.shape[1] + left + line
        """(tiles, n, n): where each tile's entries lie in the flattened field."""
        position = line.double() + (0 if on_nodes else 0.5)
        # The floor matters only on the domain's boundary, where every tile's ramp is zero.
        ramp = (torch.minimum(position, size - position) / tiling.overlap).clamp(1e-14, 1)
        self._ramp = torch.outer(ramp, ramp)
        total = self._add(self._ramp.expand(self.places.shape))
        self._total = torch.where(total > 0, total, torch.nan)

    def restrict(self, field: Tensor) -> Tensor:
        return field.take(self.places)

    def blend(self, tiles: Tensor) -> Tensor:
        """Join (tiles, n, n) values. NaN where there is no tile."""
        return self._add(tiles * self._ramp) / self._total

    def _add(self, tiles: Tensor) -> Tensor:
        field = tiles.new_zeros(self.shape)
        field.view(-1).scatter_add_(0, self.places.view(-1), tiles.reshape(-1))
        return field
