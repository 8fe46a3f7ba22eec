"""Fields on a square tile that are made from its rim alone, as products of small matrices."""

import torch
from torch import Tensor
from torch.nn import functional


class Square:
    """Its methods take (..., nodes, nodes) values in float32, and read only their rim."""

    def __init__(self, nodes: int, device: torch.device) -> None:
        line = torch.arange(nodes, device=device)
        is_end = line % (nodes - 1) == 0
        self.rim = is_end[:, None] | is_end
        angles = torch.pi * line[1:-1].double() / (nodes - 1)
        self._waves = (torch.outer(line[1:-1], angles).sin() * (2 / (nodes - 1)) ** 0.5).float()
        along = 1 + 2 * angles.cos()
        self._eigenvalues = (9 - torch.outer(along, along)).float()
        offsets = torch.arange(1 - nodes, nodes, device=device)
        self._weights = 1 / (line[:, None] ** 2 + offsets**2).clamp(min=1)

    def harmonic(self, g: Tensor) -> Tensor:
        """The bilinear elements' solution for a constant ``a``, by sine transforms."""
        u, waves = torch.where(self.rim, g, 0), self._waves
        across = u[..., :-2] + u[..., 1:-1] + u[..., 2:]
        neighbours = across[..., :-2, :] + across[..., 1:-1, :] + across[..., 2:, :]
        inner = waves @ (waves @ neighbours @ waves / self._eigenvalues) @ waves
        return u + functional.pad(inner, (1, 1, 1, 1))

    def extension(self, g: Tensor) -> Tensor:
        """The paper's operator V: a mean of the rim's values, weighted by 1 / distance²."""
        total = self._over_the_rim(self.rim.float())
        return torch.where(self.rim, g, self._over_the_rim(g) / total)

    def _over_the_rim(self, g: Tensor) -> Tensor:
        nodes = g.shape[-1]
        rows = torch.stack([g[..., 0, :], g[..., -1, :]])
        columns = functional.pad(torch.stack([g[..., 1:-1, 0], g[..., 1:-1, -1]]), (1, 1))
        sides = functional.pad(torch.cat([rows, columns]), (nodes - 1, nodes - 1))
        # Each side's sum, by the distance from it and the place along it.
        top, bottom, left, right = self._weights @ sides.unfold(-1, nodes, 1)
        return top + bottom.flip(-2) + (left + right.flip(-2)).mT


def slope_of(u: Tensor) -> Tensor:
    """From (tiles, 1, n, n) to (tiles, 2, n - 1, n - 1), with the tile's side as unit length."""
    rising, falling = u[..., :-1, 1:] - u[..., 1:, :-1], u[..., 1:, 1:] - u[..., :-1, :-1]
    return torch.cat([rising + falling, rising - falling], 1) * (rising.shape[-1] / 2)
