"""A perceptron's forward pass, without PyTorch."""

from collections.abc import Sequence

from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel, typed


def forward(layers: Sequence[tuple[Array, Array]], values: Array) -> Array:
    """From (features, examples) to (outputs, examples). A ReLU follows all layers but the last."""
    for matrix, bias in layers[:-1]:
        values = matrix @ values
        _activate(values, bias.astype(values.dtype).ravel())
    matrix, bias = layers[-1]
    return matrix @ values + bias.reshape(-1, 1)


@kernel
def _activate(values: Array, bias: Array) -> None:
    for unit in range(len(values)):
        line, shift = at(values, unit * values.shape[1]), bias[unit]
        for j in range(values.shape[1]):
            line[j] = max(line[j] + shift, typed(values, 0))
