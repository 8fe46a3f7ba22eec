"""The preconditioner: red-black Gauss-Seidel on a lattice, around its coarse levels."""

from copy import copy
from math import prod

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError
from lddm.geometry.box import Box
from lddm.solvers.multigrid import aggregation, transfers
from lddm.solvers.multigrid.cycle import coarse_levels
from lddm.solvers.multigrid.graph import Graph, Nodes
from lddm.solvers.multigrid.lattice import Equations, Lattice
from lddm.solvers.multigrid.layout import Layout

MAX_VOXELS = 2_000_000_000
"""The most in one process. It keeps the numbers of the coarse levels' nodes within 32 bits."""


def check_count(voxels: int) -> None:
    if voxels > MAX_VOXELS:
        raise InputError(
            f"{voxels:,} voxels is over the limit of {MAX_VOXELS:,} a process; use more MPI ranks"
        )


class Multigrid:
    """One multigrid cycle on a lattice, as a preconditioner.

    An unknown's aggregate is ``base[page, row]`` plus its ``member``, in the ghosts too. The levels
    hold work space, so it serves one thread at a time. Flexible conjugate gradients need no
    ``symmetric`` cycle, which saves a sweep.

    ``loose`` marks the points that are only weakly tied to the ground. If it is given, only those
    are aggregated, by their links alone, and the sweeps correct the others.
    """

    def __init__(
        self, lattice: Lattice, symmetric: bool = False, loose: Array | None = None
    ) -> None:
        self.lattice, box, self._loose = lattice, lattice.box, loose
        self.pairs, self.red = (box.shape[0] + 1) // 2, box.first_page & 1
        sides = int(box.sum(box.shape[0])), *box.shape[1:]
        has_odd_seam = any(
            wraps and side & 1 for wraps, side in zip(box.periodic, sides, strict=True)
        )
        # After a black sweep only red points have a residual, and the next overwrites the black.
        self._transferred = -1 if has_odd_seam else self.red
        self.member = self._grouped.astype(np.uint16 if 4 * box.shape[2] < 2**16 else np.uint32)
        counts = np.zeros((self.pairs, (box.shape[1] + 1) // 2), np.int64)
        box.over_windows(lambda pages: self._group(pages, counts[pages.start // 2 :]))
        lattice.layout.exchange(self.member)
        nodes = Nodes.counted(counts.sum(axis=1), box.periodic[0], box.ranks)
        self.base = _bases(box, nodes, counts)
        graph, block = self._graph(nodes)
        self.coarse = coarse_levels(
            graph, block, (box.shape[2] + 1) // 2, 1.2 * prod(sides), symmetric
        )

    def __call__(self, residual: Array, out: Array) -> Array:
        """One cycle from zero, which gives about ``inverse(A) @ residual``."""
        out.fill(0)
        equations = Equations(self.lattice, residual)
        if self._transferred >= 0:  # Else `improve` begins with that sweep.
            self._relax(equations, out, self.red)
        return self.improve(equations, out)

    def relink(self, lattice: Lattice) -> None:
        """Take other links or another ground on the same free points, and keep the aggregates."""
        self.lattice = lattice
        self.coarse = self.coarse.relinked(self._graph(self.coarse.graph.nodes)[0])

    def grounded_by(self, fixed: Array) -> "Multigrid":
        """A twin for the same lattice, since joined to the points where ``fixed`` is 1."""
        twin, ground = copy(self), self.restrict(fixed, None, -1, np.empty_like(self.coarse.b))
        twin.coarse = self.coarse.grounded(ground)
        return twin

    def prepare(self, equations: Equations, u: Array) -> None:
        self._relax(equations, equations.refresh(u), self.red)

    def improve(self, equations: Equations, v: Array) -> Array:
        """One cycle on ``v``, in place. Before and after, its ghosts are fresh and red is relaxed.

        A sum of such fields is one too, so no iteration needs to begin with a red sweep.
        """
        layout, coarse = self.lattice.layout, self.coarse
        self._relax(equations, v, *(self.red, 1 - self.red)[self._transferred >= 0 :])
        self.restrict(v, equations.source, self._transferred, coarse.b)
        coarse.solve()
        inputs = self.member, self.base, v, layout.geometry, self._transferred
        layout.box.over_pages(transfers.prolong, *inputs, coarse.x, coarse.gain)
        self._relax(equations, equations.refresh(v), 1 - self.red, self.red)
        return v

    def restrict(self, v: Array, source: Array | None, colour: int, out: Array) -> Array:
        """The residual of one colour, or with -1 of both, summed over each aggregate."""
        (links, _, ground), free, layout = self.lattice.arrays, self._grouped, self.lattice.layout
        out.fill(0)
        inputs = links, free, self.member, self.base, ground, source, v, layout.geometry, colour
        layout.box.over_pages(transfers.restrict, *inputs, out, count=self.pairs)
        return out

    def window(self, pages: range) -> tuple[Array, Array, Array]:
        """A window of the links, of the members and of their bases."""
        links, member = (
            self.lattice.layout.window(v, pages) for v in (self.lattice.links, self.member)
        )
        return links, member, self.base[pages.start : pages.stop + 2]

    @property
    def _grouped(self) -> Array:
        return self.lattice.free if self._loose is None else self._loose

    def _relax(self, equations: Equations, v: Array, *colours: int) -> None:
        for colour in colours:
            self.lattice.relax(v, equations.source, colour)
            equations.refresh(v)

    def _ground(self, pages: range) -> Array | None:
        ground = self.lattice.ground
        return None if ground is None else self.lattice.layout.window(ground, pages)

    def _group(self, pages: range, counts: Array) -> None:
        layout = self.lattice.layout
        links, member = (layout.window(v, pages) for v in (self.lattice.links, self.member))
        shape = layout.box.part(pages).shape
        ground = self._ground(pages) if self._loose is None else None
        aggregation.group_voxels(links, ground, member, shape, counts)
        layout.store(self.member, pages, member)

    def _graph(self, nodes: Nodes) -> tuple[Graph, Array]:
        """The graph of the aggregates, and the block of each."""
        box, block = self.lattice.box, np.empty(nodes.size, np.int32)
        windows, is_held_inside = (
            box.windows(),
            self.lattice.is_held_inside or self._loose is not None,
        )

        def fill(part: int, lengths: Array, ground: Array, columns: Array, weights: Array) -> int:
            pages, outputs = windows[part], (lengths, ground, block, columns, weights)
            inputs = *self.window(pages), self._ground(pages), box.part(pages).shape
            ends = part == 0, part == len(windows) - 1
            return aggregation.link_blocks(*inputs, ends, is_held_inside, *outputs)

        most = 6 * len(windows[0]) * prod(box.shape[1:])
        return Graph.by_parts(nodes, self.lattice.links.dtype, len(windows), most, fill), block


def _bases(box: Box, nodes: Nodes, counts: Array) -> Array:
    lines = Box((*box.shape[:2], 1), (*box.periodic[:2], False), box.ranks)
    base, in_page = lines.zeros(np.int64), np.cumsum(counts, axis=1) - counts - 1
    lines.inner(base)[..., 0] = in_page.repeat(2, 0).repeat(2, 1)[: box.shape[0], : box.shape[1]]
    firsts = nodes.size, *nodes.pages[:-1].repeat(2)[: box.shape[0]], nodes.size + nodes.ghosts[0]
    return Layout(lines).exchange(base)[..., 1] + np.array(firsts)[:, None]
