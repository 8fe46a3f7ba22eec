"""The one runner: from a sample and a property's options to its result."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from math import isnan, prod
from typing import Any

from lddm.core import progress
from lddm.core.arrays import guarding_range
from lddm.core.errors import InputError, OptionWarning
from lddm.core.findings import Finding, Region
from lddm.core.ranks import sharing
from lddm.core.threads import limit_threads, thread_share
from lddm.geometry.masks import mask_shape
from lddm.geometry.phase_maps import describe_greys
from lddm.measure import masks
from lddm.measure.postponing import postponed
from lddm.measure.property import P, Property, R
from lddm.measure.subvolumes import Subvolumes
from lddm.sample.roles import check_roles
from lddm.sample.sample import PixelSize
from lddm.sample.segmented import Segmented, as_sample, part_of, with_phases_up_to
from lddm.scan.wording import as_crop

_NO_WRAP = "periodic sides do not wrap across what lies outside a mask; `crop` that away instead"
_REMEDIES = {
    "interfaces": "give a sample without them",
    "microporosity": "give a sample without it, in which that phase counts as a solid",
    "ranks": "run it in one process",
}


def measure(
    of: Property[P, R],
    sample: Any,
    *,
    mask: Any = None,
    pixel_size: PixelSize = 1.0,
    levels: Sequence[float] | str | None = None,
    comm: Any = None,
    subvolumes: int | None = None,
    sampling: bool = False,
    **options: Any,
) -> R:
    """The ``options`` are those of the property's plan. Only the first rank gives the warnings."""
    with sharing(comm) as ranks, limit_threads(thread_share(ranks.sharers)), guarding_range():
        sample = as_sample(sample, mask, pixel_size, ranks, levels)
        _refuse_the_unhonoured(of, sample)
        roles = {role: options[role] for role in of.roles}
        roles |= {k: options[k] for k in of.optional_roles if options.get(k) is not None}
        sample = with_phases_up_to(sample, *roles.values())
        plan = of.plan.checked(sample, **options | check_roles(roles, sample))
        sample, findings = of.trim(sample, plan)
        blocks = Subvolumes.checked(subvolumes, sampling, sample.whole_shape)
        plan = replace(plan, with_image=blocks.work > 0 or not _can_postpone(of, sample, plan))
        work = plan.work(sample) + len(plan.axes) * blocks.work
        progress.expect(work * prod(sample.whole_shape))
        watching = plan.stop.progress or progress.following(plan.stop.tol)
        plan = replace(plan, stop=replace(plan.stop, progress=watching))
        result, raised = solve_sample(of, sample, plan)
        result = blocks.added_to(_with_findings(result, findings), of, sample, plan)
        if not plan.with_image:
            result, raised = _with_the_image(of, sample, plan, result, raised)
        if plan.sink and result.greys:
            plan.sink.write_scan(sample, result.findings)
    raised = [*(each.warning for each in result.own.findings), *raised, *result.own.warnings()]
    for warning in {str(each): each for each in raised}.values() if ranks.is_first else ():
        warnings.warn(warning, stacklevel=3)
    return result


def _can_postpone(of: Property[P, R], sample: Segmented, plan: P) -> bool:
    """Ranks could not agree on when to solve, and fields and tensors are those of the image."""
    is_plain = not (plan.keep_fields or plan.sink or plan.sides == "periodic")
    is_scan = sample.greys is not None and plan.finds_specimen(sample)
    return of.postpones and is_scan and is_plain and sample.ranks.size == 1


def _with_the_image(
    of: Property[P, R], sample: Segmented, plan: P, result: R, raised: list[Warning]
) -> tuple[R, list[Warning]]:
    """Its values are found at once if the answer needs them, and else when one is first read."""
    plan = replace(plan, with_image=True, specimen=False)
    if any(isnan(each.value or 0) for each in result.best.values()):
        image, more = solve_sample(of, sample, plan)
        return _merged(result, image), [*more, *raised]

    @cache
    def whole() -> R:
        with limit_threads(thread_share(1)), guarding_range():
            image, more = solve_sample(of, sample, plan)
        for warning in more:
            warnings.warn(warning, stacklevel=2)
        return _merged(result, image)

    inner: Any = result.within_mask
    within = inner and postponed(inner, lambda: whole().own)
    return postponed(result, whole, within_mask=within), raised


def _merged(result: R, image: R) -> R:
    within = result.within_mask and _merged(result.within_mask, image.own)
    converged = result.converged and image.converged
    return replace(result, **result.with_the_image(image), converged=converged, within_mask=within)


def solve_sample(of: Property[P, R], sample: Segmented, plan: P) -> tuple[R, list[Warning]]:
    """With the values within any mask. Its findings are not among the warnings."""
    fraction, straight = mask_shape(sample.mask, sample.shape, sample.ranks)
    if fraction == 0:
        raise InputError("mask is empty: no cell is inside the domain")
    if fraction is None or not of.is_of_the_box:
        box, raised = _solve_box(of, sample, plan)
        return replace(box, mask_fraction=fraction), raised
    crooked = [axis for axis in plan.axes if axis not in straight]
    if masks.is_given(sample):
        box, raised = _solve_box(of, sample, plan)
        own, more = _along_empty_ends(of, sample, plan, box.within(fraction, straight), crooked)
        is_blocked = len(more) == len(plan.axes) and box.converged
        raised = [*([] if is_blocked else raised), *chain(*more)]
        return replace(box, mask_fraction=fraction, within_mask=own), raised
    needs_a_box = fraction < 1 and (len(crooked) == len(plan.axes) or plan.sides == "periodic")
    region = masks.largest_box(sample) if needs_a_box or crooked else None
    if region and needs_a_box:
        own, raised = _solve_part(of, sample, region, plan)
        message = "the values are those of a box inside the field of view, as by"
    else:
        box, raised = _solve_box(of, sample, plan)
        own = replace(box.within(fraction, straight), mask_fraction=fraction)
        along = " and ".join("xyz"[axis] for axis in crooked)
        message = f"no plates fit the field of view along {along}; a box inside it is"
    findings = [Finding("fill", "corrected", f"{message} {as_crop(region)}")] if region else []
    own = _with_findings(own, [*sample.segmentation.view.findings, *findings])
    return replace(own, within_mask=own), raised


def _along_empty_ends(
    of: Property[P, R], sample: Segmented, plan: P, own: R, axes: Sequence[int]
) -> tuple[R, list[list[Warning]]]:
    """With the value along each axis that has one without them, and each one's warnings."""
    raised = []
    for axis in axes:
        if region := masks.without_empty_ends(sample, axis):
            how = replace(plan, axes=(axis,), keep_fields=False, sink=None)
            part, more = _solve_part(of, sample, region, how)
            own = own.with_axes_of(part)
            raised.append([*more, OptionWarning(_NO_WRAP)] if plan.sides == "periodic" else more)
    return own, raised


def _solve_box(of: Property[P, R], sample: Segmented, plan: P) -> tuple[R, list[Warning]]:
    result, raised = of.solve(sample, plan)
    has_specimen = plan.finds_specimen(sample)
    greys = describe_greys(sample) if has_specimen else None
    result = replace(result, shape=sample.whole_shape, greys=greys)
    return _with_findings(result, sample.segmentation.findings(whole=has_specimen)), raised


def _solve_part(
    of: Property[P, R], sample: Segmented, region: Region, plan: P
) -> tuple[R, list[Warning]]:
    if region not in sample.parts:
        sample.parts[region] = part_of(sample, masks.slab_of(sample, region) or ())
    part = sample.parts[region]
    result, raised = _solve_box(of, part, plan)
    fraction, straight = mask_shape(part.mask, part.shape, part.ranks)
    return result.within(fraction, straight) if fraction else result, raised


def _with_findings(result: R, findings: Sequence[Finding]) -> R:
    within = result.within_mask and _with_findings(result.within_mask, findings)
    return replace(
        result, findings=(*dict.fromkeys([*findings, *result.findings]),), within_mask=within
    )


def _refuse_the_unhonoured(of: Property[P, R], sample: Segmented) -> None:
    features = {
        "interfaces": sample.resistances,
        "microporosity": sample.microporosity,
        "ranks": sample.ranks.size > 1,
    }
    for name in sorted(features.keys() - of.honours):
        if features[name]:
            what = "several MPI ranks" if name == "ranks" else f"a sample's {name}"
            raise InputError(f"lddm's {of.name} cannot take {what}; {_REMEDIES[name]}")
