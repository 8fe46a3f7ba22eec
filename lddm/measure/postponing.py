"""Fields of a result that are worked out when one of them is first read.

Where a grey scan gives the specimen's value, nothing that is quoted needs the segmented image's.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from lddm.measure.result import Result

R = TypeVar("R", bound=Result)
_REST = "_find_the_rest"


class _Later:
    """A dataclass field's default. It is met only where the instance has no value of its own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Any, owner: type) -> Any:
        return None if result is None else completed(result)[self._name]


def later() -> Any:
    """Marks a field that may be postponed. Its default is None."""
    return _Later()


def postponed(result: R, whole: Callable[[], R], **changes: Any) -> R:
    """With the same answer. Its fields `Result.of_image` will be those of ``whole()``."""
    values = vars(twin := replace(result, **changes))
    for name in result.of_image:
        del values[name]
    values |= {"best": result.best, _REST: whole}
    return twin


def completed(result: Any) -> dict[str, Any]:
    """Its attributes, with any that were postponed."""
    if whole := vars(result).get(_REST):
        vars(result).update({name: getattr(whole(), name) for name in result.of_image})
        vars(result).pop(_REST, None)
    return vars(result)
