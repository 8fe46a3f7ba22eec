"""`evolve`: checking its arguments, and giving the field at one time after another."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lddm.core import memory
from lddm.core.arrays import Array, guarding_range, real_array, require_finite
from lddm.core.errors import InputError, OptionWarning
from lddm.physics.conduction.methods import choose_scheme
from lddm.physics.conduction.nonlinear import Law
from lddm.physics.conduction.problem.conditions import edges_of, has_conditions, with_conditions
from lddm.physics.conduction.problem.definition import Problem, define
from lddm.physics.conduction.problem.load import FieldLike, Load, at_centres
from lddm.physics.conduction.transient.history import History
from lddm.physics.conduction.transient.stepping import NotSettledError, Stepper
from lddm.physics.conduction.transient.volumes import VolumeStages
from lddm.physics.conduction.volumes.fields import Fields
from lddm.physics.conduction.volumes.method import require_memory
from lddm.sample.by_phase import ByPhase
from lddm.sample.sample import PixelSize, Sample
from lddm.sample.segmented import as_sample
from lddm.solvers.cg import Stop

_MOST_DIFFUSIVITY = 1e-2
"""In square metres a second. No gas or solid at room temperature reaches it."""
_LEAST_TOL, _MOST_TIMES = 1e-8, 100_000


@dataclass(frozen=True)
class Frame:
    time: float
    fields: Fields
    mean: float
    face_fluxes: dict[str, float]
    steps: int


def evolve(
    a: ArrayLike | Sample,
    g: FieldLike | None = None,
    *,
    initial: FieldLike = 0.0,
    times: ArrayLike,
    capacity: FieldLike | None = None,
    tol: float = 1e-3,
    law: Law | None = None,
    mask: ArrayLike | None = None,
    edges: Mapping[str, str] | None = None,
    pixel_size: PixelSize = 1.0,
    source: FieldLike | None = None,
    jump: tuple[float, ...] = (0.0, 0.0),
    max_iterations: int = 500,
    progress: Callable[[int, float], None] | None = None,
    scheme: str | None = None,
    method: str = "auto",
) -> History:
    """Solve ``capacity du/dt = div(a grad u) + source`` from time 0, by finite volumes.

    The boundary and the source do not change with time. Other arguments are those of `solve`.

    Parameters
    ----------
    g : as for `solve`. A side that neither a mapping nor ``edges`` names is sealed.
    initial : u at time 0: a number, a value for each cell, or a function of (x, y[, z]).
    times : rising times at which u is wanted.
    capacity : as ``initial``, and positive. By default it is the `Sample`'s ``capacities``, or 1.
        With a unit of length it is in SI, and times are in seconds.
    tol : the largest error in u at those times, over the range that u has covered by then.
    max_iterations : of each linear solve.
    progress : called with the steps so far, at each of the ``times``.
    """
    sample = as_sample(a, mask, pixel_size)
    sample.segmentation.warn()
    choose_scheme(sample.voxels.shape, scheme, method, "steps in time")
    wanted, g = check_times(times), {} if g is None else g
    if has_conditions(g) or isinstance(g, Mapping):
        edges = edges_of(g, edges, len(sample.shape))  # type: ignore[arg-type]
    count = prod(sample.shape)
    memory.require_bytes(8 * count * len(wanted), f"{len(wanted)} fields of {count:,} cells")
    problem = define(sample, None, edges)
    stop = Stop.checked(tol, max_iterations, None)
    load, u, told = Load(g, source, jump), None, []
    for k, frame in enumerate(
        frames(problem, ByPhase.of(sample), load, initial, capacity, law, wanted, stop)
    ):
        u = np.empty((len(wanted), *sample.shape), frame.fields.dtype) if u is None else u
        u[k] = frame.fields.whole_u()
        told.append((frame.mean, frame.face_fluxes))
        if progress:
            progress(frame.steps, frame.time)
    assert u is not None
    fluxes = {side: np.array([each[side] for _, each in told]) for side in frame.face_fluxes}
    return History(wanted, u, np.array([mean for mean, _ in told]), fluxes, frame.steps)


def check_times(times: ArrayLike) -> Array:
    instants = np.array(real_array("`times`", times), ndmin=1)
    if instants.ndim > 1 or not 0 < instants.size <= _MOST_TIMES:
        raise InputError(f"`times` must be a list of 1 to {_MOST_TIMES:,} numbers")
    if not (
        np.isfinite(instants).all()
        and instants[0] >= 0 < instants[-1]
        and (np.diff(instants) > 0).all()
    ):
        raise InputError("`times` must be finite and rising, from 0 or later, and end after 0")
    return instants


def frames(
    problem: Problem,
    by_phase: ByPhase,
    load: Load,
    initial: FieldLike,
    capacity: FieldLike | None,
    law: Law | None,
    times: Array,
    stop: Stop,
) -> Iterator[Frame]:
    """Each frame's fields can be read until the next is asked for."""
    if stop.tol < _LEAST_TOL:
        raise InputError(f"tol is {stop.tol:g}; steps in time take {_LEAST_TOL:g} or more")
    require_memory(problem.size, np.float32, 2, share=problem.voxels.conducting_share())
    if not (conducts := problem.voxels.values(np.float64) > 0).any():
        raise InputError("no cell conducts")
    first = _in_conductors("initial", initial, problem, conducts, -np.inf)
    lacks_capacity = by_phase.metre != 1 and capacity is None and not by_phase.capacities
    if lacks_capacity and problem.largest > _MOST_DIFFUSIVITY:
        message = "no capacity is given, so the conductivities count as diffusivities in m²/s"
        warnings.warn(f"{message}. For heat, give `capacities` in J/m³K", OptionWarning, 1)
    capacity = by_phase.capacity(capacity, conducts)
    held = _in_conductors("capacity", capacity, problem, conducts, 0) * by_phase.metre**2
    load = replace(load, source=by_phase.source(load.source), guess=first, may_accumulate=True)
    problem, load = with_conditions(problem, load, by_phase.metre)
    with guarding_range():
        problem = replace(problem, keeps_islands=True)
        stages = VolumeStages(problem, load, held, law, stop)
    del conducts, first, held, load, capacity
    fields = (stepper := Stepper(stages, stages.initial, stop.tol)).fields(times.tolist())
    for time in times.tolist():
        try:
            with guarding_range():
                u = next(fields)
        except NotSettledError as error:
            remedy = "look for a jump in the law" if law else "allow more iterations"
            raise InputError(f"{error}; {remedy}, or loosen tol") from None
        require_finite(mean := stages.mean(u))
        fluxes = (frame_fields := stages.fields(u)).face_fluxes()
        yield Frame(time, frame_fields, mean, by_phase.in_si(fluxes), stepper.steps)


def _in_conductors(
    name: str, quantity: Any, problem: Problem, conducts: Array, above: float
) -> Array:
    """The checked values in the cells that conduct. Other cells take one of those values."""
    values = at_centres(name, quantity, problem)
    rule = "it must be finite and positive" if above == 0 else "it must be finite"
    problem.reject(name, conducts & ~((values > above) & (values < np.inf)), values, rule)
    return np.where(conducts, values, values[np.unravel_index(conducts.argmax(), conducts.shape)])
