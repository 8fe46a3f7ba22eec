"""The order of slices, from the numbers in their names."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from lddm.core.errors import InputError, listing

_WHOLE, _DECIMAL = r"\d+", r"\d+(?:[.,p]\d+)?"
_ROUNDING = 1.3
"""Positions in names have few digits, so their steps may differ by this factor."""


def in_order(names: list[Path]) -> list[Path]:
    """By a counter or a position, which must rise in equal steps."""
    wholes, decimals = (_varying(names, number) for number in (_WHOLE, _DECIMAL))
    readings = [_WHOLE] if wholes == decimals or wholes == 1 else []
    faults = []
    for number in (*readings, _DECIMAL, f"-?{_DECIMAL}"):
        try:
            return _sorted(names, number)
        except InputError as fault:
            faults.append(fault)
    raise faults[0]


def _varying(names: list[Path], number: str) -> int:
    columns = zip(*(re.findall(number, str(name)) for name in names), strict=False)
    return sum(len(set(column)) > 1 for column in columns)


def _sorted(names: list[Path], number: str) -> list[Path]:
    def form(name: Path) -> str:
        return re.sub(number, "N", str(name)).lower()

    def numbers(name: Path) -> list[float]:
        found = re.findall(number, str(name))
        return [int(k) if k.isdigit() else float(re.sub("[,p]", ".", k)) for k in found]

    usual = Counter(map(form, names)).most_common(1)[0][0]
    if odd := sorted(name.name for name in names if form(name) != usual):
        example = min(name.name for name in names if form(name) == usual)
        raise InputError(
            f"{listing(odd, 3)} is not numbered like {example}; move it away, or give a "
            "pattern that leaves it out"
        )
    names = sorted(names, key=numbers)
    for before, after in pairwise(names):
        if numbers(before) == numbers(after):
            raise InputError(f"{before.name} and {after.name} have the same number")
    if len(names) == 1:
        return names
    columns = [each for each in zip(*map(numbers, names), strict=True) if len(set(each)) > 1]
    steps = [[after - before for before, after in pairwise(column)] for column in columns]
    counter = next((each for each in steps if min(each) > 0), None)
    if counter is None:
        first, second = (f"{min(each):g} to {max(each):g}" for each in columns[:2])
        raise InputError(
            f"its names have two counters, {first} and {second}, as {names[0].name} and "
            f"{names[-1].name} show; give a quoted pattern that matches one volume's slices"
        )
    most = min(counter) * (1 if number == _WHOLE else _ROUNDING)
    for (before, after), step in zip(pairwise(names), counter, strict=True):
        if step > most:
            raise InputError(f"a slice is missing between {before.name} and {after.name}")
    return names
