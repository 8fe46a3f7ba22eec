"""The complementary-energy bound on Raviart-Thomas fluxes, from any finite-volume iterate.

Face currents that are linear inside each voxel, and conserved, lose more than the true ones do
(Thomson's principle). The iterate's currents are first equilibrated, and whatever rounding then
leaves unconserved is taken off the total current.
"""

import numpy as np

from lddm.conduction.volumes.method import Solved
from lddm.core.arrays import Array
from lddm.core.kernels import at, kernel, scratch
from lddm.multigrid.equilibration import equilibrate, find_link


def lower_energy(solved: Solved, a: Array) -> float:
    """The true energy under a unit drop is at least this. ``a`` is `Cells.carrying`."""
    box, lattice, multigrid, u = solved.cells.box, solved.lattice, solved.multigrid, solved.u
    coarse, factors = multigrid.coarse, solved.cells.shape_factors
    residual = multigrid.restrict(u, None, -1, np.empty_like(coarse.b))
    flows = coarse.graph.starts, coarse.graph.columns, *equilibrate(coarse, residual)

    def of_window(pages: range) -> tuple[float, float, float]:
        fields = (lattice.layout.window(each, pages) for each in (a, u))
        shape = box.part(pages).shape
        return _repaired_loss(*multigrid.window(pages), *fields, shape, factors, *flows)

    work, loss, leaks = box.sum(np.sum(box.over_windows(of_window), axis=0)).tolist()
    return max(work - leaks, 0.0) ** 2 / loss if loss else 0.0


@kernel
def _repaired_loss(
    links: Array,
    member: Array,
    base: Array,
    a: Array,
    u: Array,
    shape: tuple[int, int, int],
    factors: tuple[float, float, float],
    starts: Array,
    columns: Array,
    drops: Array,
    grounds: Array,
) -> tuple[float, float, float]:
    """In a window: the repaired currents' work on the iterate, their loss, and their leaks."""
    row, size = member.shape[2], member.size
    page = member.shape[1] * row
    offset, own, steps, lines = scratch(0, 8), scratch(0, 8), scratch(0, 3), scratch(0, 3)
    plain, flow, inside = scratch(0.0, 48), scratch(0.0, 48), scratch(0.0, 64)
    left, level, total = scratch(0.0, 8), scratch(0.0, 8), scratch(0.0, 8)
    first, targets, along, to_ground = at(starts, 0), at(columns, 0), at(drops, 0), at(grounds, 0)
    for n in range(8):
        offset[n] = (n >> 2) * page + (n >> 1 & 1) * row + (n & 1)
    steps[0], steps[1], steps[2] = page, row, 1
    lines[0], lines[1], lines[2] = base.shape[1], 1, 0
    work = loss = leaks = 0.0
    for k in range((shape[0] + 1) // 2):
        for i in range(0, shape[1], 2):
            rows = at(base, (2 * k + 1) * base.shape[1] + i + 1)
            for col in range(0, shape[2], 2):
                corner = (2 * k + 1) * page + (i + 1) * row + col + 1
                free, w, v, solid = (
                    at(member, corner),
                    at(links, corner),
                    at(u, corner),
                    at(a, corner),
                )
                beyond = (
                    4 * (2 * k + 1 == shape[0]) + 2 * (i + 1 == shape[1]) + (col + 1 == shape[2])
                )
                present = 0
                for n in range(8):
                    own[n] = 0 if n & beyond else free[offset[n]]
                    present |= own[n]
                if not present:
                    continue
                for n in range(64):
                    inside[n] = 0.0
                for n in range(8):  # Outflows: the iterate's, and the coarse level's repair.
                    left[n], j, node = 0.0, offset[n], rows[0] + own[n]
                    for side in range(6 if own[n] else 0):
                        axis, way, bit = side >> 1, 2 * (side & 1) - 1, 4 >> (side >> 1)
                        step = way * steps[axis]
                        link, repair = np.float64(w[axis * size + max(step, 0) + j]), 0.0
                        if (n & bit == 0) == (way > 0) and own[n ^ bit] == own[n]:
                            inside[8 * n + (n ^ bit)] = link
                        elif link > 0 and not free[j + step]:
                            repair = to_ground[node]
                        elif link > 0:
                            target = rows[(n >> 2) * lines[0] + (n >> 1 & 1) + way * lines[axis]]
                            if target + free[j + step] != node:
                                repair = along[
                                    find_link(first, targets, node, target + free[j + step])
                                ]
                        plain[6 * n + side] = link * (v[j] - v[j + step])
                        flow[6 * n + side] = plain[6 * n + side] + link * repair
                        left[n] -= flow[6 * n + side]
                for n in range(8):  # What is left is spread inside each aggregate, by elimination.
                    total[n] = 0.0
                    for m in range(n + 1, 8):
                        total[n] += inside[8 * n + m]
                    leaks += abs(left[n]) if total[n] == 0 else 0.0
                    total[n] = 1 / total[n] if total[n] > 0 else 0.0
                    for m in range(n + 1, 8):
                        share = inside[8 * n + m] * total[n]
                        left[m] += share * left[n]
                        for other in range(8):
                            inside[8 * m + other] += share * inside[8 * n + other]
                for n in range(7, -1, -1):
                    pull = left[n]
                    for m in range(n + 1, 8):
                        pull += inside[8 * n + m] * level[m]
                    level[n] = pull * total[n]
                for n in range(8):
                    j = offset[n]
                    for axis in range(3 if own[n] and solid[j] > 0 else 0):
                        bit, at_side = 4 >> axis, 6 * n + 2 * axis
                        if own[n ^ bit] == own[n]:
                            link = np.float64(w[axis * size + offset[n | bit]])
                            flow[at_side + (n & bit == 0)] += link * (level[n] - level[n ^ bit])
                        before, after = flow[at_side], flow[at_side + 1]
                        resistance = 1 / (solid[j] * factors[axis])
                        loss += (before * before - before * after + after * after) * resistance
                        work += (before * plain[at_side] + after * plain[at_side + 1]) * resistance
    return work / 2, loss / 3, leaks
