"""Compiled set-up of one level of the corrector. `lddm.corrector.network` is its plain twin.

Each kernel takes a band of rows of tiles. It gathers one row into short buffers, so that the inner
loops have unit stride and the network is three matrix products.
"""

import numpy as np

from lddm.core.arrays import Array
from lddm.core.kernels import inlined, kernel
from lddm.corrector.layout import (
    EDGE_PULLS,
    INPUTS,
    JACOBI,
    LEAST_DIAGONAL,
    LEAST_PULL,
    LOCAL_OUTPUTS,
    OUTPUTS,
    Perceptron,
)
from lddm.elements.stencil import GROUND, LINK_ENDS, STAR, total_conductance

single = np.float32

# Planes of the interpolation. An edge node has three: its two ends, then the ground.
# A centre node has five: the four corners, then the ground.
TOP_EDGE, LEFT_EDGE, CENTRE, INTERPOLATION_PLANES = 0, 3, 6, 11

# Each entry of the basis that an edge node gives: its place in the 3 x 3 tile, the corner (4 is the
# ground), and the plane and tile offset that hold the weight.
_EDGE_ENTRIES = np.array(
    [
        (node, corner, plane + k, di, dj)
        for node, corners, plane, di, dj in (
            (1, (0, 1, 4), TOP_EDGE, 0, 0),
            (7, (2, 3, 4), TOP_EDGE, 1, 0),
            (3, (0, 2, 4), LEFT_EDGE, 0, 0),
            (5, (1, 3, 4), LEFT_EDGE, 0, 1),
        )
        for k, corner in enumerate(corners)
    ]
)
_CORNER_NODES = (0, 2, 6, 8)
_GROUND_NODE = 9
_PAIRS = ((0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2), (0, 4), (1, 4), (2, 4), (3, 4))
TILE_LINKS = len(_PAIRS)


@kernel
def tune(
    start: int,
    stop: int,
    links: Array,
    network: Perceptron,
    local: Array,
    interpolation: Array,
    centre_shares: Array,
) -> None:
    """Run the network on each tile; write the local solves and the edge nodes' weights."""
    tiles = interpolation.shape[2] - 3
    learned = len(local) == 5
    inverse = np.zeros((3, 2 * tiles + 1), single)
    split = np.empty((3, 3, tiles), single)
    shares = np.empty((INPUTS, tiles), single)
    hidden = np.empty((2, len(network[1]), tiles), single)
    output = np.zeros((OUTPUTS, tiles), single)
    grounds = np.empty(tiles, single)
    for row in range(start, stop):
        _invert_totals(links, 2 * row, inverse, split)
        _gather_shares(links, 2 * row, split, learned, shares)
        if learned:
            _layer(network[0], network[1], shares, single(0), hidden[0])
            _layer(network[2], network[3], hidden[0], single(0), hidden[1])
            _layer(network[4], network[5], hidden[1], single(-np.inf), output)
        _write_local(links, 2 * row, inverse, output, local)
        for node, (di, dj) in enumerate(((0, 1), (1, 0), (1, 1))):
            ground = links[GROUND, 2 * row + 1 + di, 1 + dj :]
            for j in range(tiles):
                grounds[j] = ground[2 * j] * split[di, dj, j]
            if node < 2:
                _write_edge(shares, grounds, output, node, row, interpolation)
        for k in range(9):
            source = shares[9 * k + 4] if k < 8 else grounds
            for j in range(tiles):
                centre_shares[k, row, j] = source[j]


@kernel
def _invert_totals(links: Array, top: int, inverse: Array, split: Array) -> None:
    for di in range(3):
        for j in range(inverse.shape[1]):
            total = total_conductance(links, top + di, j)
            inverse[di, j] = single(1) / total if total > single(1e-30) else single(0)
        for dj in range(3):
            line = inverse[di, dj:]
            for j in range(split.shape[2]):
                split[di, dj, j] = line[2 * j]


@kernel
def _gather_shares(links: Array, top: int, split: Array, every_node: bool, shares: Array) -> None:
    for node in range(9):
        if not (every_node or node in (1, 3, 4)):
            continue
        di, dj = divmod(node, 3)
        for k in range(8):
            _, _, plane, li, lj = STAR[k]
            line, out = links[plane, top + 1 + di + li, 1 + dj + lj :], shares[9 * k + node]
            for j in range(len(out)):
                out[j] = line[2 * j] * split[di, dj, j]


@kernel
def _layer(matrix: Array, bias: Array, inputs: Array, floor: float, out: Array) -> None:
    np.dot(matrix, inputs, out)
    for k in range(len(bias)):
        for j in range(out.shape[1]):
            value = out[k, j] + bias[k]
            out[k, j] = value if value > floor else floor


@kernel
def _write_local(links: Array, top: int, inverse: Array, output: Array, local: Array) -> None:
    tiles = output.shape[1]
    for di in range(2):
        i = top + 1 + di
        for k in range(len(local)):
            plane = k + 5 - len(local)  # With the network off, only the diagonal is stored.
            out = local[k, i, 1:]
            even, odd = output[4 * plane + 2 * di], output[4 * plane + 2 * di + 1]
            for j in range(tiles):
                out[2 * j], out[2 * j + 1] = even[j], odd[j]
            if plane == GROUND:
                for j in range(2 * tiles):
                    out[j] = (single(JACOBI) + out[j]) * inverse[di, j]
            else:
                (i0, j0), (i1, j1) = LINK_ENDS[plane]
                first, second = inverse[di + i0, j0:], inverse[di + i1, j1:]
                link = links[plane, i, 1:]
                for j in range(2 * tiles):
                    out[j] *= (link[j] * first[j]) * second[j]


@inlined
def _positive(x: float) -> float:
    """exp(asinh(x)): one at zero, and cheaper than an exponential."""
    return x + np.sqrt(single(1) + x * x)


@kernel
def _write_edge(
    shares: Array, grounds: Array, output: Array, edge: int, row: int, interpolation: Array
) -> None:
    tiles = len(grounds)
    pulls = np.empty((4, tiles), single)
    tilt, grounding = output[LOCAL_OUTPUTS + 2 * edge], output[LOCAL_OUTPUTS + 2 * edge + 1]
    for end in range(2):
        k0, k1, k2 = EDGE_PULLS[edge][end]
        a, b, c = (
            shares[9 * k0 + 1 + 2 * edge],
            shares[9 * k1 + 1 + 2 * edge],
            shares[9 * k2 + 1 + 2 * edge],
        )
        sign = single(1 - 2 * end)
        for j in range(tiles):
            pulls[end, j] = max(a[j] + b[j] + c[j], single(0)) * _positive(sign * tilt[j])
    for j in range(tiles):
        pulls[2, j] = max(grounds[j], single(0)) * _positive(grounding[j])
    for j in range(tiles):
        pulls[0, j] += single(pulls[0, j] + pulls[1, j] + pulls[2, j] < single(LEAST_PULL))
    for j in range(tiles):
        pulls[3, j] = single(1) / (pulls[0, j] + pulls[1, j] + pulls[2, j])
    for k in range(3):
        out = interpolation[3 * edge + k, row + 1, 1:]
        for j in range(tiles):
            out[j] = pulls[k, j] * pulls[3, j]


@kernel
def _edge_basis(interpolation: Array, row: int, basis: Array) -> None:
    for entry in _EDGE_ENTRIES:
        out = basis[entry[0], entry[1]]
        line = interpolation[entry[2], row + 1 + entry[3], 1 + entry[4] :]
        for j in range(len(out)):
            out[j] = line[j]


@kernel
def _corner_basis(tiles: int) -> Array:
    """(node of the tile or ground, corner or ground, tile), filled for the corners only."""
    basis = np.zeros((10, 5, tiles), single)
    for corner in range(4):
        basis[_CORNER_NODES[corner], corner] = 1
    basis[_GROUND_NODE, 4] = 1
    return basis


@kernel
def solve_centres(start: int, stop: int, centre_shares: Array, interpolation: Array) -> None:
    """Give each centre node the weights that balance its own equation."""
    tiles = interpolation.shape[2] - 3
    basis = _corner_basis(tiles)
    centre, scale = basis[4], np.empty(tiles, single)
    for row in range(start, stop):
        _edge_basis(interpolation, row, basis)
        centre[:] = 0
        for k in range(9):
            share = centre_shares[k, row]
            for corner in range(5):
                out, weight = centre[corner], basis[k + (k > 3), corner]
                for j in range(tiles):
                    out[j] += share[j] * weight[j]
        for j in range(tiles):
            scale[j] = centre[0, j] + centre[1, j] + centre[2, j] + centre[3, j] + centre[4, j]
        for j in range(tiles):
            centre[0, j] += max(single(LEAST_DIAGONAL) - scale[j], single(0))
        for corner in range(5):
            out = interpolation[CENTRE + corner, row + 1, 1:]
            for j in range(tiles):
                out[j] = centre[corner, j] / max(scale[j], single(LEAST_DIAGONAL))


@kernel
def galerkin(start: int, stop: int, links: Array, interpolation: Array, tile_links: Array) -> None:
    """Each tile's part of ``P' A P``, as the links among its four corners and the ground."""
    tiles = interpolation.shape[2] - 3
    basis = _corner_basis(tiles)
    drop, conductance = np.empty((5, tiles), single), np.empty(tiles, single)
    for row in range(start, stop):
        _edge_basis(interpolation, row, basis)
        for corner in range(5):
            line = interpolation[CENTRE + corner, row + 1, 1:]
            for j in range(tiles):
                basis[4, corner, j] = line[j]
        for index in range(20):
            plane, di, dj = index // 4, index // 2 % 2, index % 2
            line, largest = links[plane, 2 * row + 1 + di, 1 + dj :], single(0)
            for j in range(tiles):
                conductance[j] = line[2 * j]
                largest += abs(conductance[j])
            if largest == 0:
                continue
            first, second = 3 * di + dj, _GROUND_NODE
            if plane != GROUND:
                (i0, j0), (i1, j1) = LINK_ENDS[plane]
                first, second = first + 3 * i0 + j0, first + 3 * i1 + j1
            for corner in range(5):
                one, other, out = basis[first, corner], basis[second, corner], drop[corner]
                for j in range(tiles):
                    out[j] = one[j] - other[j]
            for pair in range(TILE_LINKS):
                one, other = drop[_PAIRS[pair][0]], drop[_PAIRS[pair][1]]
                out = tile_links[pair, row + 1, 1:]
                for j in range(tiles):
                    out[j] -= conductance[j] * one[j] * other[j]


@kernel
def gather_links(start: int, stop: int, tile_links: Array, coarse: Array) -> None:
    """Sum the parts that neighbouring tiles give to each coarse link."""
    for i in range(start, stop):
        for pair, plane, di, dj in (
            (0, 0, 0, 0),
            (1, 0, 1, 0),
            (2, 1, 0, 0),
            (3, 1, 0, 1),
            (4, 2, 0, 0),
            (5, 3, 0, 0),
            (6, 4, 0, 0),
            (7, 4, 0, 1),
            (8, 4, 1, 0),
            (9, 4, 1, 1),
        ):
            out, part = coarse[plane, i + 1, 1:], tile_links[pair, i + 1 - di, 1 - dj :]
            for j in range(coarse.shape[2] - 3):
                out[j] += part[j]
