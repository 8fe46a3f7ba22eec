"""The specimen's k along each axis: choosing its links, solving, and saying what is in doubt."""

from dataclasses import dataclass, replace
from math import inf, prod

import numpy as np

from lddm.core import memory
from lddm.core.errors import InputError
from lddm.core.progress import begin
from lddm.core.threads import serial_blas
from lddm.geometry.level_sets import PhaseMap
from lddm.geometry.phase_maps import phase_map
from lddm.physics.conduction import work
from lddm.physics.conduction.problem.definition import Problem
from lddm.physics.conduction.problem.experiments import with_sides
from lddm.physics.conduction.specimen.conductances import solve_on_faces
from lddm.physics.conduction.specimen.reconstruction import reconstruct
from lddm.physics.conduction.specimen.sensitivity import sensitivity_of
from lddm.physics.conduction.volumes.cells import Cells
from lddm.physics.conduction.volumes.method import bytes_needed, precision
from lddm.sample.segmented import Segmented
from lddm.solvers.cg import Stop
from lddm.specimen import interval
from lddm.specimen.network import LinkNetwork, calibration_name, out_of_range
from lddm.specimen.values import SMOOTHED, Limits, Specimen

LEARNED, CUT = "learned links", "cut cells"
_MOST_CONTRAST, _TOL = 1e8, 2e-2
_LIMITS = Limits(
    0.12, 0.6, "too much of it is finer than a cell, or its greys are not those of pure phases"
)
_BYTES_A_VOXEL, _WIDENED = 15, 1.3
"""Beside the solve, for each voxel that takes part; and how many do, for each that conducts."""


@dataclass(frozen=True)
class Measurement:
    sides: str
    axes: tuple[int, ...]
    stop: Stop
    links: LinkNetwork
    network: bool = True
    smooth_labels: bool = True

    def of(self, sample: Segmented, problem: Problem) -> Specimen:
        """``problem`` is the sample's. What cannot be had is left out, and never raised."""
        if any(each.effect == "withheld" for each in sample.findings):
            return Specimen()
        size, share = problem.voxels.codes.size, _WIDENED * problem.voxels.conducting_share()
        needed = bytes_needed(size, precision(problem.size, _TOL), share=min(1, share))
        needed += int(size * (1 + _BYTES_A_VOXEL * min(1, share)))
        if problem.ranks.sum(needed > memory.available(problem.ranks.sharers)):
            return Specimen.absent(f"it needs about {memory.formatted(needed)} of memory")
        try:
            phases, conductivities = self._phases(sample, problem)
        except InputError as error:  # Every rank has decided this from the same numbers.
            return Specimen.absent(str(error))
        try:
            with serial_blas():
                return self._solve(problem, phases, conductivities)
        except MemoryError:
            if problem.ranks.size > 1:
                raise
            return Specimen.absent("there is not enough memory")

    def _phases(self, sample: Segmented, problem: Problem) -> tuple[PhaseMap, dict[float, float]]:
        if problem.is_tensor:
            raise InputError("its conductivities are matrices")
        if problem.voxels.interfaces and problem.voxels.interfaces.largest:
            raise InputError("its links are not trained for a resistance at `interfaces`")
        phases, conductivities = phase_map(sample, problem.ranks, self.smooth_labels)
        if not (conducting := [a for a in conductivities.values() if a]):
            raise InputError("nothing in it conducts")
        if len(conductivities) > 2 and max(conducting) > _MOST_CONTRAST * min(conducting):
            raise InputError(f"its conductivities span more than {_MOST_CONTRAST:.0e}")
        return phases, conductivities

    def _solve(self, problem: Problem, phases: PhaseMap, given: dict[float, float]) -> Specimen:
        scan, largest = phases.scan, max(given.values())
        relative = tuple(a / largest for a in given.values())
        method = SMOOTHED if scan is None else LEARNED if self.network else CUT
        specimen = Specimen(conductivities=given)
        if scan and self.network and (why := out_of_range(scan, problem.aspect, relative)):
            method = CUT
            specimen.notices.append(f"the specimen's value is from cut cells, since {why}")
        # Beyond this contrast k is proportional to one of the two conductivities.
        raised = max(poorest := min(a for a in relative if a), 1 / _MOST_CONTRAST)
        held, links = tuple(a and max(a, raised) for a in relative), self.links
        cells = Cells(with_sides(problem, self.sides, 0), np.float32)
        begin("finding the specimen's faces", work.LINKS * problem.size)
        built = reconstruct(cells, phases, held, links if method == LEARNED else None)
        surface = built.surface_area * prod(problem.spacing) ** (1 / problem.ndim)
        error = interval.of_a_fraction(scan, built.fractions) if scan else None
        in_parallel = float(np.dot([*given.values()], built.fractions))
        most = (
            in_parallel,
            inf if error is None else in_parallel + error * np.ptp([*given.values()]),
        )
        stop, converged = replace(self.stop, tol=_TOL), True
        for axis, solved in solve_on_faces(
            built.conductances, problem, self.sides, self.axes, stop
        ):
            k, converged = largest * solved.conductivity, converged and solved.outcome.converged
            sensitivity = sensitivity_of(solved, built.conductances)
            del solved
            if sensitivity.in_weakest > 0.5:
                k *= 0 if min(relative) == 0 and raised == 1 else poorest / raised
            terms = specimen.terms[axis] = interval.terms(sensitivity, scan, surface)
            width = interval.half_width(
                links.intervals[calibration_name(method, problem.ndim)], terms
            )
            if scan:
                width = interval.widened(width, sensitivity, scan, min(built.fractions))
            if method != LEARNED:
                width = interval.enlarged(width, sensitivity, surface, 1 / poorest)
            specimen.enter(axis, k, width, _LIMITS, scan is not None, most)
        fractions = dict(sorted(zip(given, built.fractions, strict=True)))
        area = built.surface_area
        return replace(
            specimen,
            fractions=fractions,
            fraction_error=error,
            surface_area=area,
            area_interval=interval.of_an_area(scan, area) if scan else None,
            method=method,
            converged=converged,
        )
