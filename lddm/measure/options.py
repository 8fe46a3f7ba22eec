"""A property as a command and in a survey. This imports nothing heavy, so that help is instant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

if TYPE_CHECKING:
    from lddm.measure.property import Property

Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Help:
    """Annotates an option."""

    panel: str
    text: str
    metavar: str | None = None
    min: int | None = None
    has_negative: bool = True
    """Whether a switch also has the form that begins with "no"."""


Axes = Annotated[str | None, Help("Edges", "Which of x, y and z, as in xz. All by default.")]
Depth = Annotated[
    str | None, Help("Input", "How deep the image of a micromodel is etched, as 31um.", "LENGTH")
]
MaxIterations = Annotated[int, Help("Solver", "Give up after this many.", min=1, metavar="N")]
Specimen = Annotated[
    bool | None,
    Help("Solver", "Find the smooth specimen's value: by default for greys, not for labels."),
]
Network = Annotated[bool, Help("Solver", "Use our networks; else their classical rivals.")]


@dataclass(frozen=True, kw_only=True)
class Command:
    """Its fields are the options, and its docstring is the help."""

    name: ClassVar[str]
    asked_by: ClassVar[tuple[str, ...]]
    """A survey runs it if it has any of these options."""
    reads_conductivities: ClassVar[bool] = False
    by_label: ClassVar[tuple[str, ...]] = ()
    """The options that give labels a value, as 2=0.4. One may be the sample's microporosity."""
    has_fields: ClassVar[bool] = True
    outputs: ClassVar[str]
    """A regular expression for the stems of the files that are its own."""
    pictures: ClassVar[Sequence[tuple[str, str]]]
    """For each that a survey shows, a pattern for its name, and its caption."""

    subvolumes: Annotated[
        int | None,
        Help("Output", "Also give the spread over N blocks an axis.", min=2, metavar="N"),
    ] = None
    sampling: Annotated[
        bool,
        Help(
            "Output",
            "Test whether the sample is large enough, on blocks of three sizes.",
            has_negative=False,
        ),
    ] = False
    details: Annotated[
        bool, Help("Output", "Add the other methods' values, to the table too.", has_negative=False)
    ] = False

    @staticmethod
    def measures() -> "Property[Any, Any]":
        raise NotImplementedError

    @staticmethod
    def methods(summaries: Sequence[Summary], done: str) -> list[str]:
        """Sentences for a survey's methods. ``done`` is as in "of 3 scans was found with lddm"."""
        raise NotImplementedError

    @staticmethod
    def draw_together(figure: Any, summaries: Sequence[tuple[str, str, Summary]]) -> Any:
        """Any curves of a survey's scans, from each one's name, group and summary; else None."""
        return None

    def arguments(self, field_sides: Sequence[float]) -> dict[str, Any]:
        """Those of the property's plan. ``field_sides`` are a cell's, in the fields' unit."""
        return {k: v for k, v in vars(self).items() if k not in Command.__dataclass_fields__}

    def exports(self, result: Any) -> dict[str, Any]:
        """What its summary holds beside the result."""
        return {}

    def files(self, result: Any, exports: Summary) -> dict[str, Any]:
        """By name, as `lddm.jobs.folder.Folder.write_file` takes them."""
        return {}

    def notices(self, result: Any) -> list[str]:
        return []


def listed(values: Any) -> str:
    return " and ".join(sorted(set(filter(None, values))))


def specimen_methods(summaries: Sequence[Summary]) -> str:
    """In words for a reader who does not know lddm's names for them."""
    meanings = {
        "learned links": "a neural network that estimates the conductance of each voxel face",
        "learned walls": "a neural network that estimates the drag on each voxel face",
        "cut cells": "a reconstruction of the interfaces inside the voxels",
    }
    names = (each["specimen_method"] for each in summaries)
    return listed(meanings.get(name, name) for name in names)
