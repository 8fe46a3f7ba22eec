"""The options with which both solving commands read a sample."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from lddm.cli.options import panel

if TYPE_CHECKING:
    from lddm.io.formats import Plan
    from lddm.io.picture import Selection
    from lddm.problem.definition import Mask
    from lddm.problem.voxels import Voxels


def _input(text: str, *names: str, **more: Any) -> Any:
    return panel("Input", text, *names, **more)


@dataclass(frozen=True)
class Reading:
    phases: Annotated[
        str | None,
        _input("Each label's conductivity, as 0=1,255=10 or '#ff0000=5', or a table file."),
    ] = None
    threshold: Annotated[
        list[float] | None,
        _input("Split a grey image into label 0 below this level and 1 from it. Repeatable."),
    ] = None
    values: Annotated[bool, _input("Take integer pixels as conductivities.", "--values")] = False
    crop: Annotated[str | None, _input("The part to keep, as ':40,10:-10' or ':40,:48,:56'.")] = (
        None
    )
    mask: Annotated[Path | None, _input("An image or volume that is zero outside the sample.")] = (
        None
    )
    pixel_size: Annotated[
        str | None, _input("A cell's side, or WIDTHxHEIGHT[xDEPTH]. Overrides the file's.")
    ] = None
    slice: Annotated[int | None, _input("Take only this page of a stack, from 0.")] = None
    variable: Annotated[str | None, _input("Which array of an .npz, .mat or HDF5 file.")] = None
    channel: Annotated[int | None, _input("Which channel, from 0.")] = None
    time: Annotated[int | None, _input("Which time, from 0.")] = None
    as_depth: Annotated[bool, _input("Take channels, times or frames as pages.", "--as-depth")] = (
        False
    )
    shape: Annotated[str | None, _input("Of a raw file: PAGES,ROWS,COLUMNS.")] = None
    dtype: Annotated[str | None, _input("Of a raw file: uint8 by default.")] = None
    byte_order: Annotated[str | None, _input("Of a raw file: little or big.")] = None
    decimal: Annotated[str | None, _input("The decimal mark of text files, if ambiguous.")] = None
    skip_rows: Annotated[int | None, _input("Lines to skip in a text grid.", min=0)] = None

    @property
    def selection(self) -> "Selection":
        from lddm.io.picture import Selection

        return Selection(**{field.name: getattr(self, field.name) for field in fields(Selection)})

    def is_image(self, file: Path) -> bool:
        from lddm.io.formats import count_pages

        return self.slice is not None or count_pages(file, self.selection) == 1

    def read(self, file: Path, plan: "Plan") -> "tuple[Voxels, Mask | None, tuple[float, ...]]":
        """The conductivities, with pores outside the mask; the mask; and a cell's sides."""
        from lddm.io import conditions
        from lddm.io.images import Meaning, read_sample
        from lddm.io.picture import notice

        meaning = Meaning.checked(self.phases, self.threshold, self.values, self.decimal)
        sample = read_sample(file, meaning, self.selection, plan)
        shape = sample.a.shape if len(sample.a.shape) == 3 else sample.a.shape[:2]
        sides = conditions.parse_pixel_size(self.pixel_size or "1", len(shape))
        if sample.pixel_size and self.pixel_size is None:
            sides = sample.pixel_size
            spelt = "x".join(f"{side:.6g}" for side in sides)
            notice(f"{file} gives its cells the proportions {spelt}; --pixel-size overrides them")
        if self.mask is None:
            return sample.a, None, sides
        inside = conditions.read_mask(self.mask, shape, self.selection, plan)
        return sample.a.masked(inside), inside, sides


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Put the fields of `Reading` among a command's options, in place of its ``reading``."""
    own, shared = dict(signature(command).parameters), signature(Reading).parameters
    del own["reading"]

    @wraps(command)
    def spread(**given: Any) -> None:
        command(reading=Reading(**{name: given.pop(name) for name in shared}), **given)

    options = [
        option.replace(kind=Parameter.KEYWORD_ONLY) for option in (*shared.values(), *own.values())
    ]
    spread.__signature__ = Signature(options)  # type: ignore[attr-defined]
    spread.__annotations__ = {option.name: option.annotation for option in options}
    return spread
