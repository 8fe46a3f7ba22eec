"""The permeability of the smooth specimen, from the greys of its scan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import hypot, inf, log, prod, sqrt
from typing import cast

import numpy as np

from lddm.core.errors import InputError
from lddm.core.progress import begin
from lddm.core.threads import serial_blas
from lddm.geometry.level_sets import SMOOTHING, LevelSets, PhaseMap
from lddm.geometry.phase_maps import phase_map
from lddm.physics.flow import specks, stokes, work
from lddm.physics.flow.grid import LEAST_OPEN
from lddm.physics.flow.pores import Domain, Pores
from lddm.physics.flow.walls import PURE, cut_walls, pores_between
from lddm.sample.roles import cells_of
from lddm.sample.segmented import Segmented
from lddm.scan.binning import binned_scan
from lddm.scan.examination import Scan
from lddm.scan.windows import Slab
from lddm.solvers.cg import Stop
from lddm.specimen import interval
from lddm.specimen.faces import FaceValues, face_window
from lddm.specimen.features import Faces
from lddm.specimen.network import LinkNetwork, calibration_name, conditions, out_of_range
from lddm.specimen.sparse_pages import SparsePages
from lddm.specimen.values import SMOOTHED, Limits, Specimen

MODEL = "walls"
LEARNED, CUT = "learned walls", "walls between the voxels"
METHODS = (LEARNED, CUT, SMOOTHED)
LONGEST_VOXEL = 1.1
"""The network cannot tell which way across a face a wall lies, so it needs cells near to cubes."""
_TOL, _SHUT = 3e-3, 300 * LEAST_OPEN
_ABOVE_RIVALS, _ROUGHLY = 1.1, 3e-2
"""Both classical values tend to be too high, and the network learnt to add drag. So a learned value
that lies this far above both is of a shape unlike its training."""
_OF_THE_CORRECTION = {2: 1.0, 3: 0.25}
"""The share of the network's correction that is in doubt, by the number of dimensions. Along the
straight channels of an image, the classical walls may be the better ones."""
_FOR_EDGES, _MOST_FOR_EDGES = 0.6, 0.18
"""The network corrects too little for sharp edges, so more of a small correction is in doubt."""
_OF_A_CHANNEL = 1.8
"""Summing a parabola over w cells errs by up to 1 / w², and along a straight channel by the same
everywhere. The voxels make such a channel look up to a cell wider than it is."""
_USUAL_HAZE = 0.01
"""The size of the negative haze that curved walls and edges leave in a solid, which is kept."""
_ENOUGH_ACROSS, _MOST_BINNED, _NOISY = 4, 3, 0.04
_WALL = 9.0
"""The drag on a face that is as good as shut."""
_LIMITS = Limits(
    0.25,
    0.9,
    "its throats are too narrow for the scan, its pores hold matter that is finer than a cell, "
    "or its greys are noisy, or not those of pure phases",
)


@dataclass(frozen=True)
class Measurement:
    domain: Domain
    axes: tuple[int, ...]
    """0 for x, 1 for y and 2 for z."""
    stop: Stop
    links: LinkNetwork
    network: bool = True
    smooth_labels: bool = True
    on_voxels: Mapping[int, float] = field(default_factory=dict)
    """K by axis, in the square of the unit of the cells' sides."""
    throat: float = 0.0
    """The cells across the throats that carry that flow, along the axis where they are fewest."""

    def of(self, sample: Segmented, pores: Sequence[float]) -> Specimen:
        """Its fractions are those of the solid, 0, and of the pores, 1."""
        if any(each.effect == "withheld" for each in sample.findings):
            return Specimen()
        try:
            phases = self._phases(sample, pores)
        except InputError as error:  # Every rank has decided this from the same numbers.
            return Specimen.absent(str(error))
        is_pore = [label in pores for label in phases.labels] if phases.scan else [False, True]
        with serial_blas():
            specimen = self._solve(phases, is_pore)
            binned = self._binned(phases, is_pore) if _widest(specimen) > _LIMITS.wide else None
        is_whole = binned and binned.k.keys() >= specimen.k.keys()
        if not (binned and is_whole and _widest(binned) < _widest(specimen)):
            return specimen
        return replace(binned, fractions=specimen.fractions, fraction_error=specimen.fraction_error)

    def _binned(self, phases: PhaseMap, is_pore: list[bool]) -> Specimen | None:
        """In a wide pore, noise passes for specks that drag. Coarser cells average it away."""
        domain, factor = self.domain, min(int(self.throat // _ENOUGH_ACROSS), _MOST_BINNED)
        if not phases.scan or factor < 2:
            return None
        if (fit := phases.scan.calibration).noise * fit.grain < _NOISY * fit.contrast:
            return None  # Any specks are real, and binning would only hide them.
        thinnest = min(domain.ranks.each(domain.own_shape[0]).min(), *domain.own_shape)
        breaks_a_period = domain.sides == "periodic" and any(k % factor for k in phases.slab.shape)
        if thinnest < 2 * factor or breaks_a_period:
            return None
        try:
            scan = binned_scan(phases.scan, factor)
        except InputError:
            return None
        if any(each.effect == "withheld" for each in scan.findings):
            return None
        sides = tuple(factor * side for side in domain.pixel_size)
        coarse = replace(domain, own_shape=scan.greys.values.shape, pixel_size=sides)
        how = replace(self, domain=coarse, throat=self.throat / factor)
        specimen = how._solve(PhaseMap(scan.greys, phases.labels, scan), is_pore)
        # A mask fills a slightly different share of the coarse box.
        fine, binned = (each.count / prod(each.shape) for each in (phases.slab, scan.greys))
        specimen.notices.append(f"the scan is binned by {factor} for the specimen's K, to quiet it")
        return specimen.times(fine / binned)

    def _phases(self, sample: Segmented, pores: Sequence[float]) -> PhaseMap:
        has_greys = sample.greys is not None and not sample.calibration.is_segmented
        if has_greys or not self.smooth_labels:
            return phase_map(sample, self.domain.ranks, by_labels=False)[0]
        is_pore = cells_of(sample, pores).view(np.uint8)
        return PhaseMap(Slab.of(is_pore, sample.mask, self.domain.ranks), (0, 1))

    def _solve(self, phases: PhaseMap, is_pore: list[bool]) -> Specimen:
        domain, scan, specimen = self.domain, phases.scan, Specimen()
        method = SMOOTHED if scan is None else LEARNED if self.network else CUT
        if scan and self.network and (why := _out_of_range(scan, domain)):
            method = CUT
            specimen.notices.append(f"the specimen's value is from {CUT}, since {why}")
        begin("finding the specimen's walls", work.WALLS * prod(domain.shape))
        walls, fractions, drag = self._walls(phases, is_pore, method == LEARNED)
        porosity = float(np.dot(fractions, is_pore))
        pores, converged = pores_between(walls, domain), True
        cut: Pores | None = None
        for axis in self.axes:
            name, wanted = f"k{'xyz'[axis]}", pores.percolating(along := domain.axes[axis])
            begin(f"solving for the specimen's {name}", work.SPECIMEN_SOLVE * prod(domain.shape))
            flow = (
                stokes.solve(pores, along, wanted, replace(self.stop, tol=_TOL))
                if pores.count(wanted)
                else None
            )
            if flow is None or flow.permeability < _SHUT * domain.side**2:
                specimen.enter(axis, 0, 0, _LIMITS, scan is not None)
                continue
            k, (sensitivity, in_specks) = flow.permeability, _sensitivity(flow, walls)
            converged &= flow.outcome.converged
            del flow
            surface = porosity * sensitivity.opening / 3
            terms = specimen.terms[axis] = interval.terms(sensitivity, scan, surface) | {
                "specks": in_specks
            }
            width = interval.half_width(
                self.links.intervals[calibration_name(method, domain.ndim)], terms
            )
            if scan:
                width = interval.widened(
                    width, sensitivity, scan, min(porosity, 1 - porosity) / 1.5
                )
                width = hypot(width, specks.half_width(drag, k / domain.side**2, porosity))
            if method == LEARNED:
                cut = cut or pores_between(self._walls(phases, is_pore, False)[0], domain)
                rivals = self._roughly(cut, along), self.on_voxels.get(axis)
                width = hypot(width, _doubt(k, *rivals, domain.ndim))
            if domain.ndim == 2 and self.throat:
                width = hypot(width, _OF_A_CHANNEL / self.throat**2)
            specimen.enter(axis, k, width, _LIMITS, scan is not None)
        return replace(
            specimen,
            fractions={0: 1 - porosity, 1: porosity},
            fraction_error=interval.of_a_fraction(scan, fractions) if scan else None,
            method=method,
            converged=converged,
        )

    def _roughly(self, pores: Pores, along: int) -> float:
        if not pores.count(wanted := pores.percolating(along)):
            return 0.0
        return stokes.solve(pores, along, wanted, replace(self.stop, tol=_ROUGHLY)).permeability

    def _walls(
        self, phases: PhaseMap, is_pore: list[bool], is_learned: bool
    ) -> tuple[FaceValues, list[float], float]:
        """Also each phase's share of the box, and the mean drag of faint specks in a cell."""
        domain, box = self.domain, self.domain.box
        faces, volumes = SparsePages(box), np.zeros(len(is_pore))
        # The shares of three phases are clipped, which leaves the specks no pits to compare with.
        scan = phases.scan if len(is_pore) == 2 else None
        counts = []
        for fields in phases.windows(box.periodic[0]):
            part = box.part(fields.pages)
            window, level_set = part.zeros(np.float32, 3), _pores_level_set(fields, is_pore)
            seen = [k[0] if is_pore[1] else 1 - k[0] for k in (fields.shares, fields.smooth)]
            for axis, along in enumerate(domain.axes[::-1]):
                if is_learned and phases.scan:
                    shared = _conditions(phases.scan, int(is_pore[1]), domain.ndim, axis)
                    openness = self.links.links(
                        Faces.of(seen[0], seen[1], along, PURE), shared, 0, domain.ndim
                    )
                else:
                    openness = cut_walls(level_set, along, domain)
                window[face_window(along, part.shape)] = fields.masked(openness, along)
            faces.store(fields.pages, window)
            volumes += fields.volumes()
            if scan:
                counts.append(specks.peaks_and_pits(1 - seen[1], domain.axes))
        cells, drag = prod(domain.shape), 0.0
        if scan:
            variance = float(np.mean(scan.calibration.variance)) + SMOOTHING
            drag = specks.total_drag(box.sum(np.sum(counts, axis=0)), variance, domain.ndim)
        return FaceValues(faces, (0.0, 1.0)), (box.sum(volumes) / cells).tolist(), drag / cells


def _conditions(scan: Scan, pore: int, ndim: int, axis: int) -> np.ndarray:
    """With only the haze that is matter in the pores.

    The scan's model misplaces a flat wall that follows the grid. That shows as haze in the pores
    and as a negative one in the solid, which no specimen has, and the network would add its drag.
    """
    haze = list(scan.calibration.haze)
    misplaced = max(min(haze[pore], -haze[1 - pore] - _USUAL_HAZE), 0)
    haze[pore] -= misplaced
    haze[1 - pore] += misplaced
    fit = replace(scan.calibration, haze=(haze[0], haze[1]))
    return conditions(replace(scan, calibration=fit), pore, 0, (1.0,) * ndim, axis)


def _doubt(learned: float, cut: float, plain: float | None, ndim: int) -> float:
    """What the learned K's distance from its classical rivals adds to the half-width."""
    if plain is not None and learned > _ABOVE_RIVALS * (rival := max(plain, cut)) > 0:
        return 2 * log(learned / rival)
    correction = abs(log(learned / cut)) if cut > 0 else 0.0
    return max(_OF_THE_CORRECTION[ndim] * correction, min(_FOR_EDGES * correction, _MOST_FOR_EDGES))


def _widest(specimen: Specimen) -> float:
    """The largest half-width of the intervals, in the logarithm. A withheld one is infinite."""
    if specimen.findings:
        return inf
    return max((log(high / low) / 2 for low, high in specimen.intervals.values()), default=0)


def _out_of_range(scan: Scan, domain: Domain) -> str:
    if max(domain.pixel_size) > LONGEST_VOXEL * min(domain.pixel_size):
        return "the cells are anisotropic"
    return out_of_range(scan, 1, (0,))


def _pores_level_set(fields: LevelSets, is_pore: list[bool]) -> np.ndarray:
    if len(is_pore) == 2:
        return fields.level_sets[0] if is_pore[1] else -fields.level_sets[0]
    solids = [each for each, is_open in zip(fields.level_sets, is_pore, strict=True) if not is_open]
    own = [each for each, is_open in zip(fields.level_sets, is_pore, strict=True) if is_open]
    return own[0] if len(own) == 1 else -np.max(solids, axis=0)


def _sensitivity(flow: stokes.Flow, walls: FaceValues) -> tuple[interval.Sensitivity, float]:
    """Moving the walls changes K about twice as much as the dissipation in their drag.

    Also the share of the dissipation in drag that has no wall near it. That is from specks finer
    than a cell, whose size the scan cannot tell.
    """
    grid, box = flow.grid, flow.grid.domain.box
    unwalled = (k.free & (cast(np.ndarray, k.ground) < _WALL) for k in grid.viscous)
    is_open = np.array([grid.layout.exchange(each) for each in unwalled])

    def of_window(pages: range) -> tuple[float, float, float]:
        is_clear = grid.window(is_open, pages)
        for axis in grid.domain.axes:
            is_clear = is_clear & np.roll(is_clear, 1, axis + 1) & np.roll(is_clear, -1, axis + 1)
        openness, u, is_clear = map(
            box.part(pages).inner, (walls.window(pages), flow.faces(pages), is_clear)
        )
        drags = (openness > 0) & (openness < 1)
        lost = (u[drags] ** 2 * (1 / openness[drags] - 1)).astype(float)
        return float(lost.sum()), float(lost @ lost), float(lost @ is_clear[drags])

    first, second, specks = box.sum(np.sum(box.over_windows(of_window), axis=0)).tolist()
    total = flow.outcome.functional / 2
    return interval.Sensitivity(first / total, sqrt(second) / total, 0.0, 0.0), specks / total
