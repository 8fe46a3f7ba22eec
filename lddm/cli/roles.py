"""Options that name labels, such as --pores. As with --phases, a label may be a colour."""

import re
from collections.abc import Mapping

from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.sample.phases import OTHERS, Label, parse_label, show
from lddm.sample.roles import check_role, occurring
from lddm.sample.sample import Sample, with_phases_up_to

Roles = Mapping[str, str | None]


def as_phases(roles: Roles) -> str:
    """Each label that is named gets a number of its own, by which it is found again."""
    numbered = (f"{show(label)}={k}" for k, label in enumerate(_named(roles), 1))
    return ",".join([*numbered, f"{OTHERS}=0"])


def with_stored_labels(
    sample: Sample, roles: Roles, ranks: Ranks
) -> tuple[Sample, dict[str, list[float]]]:
    sample = with_phases_up_to(sample, *(named := _named(roles)))
    found = occurring(sample, ranks)
    stored: dict[Label, Label] = {}
    if sample.greys is None:
        told = (pair for each in ranks.tell([*(sample.phases or {}).items()]) for pair in each)
        stored = {[*named][int(k) - 1]: label for label, k in told if k}
    by_role = {
        role: [stored.get(k, k) for k in named if named[k] == role] for role in named.values()
    }
    if colours := [k for labels in by_role.values() for k in labels if isinstance(k, str)]:
        raise InputError(
            f"`{named[colours[0]]}` names the colour {colours[0]}, which does not occur"
        )
    return sample, {
        role: check_role(role, labels, sample, found) for role, labels in by_role.items()
    }


def _named(roles: Roles) -> dict[Label, str]:
    named: dict[Label, str] = {}
    for role, spelt in roles.items():
        for word in re.split(r"[,;\s]+", spelt.strip(" ,;")) if spelt is not None else ():
            if (label := parse_label(word, role)) == OTHERS:
                raise InputError(f"`{role}` must name its labels, and cannot take {OTHERS}")
            if named.setdefault(label, role) != role:
                raise InputError(
                    f"label {show(label)} is given two roles, `{named[label]}` and `{role}`"
                )
    return named
