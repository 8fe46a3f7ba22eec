"""The options that `solve` and `conductivity` share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def panel(title: str, text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=title, **more)


FORMATS = "An image, a volume, a folder or quoted pattern of slices, an array file, or a text grid."
Edge = Annotated[
    str | None,
    panel(
        "Edges",
        "A value, a table file, sealed, periodic, flux:Q or exchange:H:AMBIENT.",
        metavar="VALUE",
    ),
]
Boundary = Annotated[
    str | None,
    panel("Edges", "A value or a grid of node values, for the mask's rim and other edges."),
]
Jump = Annotated[
    tuple[float, float], panel("Edges", "The rise of u over a period along x and y.", metavar="X Y")
]
JumpZ = Annotated[float, panel("Edges", "The same along z.", metavar="Z")]
Source = Annotated[
    str | None,
    panel("Input", "A value or a grid file, by volume; in SI if the cells have a unit."),
]
Sources = Annotated[
    str | None, panel("Input", "Each label's source, as 1=2e6; in SI if the cells have a unit.")
]
Laws = Annotated[
    list[str] | None,
    panel(
        "Input", "A table of a label's conductivity against u. Repeatable.", metavar="LABEL=FILE"
    ),
]
METHODS = "amg or direct for an image; aggregation or fourier for a volume."
Scheme = Annotated[
    str | None, panel("Solver", "elements (the default in 2-D and for matrices) or volumes.")
]
Tolerance = Annotated[float, panel("Solver", "The relative error in the energy norm.")]
MaxIterations = Annotated[int, panel("Solver", "Give up after this many.", min=1, metavar="N")]
Out = Annotated[
    Path | None, panel("Output", "A folder for arrays, a .vti and a picture.", metavar="FOLDER")
]
Force = Annotated[bool, panel("Output", "Overwrite existing results.", "--force")]
AsJson = Annotated[bool, panel("Output", "Print JSON instead of a summary.", "--json")]
WithFields = Annotated[
    bool,
    panel("Output", "Write the arrays and the .vti to --out, beside the summary and the pictures."),
]
Files = Annotated[list[Path], Argument(help=f"{FORMATS} Several are solved in turn.")]
Axes = Annotated[str | None, panel("Edges", "Which of x, y and z, as in xz. All by default.")]
Specimen = Annotated[
    bool | None,
    panel("Solver", "Find the smooth specimen's value: by default for greys, not for labels."),
]
Network = Annotated[bool, panel("Solver", "Use our networks; else their classical rivals.")]
Subvolumes = Annotated[
    int | None,
    panel("Output", "Also give the spread of k over N blocks an axis.", min=2, metavar="N"),
]
Table = Annotated[
    Path | None, panel("Output", "A CSV file with one row for each input.", metavar="FILE")
]
