"""A seven-point lattice of conductances, and conjugate gradients on it around the multigrid.

No residual is stored. The cycle improves a copy ``v`` of the iterate ``u``, one pass finds every
product that the step needs, and another takes it. So there are three vectors.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from math import prod, sqrt

import numpy as np

from lddm.core.arrays import Array
from lddm.core.cg import PATIENCE, ConjugateGradients
from lddm.problem.method import Stop
from lddm.volumes import aggregation
from lddm.volumes import lattice_kernels as kernels
from lddm.volumes.box import Box
from lddm.volumes.cycle import Level, coarse_levels
from lddm.volumes.graph import Graph, Nodes


def no_members(box: Box) -> Array:
    """Room to number the aggregates of a row of blocks."""
    return box.zeros(np.uint16 if 4 * box.shape[2] < 2**16 else np.uint32)


class Lattice:
    """``links`` is (3, padded shape). ``member`` is 1 at the unknowns, and becomes their aggregate.

    A voxel's aggregate is ``base[page, row] + member[page, row, col]``.
    """

    def __init__(self, box: Box, links: Array, member: Array) -> None:
        self.box, self.links, self.member = box, links, member
        self.pairs = (box.shape[0] + 1) // 2
        self.no_source = np.zeros((1, 1, kernels.CHUNK), links.dtype)
        self.red = box.first_page & 1
        sides = int(box.ranks.sum(box.shape[0])), *box.shape[1:]
        has_odd_seam = any(
            wraps and side & 1 for wraps, side in zip(box.periodic, sides, strict=True)
        )
        # After a black sweep only red voxels have a residual, and the next overwrites the black.
        self._transferred = -1 if has_odd_seam else self.red
        counts = np.zeros((self.pairs, (box.shape[1] + 1) // 2), np.int64)
        box.over_pages(aggregation.group_voxels, links, member, box.shape, counts, count=self.pairs)
        self._nodes = Nodes.counted(counts.sum(axis=1), box.periodic[0], box.ranks)
        self.base = self._bases(counts)
        self.coarse = self._coarsen(prod(sides))

    def _bases(self, counts: Array) -> Array:
        box, nodes = self.box, self._nodes
        lines = Box((*box.shape[:2], 1), (*box.periodic[:2], False), box.ranks)
        base, in_page = lines.zeros(np.int64), np.cumsum(counts, axis=1) - counts - 1
        lines.inner(base)[..., 0] = in_page.repeat(2, 0).repeat(2, 1)[
            : box.shape[0], : box.shape[1]
        ]
        firsts = (
            nodes.size,
            *nodes.pages[:-1].repeat(2)[: box.shape[0]],
            nodes.size + nodes.ghosts[0],
        )
        return lines.exchange(base)[..., 1] + np.array(firsts)[:, None]

    def _coarsen(self, size: int) -> Level:
        box, block = self.box, np.empty(self._nodes.size, np.int32)

        def fill(pair: int, lengths: Array, ground: Array, columns: Array, weights: Array) -> int:
            inputs = self.links, self.member, self.base, box.shape
            return aggregation.link_blocks(pair, *inputs, lengths, ground, block, columns, weights)

        with self.ghost_members():
            graph = Graph.by_pages(self._nodes, self.links.dtype, 12 * prod(box.shape[1:]), fill)
        return coarse_levels(graph, block, (box.shape[2] + 1) // 2, 1.2 * size)

    @contextmanager
    def ghost_members(self) -> Iterator[None]:
        """Let ghosts show their aggregates. Otherwise they are zero, so no pass changes them."""
        box = self.box
        box.exchange(self.member)
        yield
        for axis in range(3):
            if axis == 0 or box.periodic[axis]:
                self.member.swapaxes(0, axis)[[0, box.shape[axis] + 1]] = 0

    def restrict(self, v: Array, source: Array, colour: int) -> None:
        self.coarse.b.fill(0)
        arguments = self.links, self.member, self.base, source, v, self.box.shape, colour
        self.box.over_pages(kernels.restrict, *arguments, self.coarse.b, count=self.pairs)

    def sweep(self, v: Array, source: Array, rise: Sequence[float], *colours: int) -> None:
        for colour in colours:
            inputs = self.links, self.member, source
            self.box.over_pages(kernels.relax, *inputs, v, self.box.shape[1], colour)
            self.box.exchange(v, rise)

    def cycle(self, v: Array, source: Array, rise: Sequence[float]) -> Array:
        """Improve ``v`` in place. Before and after, ghosts are fresh and its red voxels relaxed.

        A sum of such fields is one too, so no iteration needs to begin with a red sweep.
        """
        box, coarse = self.box, self.coarse
        self.sweep(v, source, rise, *(self.red, 1 - self.red)[self._transferred >= 0 :])
        self.restrict(v, source, self._transferred)
        coarse.solve()
        arguments = self.member, self.base, v, box.shape, self._transferred, coarse.x, coarse.gain
        box.over_pages(kernels.prolong, *arguments)
        box.exchange(v, rise)
        self.sweep(v, source, rise, 1 - self.red, self.red)
        return v

    def solve(
        self, u: Array, rise: Sequence[float], stop: Stop, source: Array | None = None
    ) -> tuple[bool, ConjugateGradients]:
        """Improve ``u`` in place, and say whether it converged."""
        self.sweep(
            self.box.exchange(u, rise), self.no_source if source is None else source, rise, self.red
        )
        vectors = _Vectors(self, u, source, rise)
        iteration = ConjugateGradients(vectors)
        converged, floor = iteration.is_solved(), np.inf
        while not converged and len(iteration.history) < stop.max_iterations:
            converged = iteration.run(
                vectors.improved,
                stop.tol,
                stop.max_iterations,
                patience=PATIENCE * (u.dtype == np.float32),
                observe=stop.progress,
            )
            # The residual may refute the estimate. Go on while that is not rounding error.
            if iteration.stalled or iteration.history[-1] > floor / 2:
                break
            floor = iteration.history[-1]
        iteration.norm = iteration.norm and sqrt(vectors.energy())
        vectors.release()
        return converged, iteration


class _Vectors:
    """`lddm.core.cg.Vectors`. The direction is formed only when the step is taken."""

    def __init__(
        self, lattice: Lattice, u: Array, source: Array | None, rise: Sequence[float]
    ) -> None:
        self._lattice, self._box, self._u, self._rise = lattice, lattice.box, u, rise
        self.r = u  # The cycle works from the iterate itself.
        self.has_source = source is not None
        self._pp = self._energy = self._measured = 0.0
        self._source = lattice.no_source if source is None else source
        self._v, self._p = np.empty_like(u), np.zeros(u.shape, u.dtype)
        self._box.over_pages(lambda a, b: np.copyto(self._v[a:b], u[a:b]), count=len(u))

    def release(self) -> None:
        del self._v, self._p

    def improved(self, _: Array) -> Array:
        return self._lattice.cycle(self._v, self._source, self._rise)

    def dots(self, z: Array) -> tuple[float, float]:
        box, u, p, links = self._box, self._u, self._p, self._lattice.links
        sums = np.zeros((box.shape[0] + 1, 4))
        inputs = links, self._lattice.member, self._source, u, z, p
        box.over_pages(kernels.products, *inputs, sums, count=len(sums))
        for axis in range(3):
            if not self._is_fixed(axis):  # The link across a seam or a cut has been counted twice.
                w, ends = box.face(links[axis], axis, 1), ((axis, 1), (axis, 1, 1))
                dz = np.subtract(*(box.face(z, *end) - box.face(u, *end) for end in ends))
                dp = np.subtract(*(box.face(p, *end) for end in ends))
                sums[0, 2:] -= [(w * a * b).sum() for a, b in ((dz, dz), (dz, dp))]
        totals = box.ranks.sum(sums.sum(axis=0)).tolist()
        self._zr, self._pr, self._zz, self._zp = totals
        return self._zr, self._zp

    def turn(self, z: Array, beta: float) -> float:
        self._beta = beta
        self._slope = self._zr + beta * self._pr
        return self._slope

    def apply(self) -> float:
        self._pp = self._zz + self._beta * (2 * self._zp + self._beta * self._pp)
        return self._pp

    def advance(self, alpha: float) -> None:
        vectors = self._u, self._v, self._p
        self._box.over_pages(kernels.advance, alpha, self._beta, *vectors, count=len(self._u))
        for vector in vectors[:2] if any(self._rise) else ():
            self._box.exchange(vector, self._rise)
        self.__dict__.pop("_measures", None)
        self._energy -= alpha * self._slope

    def energy(self) -> float:
        """Each step's gain is taken off, until too little is left to trust."""
        is_lost = self.has_source or self._energy < 0.01 * self._measured
        return self._measures[0] if is_lost else self._energy

    def refresh(self) -> tuple[float, float]:
        """The error is at least the residual's Jacobi norm over root two."""
        return sqrt(self._measures[1] / 2), sqrt(self._measures[2])

    def is_flat(self, norm: float) -> bool:
        return norm == 0 and not self.has_source

    def is_exact(self) -> bool:
        return True  # The cycle changed nothing, and `refresh` will judge the residual.

    def _is_fixed(self, axis: int) -> bool:
        return self._box.is_outer(axis, 1) and not self._box.periodic[axis]

    @cached_property
    def _measures(self) -> list[float]:
        box, lattice, u = self._box, self._lattice, self._u
        sums = np.zeros((box.shape[0], 3))
        arguments = lattice.links, lattice.member, self._source, u, box.shape[1], sums
        box.over_pages(kernels.measure, *arguments)
        total = sums.sum(axis=0)
        for axis in filter(self._is_fixed, range(3)):  # These links belong to no unknown.
            drops = box.face(u, axis, 1) - box.face(u, axis, 1, 1)
            total[0] += (box.face(lattice.links[axis], axis, 1) * drops**2).sum(dtype=float)
        measures = box.ranks.sum(total).tolist()
        self._energy = self._measured = measures[0]
        return measures
