"""Replaying a training step as one CUDA graph.

A step has thousands of operations, and Python takes longer to launch them than a GPU to do them.
"""

import warnings
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from lddm.learning.precision import cudnn_with

_REHEARSALS = 3  # They compile, choose the convolutions' kernels and make the optimiser's state.


class Captured:
    """``function`` must do the same operations at each call, and read no value back.

    On a CPU it is simply called.
    """

    def __init__(self, function: Callable[..., Tensor]) -> None:
        self._function, self._calls = function, 0

    def __call__(self, *inputs: Tensor) -> Tensor:
        if not inputs[0].is_cuda:
            return self._function(*inputs)
        if not self._calls:
            self._inputs = [each.clone() for each in inputs]
            self._stream: Any = torch.cuda.Stream()
        for kept, given in zip(self._inputs, inputs, strict=True):
            kept.copy_(given)
        self._calls += 1
        if self._calls <= _REHEARSALS:
            return self._rehearse()
        if self._calls == _REHEARSALS + 1:
            self._graph = torch.cuda.CUDAGraph()
            with cudnn_with(benchmark=True), torch.cuda.graph(self._graph, stream=self._stream):
                self._output = self._function(*self._inputs)
        self._graph.replay()
        return self._output.clone()

    @cudnn_with(benchmark=True)
    def _rehearse(self) -> Tensor:
        self._stream.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(self._stream), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*capturable=True")
            output = self._function(*self._inputs)
        torch.cuda.current_stream().wait_stream(self._stream)
        return output
