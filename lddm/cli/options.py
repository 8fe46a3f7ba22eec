"""The options that `solve` and `conductivity` share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def panel(title: str, text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=title, **more)


File = Annotated[Path, Argument(help="PNG, TIFF, .npy, .npz, .mat, or a CSV or text grid.")]
Phases = Annotated[
    str | None,
    panel("Input", "Each label's conductivity, as 0=1,255=10 or '#ff0000=5', or a table file."),
]
Threshold = Annotated[
    list[float] | None,
    panel("Input", "Split a grey image into label 0 below this level and 1 from it. Repeatable."),
]
Values = Annotated[bool, panel("Input", "Take integer pixels as conductivities.", "--values")]
Slice = Annotated[int | None, panel("Input", "Which slice of a stack, from 0.")]
Variable = Annotated[str | None, panel("Input", "Which array of an .npz or .mat file.")]
Decimal = Annotated[str | None, panel("Input", "The decimal mark of text files, if ambiguous.")]
SkipRows = Annotated[int | None, panel("Input", "Lines to skip in a text grid.", min=0)]
MaskFile = Annotated[Path | None, panel("Input", "An image that is zero outside the sample.")]
PixelSize = Annotated[str, panel("Input", "A pixel's side, or WIDTHxHEIGHT.")]
Edge = Annotated[str | None, panel("Edges", "A value, a table file, 'sealed' or 'periodic'.")]
MethodName = Annotated[
    str, panel("Solver", "corrector, ppno, amg, direct, or auto to choose among them.")
]
Tolerance = Annotated[float, panel("Solver", "The relative error in the energy norm.")]
MaxIterations = Annotated[int, panel("Solver", "Give up after this many.", min=1)]
Out = Annotated[Path | None, panel("Output", "A folder for arrays, a .vti and a picture.")]
Force = Annotated[bool, panel("Output", "Overwrite existing results.", "--force")]
AsJson = Annotated[bool, panel("Output", "Print JSON instead of a summary.", "--json")]
