"""The first iterate of Algorithm 1, which is made from the boundary values alone."""

import torch
from scipy.fft import next_fast_len
from torch import Tensor


def extend(g: Tensor, boundary: Tensor) -> Tensor:
    """The paper's operator V: a mean of ``g`` over the boundary, weighted by 1 / distance².

    The weights depend on the offset alone, so V is a ratio of two convolutions, in linear memory.
    """
    size = [next_fast_len(2 * n - 2, real=True) for n in boundary.shape]
    offsets = (torch.arange(n, device=g.device, dtype=g.dtype) for n in size)
    rows, cols = (torch.minimum(k, len(k) - k) for k in offsets)
    kernel = torch.fft.rfft2(1 / (rows[:, None] ** 2 + cols**2).clamp(min=1)).real

    def convolve(values: Tensor) -> Tensor:
        sums = torch.fft.irfft2(torch.fft.rfft2(values, size) * kernel, size)
        return sums[..., : boundary.shape[0], : boundary.shape[1]]

    values = torch.where(boundary, g, 0)
    return torch.where(boundary, values, convolve(values) / convolve(boundary.to(g.dtype)))
