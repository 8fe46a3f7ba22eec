"""The specimen's k along each axis: choosing its links, solving, and saying what is in doubt."""

from dataclasses import dataclass, field, replace
from math import exp, log, prod
from typing import Any

import numpy as np

from lddm.core import memory
from lddm.core.cg import Stop
from lddm.core.errors import InputError
from lddm.core.progress import begin
from lddm.core.threads import serial_blas
from lddm.effective import work
from lddm.effective.loads import with_sides
from lddm.effective.on_volumes import conductivity
from lddm.effective.result import NAMES, Conductivity, Request
from lddm.effective.specimen import interval
from lddm.effective.specimen.network import LinkNetwork, calibration_name, out_of_range
from lddm.effective.specimen.reconstruction import Evidence, reconstruct
from lddm.problem.definition import Problem
from lddm.sample.sample import Sample, scan_of
from lddm.sample.voxels import distinct
from lddm.scan.findings import Finding
from lddm.volumes.cells import Cells
from lddm.volumes.method import bytes_needed, precision

LEARNED, CUT, SMOOTHED = "learned links", "cut cells", "smoothed labels"
_MOST_PHASES, _MOST_CONTRAST, _TOL = 8, 1e8, 1e-2
_WIDE, _TOO_WIDE = 0.12, 0.6
"""Half-widths of the interval, in the logarithm of k."""
_BYTES_A_VOXEL, _WIDENED = 15, 1.3
"""Beside the solve, for each voxel that takes part; and how many do, for each that conducts."""


@dataclass(frozen=True)
class Specimen:
    """By axis. One that is missing has no value, and a notice says why."""

    k: dict[int, float] = field(default_factory=dict)
    intervals: dict[int, tuple[float, float]] = field(default_factory=dict)
    terms: dict[int, list[float]] = field(default_factory=dict)
    """What each interval was found from."""
    fractions: dict[float, float] | None = None
    conductivities: dict[float, float] | None = None
    surface_area: float | None = None
    method: str | None = None
    converged: bool = True
    notices: list[str] = field(default_factory=list)
    findings: tuple[Finding, ...] = ()
    """Beyond those of the scan."""

    def added_to(self, result: Conductivity, axes: tuple[int, ...]) -> Conductivity:
        def named(found: dict[int, Any]) -> dict[str, Any]:
            return {NAMES[axis]: found.get(axis) for axis in axes}

        result = replace(
            result,
            converged=result.converged and self.converged,
            specimen=named(self.k),
            specimen_interval=named(self.intervals),
            specimen_fractions=self.fractions,
            surface_area=self.surface_area,
            specimen_method=self.method,
        )
        conducting = {label: a for label, a in (self.conductivities or {}).items() if a}
        if not self.fractions or len(set(conducting.values())) != 1:
            return result
        a, fraction = max(conducting.values()), sum(self.fractions[label] for label in conducting)
        mean, spans = a * fraction, self.intervals.items()
        exponents = {i: log(k / a) / log(fraction) for i, k in self.k.items() if 0 < fraction < 1}
        return replace(
            result,
            tortuosity_specimen=named({axis: mean / k for axis, k in self.k.items()}),
            tortuosity_specimen_interval=named(
                {i: (mean / high, mean / low) for i, (low, high) in spans}
            ),
            bruggeman_exponent=named(exponents),
        )


def measure(
    sample: Sample,
    problem: Problem,
    request: Request,
    stop: Stop,
    links: LinkNetwork,
    network: bool,
    smooth_labels: bool,
) -> Specimen:
    """``problem`` is the sample's. What cannot be had is left out, and never raised."""
    if any(each.effect == "withheld" for each in sample.findings):
        return Specimen()
    dtype = precision(problem.size, _TOL)
    size, share = problem.voxels.codes.size, min(1, _WIDENED * problem.voxels.conducting_share())
    needed = bytes_needed(size, dtype, share=share) + size * (1 + _BYTES_A_VOXEL * share)
    if problem.ranks.sum(needed > memory.available(problem.ranks.sharers)):
        return _none(f"it needs about {needed / 2**30:.1f} GiB of memory")
    try:
        evidence, largest = _evidence(sample, problem, smooth_labels)
    except InputError as error:  # Every rank has decided this from the same numbers.
        return _none(str(error))
    try:
        with serial_blas():
            found = _solve(problem, evidence, request, replace(stop, tol=_TOL), links, network)
    except MemoryError:
        if problem.ranks.size > 1:
            raise
        return _none("there is not enough memory")
    return replace(
        found,
        k={axis: largest * k for axis, k in found.k.items()},
        intervals={
            axis: (largest * low, largest * high) for axis, (low, high) in found.intervals.items()
        },
        conductivities={
            k: largest * a for k, a in zip(evidence.labels, evidence.conductivities, strict=True)
        },
    )


def _none(reason: str) -> Specimen:
    return Specimen(notices=[f"there is no value for the specimen: {reason}"])


def _evidence(sample: Sample, problem: Problem, smooth_labels: bool) -> tuple[Evidence, float]:
    if problem.is_tensor:
        raise InputError("its conductivities are matrices")
    scan = None if sample.greys is None else scan_of(sample)
    if scan and not scan.calibration.is_segmented:
        values, phases = scan.greys.values, sample.phases_by_grey
    elif not smooth_labels:
        raise InputError(
            "it is segmented already; give the scan, or smooth it with `specimen=True`"
        )
    elif sample.labels is not None and sample.phases is not None:
        told = problem.ranks.tell(list(sample.phases.items()))
        values, scan, phases = (
            sample.labels,
            None,
            dict(sorted(p for each in told for p in map(tuple, each))),
        )
    else:
        values, scan = problem.voxels.codes, None
        many = problem.phases is None
        told = problem.ranks.tell(
            list(range(_MOST_PHASES + 1)) if many else distinct(values).tolist()
        )
        phases = {value: value for value in sorted({value for each in told for value in each})}
    if len(phases) > _MOST_PHASES:
        raise InputError(f"it has more than {_MOST_PHASES} phases")
    if not (largest := max(phases.values())):
        raise InputError("nothing in it conducts")
    if len(phases) > 2 and largest > _MOST_CONTRAST * min(a for a in phases.values() if a):
        raise InputError(f"its conductivities span more than {_MOST_CONTRAST:.0e}")
    return Evidence(
        values, tuple(phases), tuple(a / largest for a in phases.values()), scan
    ), largest


def _solve(
    problem: Problem,
    evidence: Evidence,
    request: Request,
    stop: Stop,
    links: LinkNetwork,
    network: bool,
) -> Specimen:
    scan, notices, poorest = evidence.scan, [], min(a for a in evidence.conductivities if a)
    method = SMOOTHED if scan is None else LEARNED if network else CUT
    findings, fit = [], scan and scan.calibration
    if fit and network and (reason := out_of_range(fit, problem.aspect, evidence.conductivities)):
        method, notices = CUT, [f"the specimen's value is from cut cells, since {reason}"]
    # Beyond this contrast k is proportional to one of the two conductivities.
    raised = max(poorest, 1 / _MOST_CONTRAST)
    held = replace(
        evidence, conductivities=tuple(a and max(a, raised) for a in evidence.conductivities)
    )
    cells = Cells(with_sides(problem, request.sides, 0), np.float32)
    begin("finding the specimen's faces", work.LINKS * problem.size)
    built = reconstruct(cells, held, links if method == LEARNED else None)
    cell = prod(problem.spacing) ** (1 / problem.ndim)
    k, intervals, terms, converged = {}, {}, {}, True
    for axis, solved in built.conductances.solves(problem, request.sides, request.axes, stop):
        value, sensitivity = (
            conductivity(solved),
            interval.Sensitivity.of(solved, built.conductances),
        )
        converged &= solved.outcome.converged
        del solved
        if sensitivity.in_weakest > 0.5:
            value *= 0 if min(evidence.conductivities) == 0 and raised == 1 else poorest / raised
        terms[axis] = interval.terms(sensitivity, scan, built.surface_area * cell)
        width = interval.half_width(
            links.intervals[calibration_name(method, problem.ndim)], terms[axis]
        )
        width = interval.widened(width, sensitivity, scan, min(built.fractions)) if scan else width
        if method != LEARNED:
            width = interval.enlarged(width, sensitivity, built.surface_area * cell, 1 / poorest)
        if (doubt := _doubt(NAMES[axis], value, width)) and scan and value and width > _TOO_WIDE:
            findings.append(Finding("resolution", "withheld", f"{doubt}. Scan it more finely"))
        elif doubt:
            notices.append(doubt)
        if value and width <= _TOO_WIDE:
            k[axis], intervals[axis] = value, (value * exp(-width), value * exp(width))
    fractions = dict(sorted(zip(evidence.labels, built.fractions, strict=True)))
    return Specimen(
        k,
        intervals,
        terms,
        fractions,
        None,
        built.surface_area,
        method,
        converged,
        notices,
        tuple(findings),
    )


def _doubt(name: str, k: float, width: float) -> str:
    if not k:
        return f"the specimen has no {name}: if any path crosses it, the scan does not show it"
    why = "too much of it is finer than a cell, or its greys are not those of pure phases"
    if width > _TOO_WIDE:
        return f"the specimen has no {name}: {why}"
    return f"the specimen's {name} has a wide interval: {why}" if width > _WIDE else ""


def describe_greys(sample: Sample) -> dict[str, Any] | None:
    """`lddm.Conductivity.greys`."""
    try:
        scan, labels = sample.calibration, sample.phases_by_grey
    except InputError:
        return None
    levels = dict(sorted(zip(labels, scan.levels, strict=True)))
    return {
        "levels": levels,
        "threshold": sample.threshold,
        "noise": scan.noise,
        "blur": scan.blur[::-1],
    }
