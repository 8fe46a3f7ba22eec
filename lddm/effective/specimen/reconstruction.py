"""From a sample's greys or labels to the specimen's faces, phase fractions and surface."""

from dataclasses import dataclass
from math import prod

import numpy as np

from lddm.core.arrays import Array
from lddm.effective.specimen import morphology
from lddm.effective.specimen.conductances import Conductances, face_window
from lddm.effective.specimen.cut_cells import HALO, cut_links, lifted
from lddm.effective.specimen.features import SMOOTHING, Faces
from lddm.effective.specimen.network import LinkNetwork, conditions
from lddm.effective.specimen.sparse_pages import SparsePages
from lddm.scan.examination import Scan
from lddm.scan.filters import blurred, sharpened
from lddm.scan.windows import FILL_REACH, Slab, Window
from lddm.volumes.cells import Cells

_LABEL_VARIANCE = 0.22
"""That of a sampled Gaussian of half a cell."""
_FILTER_REACH, _MORE_FOR_MANY = 3, 3


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of the specimen. Phases go from the darkest, or by label."""

    values: Array
    """This rank's greys, or its labels if there is no ``scan``."""
    labels: tuple[float, ...]
    conductivities: tuple[float, ...]
    """Over the largest."""
    scan: Scan | None


@dataclass(frozen=True, eq=False)
class Reconstruction:
    conductances: Conductances
    fractions: list[float]
    surface_area: float


def reconstruct(cells: Cells, evidence: Evidence, network: LinkNetwork | None) -> Reconstruction:
    """By cut cells, unless there is a ``network``."""
    problem, box, count = cells.problem, cells.box, len(evidence.labels)
    halo = HALO + _FILTER_REACH + _MORE_FOR_MANY * (count > 2)
    halo += FILL_REACH * bool(box.sum(problem.mask is not None))
    faces, totals = SparsePages(box), np.zeros(count + 1)
    for window in Slab.of(evidence.values, problem.mask, box.ranks).windows(halo, box.periodic[0]):
        fields = _Fields(window, evidence)
        part = box.part(pages := range(box.shape[0])[window.pages])
        found = part.zeros(np.float32, 3)
        for axis, along in enumerate(cells.axes):
            if network:
                links = fields.learned_links(network, problem.spacing, axis, along)
            else:
                links = cut_links(fields.level_sets, evidence.conductivities, along)
            found[face_window(along, part.shape)] = fields.masked(links, along)
        faces.store(pages, found)
        totals += *fields.volumes(), fields.area(cells)
    *volumes, area = (box.sum(totals) / problem.size).tolist()
    insulator = [0.0] * bool(box.sum(problem.mask is not None))
    phases = tuple(sorted({*evidence.conductivities, *insulator}))
    spacing = prod(problem.spacing)
    return Reconstruction(Conductances(faces, phases), volumes, area / spacing)


class _Fields:
    """One window's phases, as volumes with a halo. Of two phases, only the second is held."""

    def __init__(self, window: Window, evidence: Evidence) -> None:
        self._window, self._evidence = window, evidence
        if evidence.scan:
            scan = evidence.scan.calibration
            shares, self._noise = evidence.scan.shares(window), scan.noise / scan.contrast
            denoising = min(0.4, 0.05 + 3 * self._noise)
            variance = np.minimum(scan.variance, 1) + denoising
            level_sets = [sharpened(blurred(each, denoising), variance) for each in shares]
            # Sharpening undoes two thirds of the shift, and none beyond the variance it is given.
            self._shrinking = float(
                np.mean(2 * (np.add(scan.variance, denoising) - 2 * variance / 3))
            )
        else:
            wanted = evidence.labels[len(evidence.labels) == 2 :]
            shares = [
                window.filled((window.values == label).astype(np.float32)) for label in wanted
            ]
            level_sets, self._noise = [blurred(each, _LABEL_VARIANCE) for each in shares], 0.0
            self._shrinking = 0.0  # The staircase adds as much as its smoothing takes.
        if len(shares) > 1:  # Where three phases meet, none may reach a half.
            first, second = np.sort(level_sets, axis=0)[:-3:-1]
            level_sets = [0.5 + (f - np.where(f == first, second, first)) / 2 for f in level_sets]
        self._shares = [self._volume(each) for each in shares]
        self._smooth = [self._volume(blurred(each, SMOOTHING)) for each in shares]
        self.level_sets = [self._volume(each - np.float32(0.5)) for each in level_sets]
        self._inside = None if window.inside is None else self._volume(window.inside)

    def learned_links(
        self, network: LinkNetwork, spacing: tuple[float, ...], axis: int, along: int
    ) -> Array:
        (first, second), scan = self._evidence.conductivities, self._evidence.scan
        assert scan
        good, poorer, fields = int(second > first), min(first, second), self._shares + self._smooth
        shares, smooth = fields if good else [1 - each for each in fields]
        shared = conditions(scan, good, poorer, spacing, axis)
        return network.links(Faces.of(shares, smooth, along), shared, poorer, len(spacing))

    def masked(self, links: Array, axis: int) -> Array:
        if self._inside is None:
            return links
        for shift in (0, 1):
            starts = [HALO - shift * (k == axis) for k in range(3)]
            ends = zip(starts, links.shape, strict=True)
            links = links * self._inside[tuple(slice(start, start + side) for start, side in ends)]
        return links

    def volumes(self) -> list[float]:
        own, inside = (slice(HALO, -HALO),) * 3, self._inside
        found = [
            morphology.volume(shares, smooth, self._noise, inside)
            for shares, smooth in zip(self._shares, self._smooth, strict=True)
        ]
        total = self._shares[0][own].size if inside is None else np.count_nonzero(inside[own])
        return [total - found[0], *found] if len(self._evidence.labels) == 2 else found

    def area(self, cells: Cells) -> float:
        box, whole = cells.box, cells.lifted(cells.problem.shape, 1)
        weights = [morphology.line_weights(*each) for each in zip(whole, box.periodic, strict=True)]
        weights[0] = weights[0][box.first_page :][self._window.pages]
        inside = np.ones(self._shares[0].shape, bool) if self._inside is None else self._inside
        spacing = cells.lifted(cells.problem.spacing, 1.0)
        areas = [
            morphology.area(level_set, smooth, inside, weights, spacing, self._shrinking)
            for level_set, smooth in zip(self.level_sets, self._smooth, strict=True)
        ]
        return sum(areas) / min(2, len(areas))  # Each interface has two sides.

    def _volume(self, field: Array) -> Array:
        return np.ascontiguousarray(lifted(self._window.trimmed(field, HALO)))
