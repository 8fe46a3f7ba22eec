"""What a user asks to be solved, checked once on the way in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lddm.core.errors import InputError

Field = NDArray[np.float64]
Mask = NDArray[np.bool_]
FieldLike = ArrayLike | Callable[..., ArrayLike] | Mapping[str, ArrayLike]
PixelSize = float | Sequence[float]

SIDES: dict[str, tuple[slice | int, slice | int]] = {
    "left": (slice(None), 0),
    "right": (slice(None), -1),
    "top": (0, slice(None)),
    "bottom": (-1, slice(None)),
}
EDGE_KINDS = ("fixed", "sealed", "periodic")


@dataclass(frozen=True)
class Problem:
    """A coefficient, its domain and the kind of each edge. Build it with `define`."""

    a: Field
    """(rows, cols), or (rows, cols, 2, 2) ordered (x, y). Zero outside the mask."""
    mask: Mask | None
    edges: Mapping[str, str]
    pixel_size: tuple[float, float]
    smallest: float
    """The smallest positive value, or eigenvalue, of ``a``."""
    largest: float
    floating: float | None = None
    """The contrast between a body and what holds it, where that is known."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.a.shape[0], self.a.shape[1]

    @property
    def periodic(self) -> tuple[bool, bool]:
        """Whether each array axis wraps around."""
        return self.edges["top"] == "periodic", self.edges["left"] == "periodic"

    @property
    def aspect(self) -> float:
        return max(self.pixel_size) / min(self.pixel_size)

    @property
    def is_tensor(self) -> bool:
        return self.a.ndim == 4

    def conducting(self) -> Mask:
        return (self.a[..., 0, 0] if self.is_tensor else self.a) > 0

    def fixed_nodes(self) -> Mask:
        """The nodes that take their value from ``g``: fixed edges, and the rim of the mask."""
        fixed = np.zeros(np.add(self.shape, 1), bool)
        for side, line in SIDES.items():
            fixed[line] |= self.edges[side] == "fixed"
        if self.mask is not None:
            fixed |= touched_nodes(~self.mask, self.periodic)
            fixed &= touched_nodes(self.mask, self.periodic)
        return fixed

    def node_values(self, g: FieldLike, nodes: tuple[NDArray[np.intp], ...]) -> Field:
        """Read ``g`` at the given (rows, cols) of nodes and nowhere else."""
        rows, cols = self.shape
        if callable(g):
            values = self._evaluate("g", g, nodes[1], rows - nodes[0])
        else:
            values = broadcast("g", g, (rows + 1, cols + 1), "one value a node")[nodes]
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise InputError(
                f"g is {values[bad[0]]} at the boundary node in row {nodes[0][bad[0]]}, "
                f"column {nodes[1][bad[0]]}; boundary values must be finite"
            )
        return values

    def rise(self, jump: tuple[float, ...]) -> Field:
        """How much u rises over a period of each array axis."""
        xy = real_array("jump", jump)
        if xy.shape != (2,) or not np.isfinite(xy).all():
            raise InputError(f"jump must be two finite numbers, along x and y, not {jump}")
        rise = np.array([-xy[1], xy[0]])
        if np.any((rise != 0) & ~np.array(self.periodic)):
            raise InputError(f"jump is {jump}, but it must be zero where edges are not periodic")
        return rise

    def cell_values(self, source: FieldLike) -> Field:
        """The source in each cell, zero outside the mask."""
        if callable(source):
            row, col = np.indices(self.shape)
            source = self._evaluate("source", source, col + 0.5, self.shape[0] - row - 0.5)
        values = broadcast("source", source, self.shape, "one value a cell")
        if self.mask is not None:
            values = np.where(self.mask, values, 0)
        reject("source", ~np.isfinite(values), values, "it must be finite")
        return values

    def _evaluate(
        self, name: str, function: Callable[[Field, Field], ArrayLike], x: Any, y: Any
    ) -> Field:
        values = function(x * self.pixel_size[0], y * self.pixel_size[1])
        return broadcast(f"{name}(x, y)", values, x.shape, "the shape of x and y")


def define(
    a: ArrayLike,
    mask: ArrayLike | None = None,
    edges: Mapping[str, str] | None = None,
    pixel_size: PixelSize = 1.0,
) -> Problem:
    """Check the arguments of `lddm.Solver`, and take a copy of them."""
    values = real_array("a", a).copy()
    if values.size == 0 or values.ndim < 2 or values.shape[2:] not in ((), (2, 2)):
        raise InputError(
            f"a has shape {values.shape}; expected (rows, cols) or (rows, cols, 2, 2), not empty"
        )
    inside = None if mask is None else check_mask(mask, values.shape[:2])
    if inside is not None:
        values[~inside] = 0
    smallest, largest = _tensor_range(values) if values.ndim == 4 else _scalar_range(values)
    width, height = check_pixel_size(pixel_size)
    return Problem(values, inside, check_edges(edges or {}), (width, height), smallest, largest)


def touched_nodes(cells: Mask, periodic: tuple[bool, bool] = (False, False)) -> Mask:
    """The nodes that are a corner of at least one of ``cells``."""
    padded = pad_cells(cells, periodic)
    return padded[:-1, :-1] | padded[:-1, 1:] | padded[1:, :-1] | padded[1:, 1:]


def pad_cells(cells: NDArray[Any], periodic: tuple[bool, bool]) -> NDArray[Any]:
    """Add a ring of cells: wrapped along periodic axes, and zero otherwise."""
    padded = np.pad(cells, 1)
    if periodic[0]:
        padded[0], padded[-1] = padded[-2], padded[1]
    if periodic[1]:
        padded[:, 0], padded[:, -1] = padded[:, -2], padded[:, 1]
    return padded


def real_array(name: str, values: Any) -> Field:
    return numbers(name, values).astype(np.float64, copy=False)


def numbers(name: str, values: Any) -> NDArray[Any]:
    """An array of real numbers, in the type that it came in."""
    if np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def reject(name: str, bad: Mask, values: NDArray[Any], rule: str) -> None:
    """Raise an error that names the first bad cell, if there is one."""
    if bad.any():
        cell = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(f"{name} is {values[cell].tolist()} at {place(cell)}; {rule}")


def place(cell: tuple[Any, ...]) -> str:
    axes = ("page", "row", "column")[-len(cell) :]
    return ", ".join(f"{axis} {index}" for axis, index in zip(axes, cell, strict=True))


def check_pixel_size(pixel_size: PixelSize, ndim: int = 2) -> tuple[float, ...]:
    size = real_array("pixel_size", pixel_size)
    if size.shape not in ((), (ndim,)) or not np.all((size > 0) & np.isfinite(size)):
        sides = ", ".join(("width", "height", "depth")[:ndim])
        raise InputError(f"pixel_size must be a positive number or ({sides}), not {pixel_size}")
    return tuple(np.broadcast_to(size, ndim).tolist())


def broadcast(name: str, values: Any, shape: tuple[int, ...], meaning: str) -> Field:
    array = real_array(name, values)
    if array.shape not in ((), shape):
        raise InputError(f"{name} has shape {array.shape}; expected {shape}, {meaning}")
    return np.broadcast_to(array, shape)


def check_mask(mask: ArrayLike, shape: tuple[int, ...], may_be_empty: bool = False) -> Mask | None:
    values = np.asarray(mask)
    if values.shape != shape:
        raise InputError(f"mask has shape {values.shape}; expected {shape}, one value a cell")
    if values.dtype != bool:
        values = real_array("mask", values)
        reject("mask", (values != 0) & (values != 1), values, "it must be true or false")
    if not (may_be_empty or values.any()):
        raise InputError("mask is empty: no cell is inside the domain")
    return None if values.all() else values.astype(bool, order="C")


def _scalar_range(a: Field) -> tuple[float, float]:
    smallest, largest = a.min(), a.max()
    if not (smallest >= 0 and largest < np.inf):
        reject("a", ~np.isfinite(a) | (a < 0), a, "it must be finite and not negative")
    if largest == 0:
        return 1.0, 1.0
    if smallest == 0:
        smallest = a.min(where=a > 0, initial=largest)
    return float(smallest), float(largest)


def _tensor_range(a: Field) -> tuple[float, float]:
    reject("a", np.asarray(~np.isfinite(a).all(axis=(2, 3))), a, "it must be finite")
    xx, xy, yx, yy = a[..., 0, 0], a[..., 0, 1], a[..., 1, 0], a[..., 1, 1]
    reject("a", np.abs(xy - yx) > 1e-6 * np.abs(xx + yy), a, "each matrix must be symmetric")
    mean, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    indefinite = (mean <= radius) & a.any(axis=(2, 3))
    reject("a", indefinite, a, "each matrix must be positive definite, or zero")
    return _scalar_range(mean - radius)[0], _scalar_range(mean + radius)[1]


def check_edges(edges: Mapping[str, str], sides: Sequence[str] = tuple(SIDES)) -> dict[str, str]:
    if not isinstance(edges, Mapping):
        raise InputError(f"edges must map sides to kinds, such as {{'top': 'sealed'}}, not {edges}")
    for side, kind in edges.items():
        if side not in sides:
            raise InputError(f"edges names the side {side!r}; choose from {', '.join(sides)}")
        if kind not in EDGE_KINDS:
            raise InputError(f"edges[{side!r}] is {kind!r}; choose from {', '.join(EDGE_KINDS)}")
    complete = dict.fromkeys(sides, "fixed") | dict(edges)
    for first, second in zip(sides[::2], sides[1::2], strict=True):
        if (complete[first] == "periodic") != (complete[second] == "periodic"):
            raise InputError(f"edges: {first} and {second} must both be periodic, or neither")
    return complete
