"""The schema of params.yaml."""

from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from lddm.running import run, settings
from lddm.running.settings import Count, Fraction, Name, Overlap, Positive, Section, Seed

NETWORKS = ("ppno", "printed")
"""Our gated PPNO, and the paper's as its equations print it. Each has two models."""
BASELINES = ("fno", "vit", "transformer", "fcnn", "cnn")


def _inside_its_folder(name: str) -> str:
    if PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
        raise ValueError("name a file inside data/user-images, which DVC and the audit watch")
    return name


Nodes = Literal[17, 33, 65, 129, 257, 513]
FileName = Annotated[str, AfterValidator(_inside_its_folder)]
Widths = Annotated[list[Count], Field(min_length=3)]


class Images(Section):
    """How the pixels of a user's images become conductivities, as in `lddm.read_sample`."""

    phases: str | dict[int | str, Positive] | None = None
    threshold: float | list[float] | None = None


class Data(Images):
    images: list[FileName] | None = None
    seed: Seed
    nodes: Nodes
    grains: Count
    loads: Count
    train: Count
    validation: Count
    test: Count


class Architecture(Section):
    widths: Widths
    depth: Count
    coarsen: Annotated[int, Field(ge=0, strict=True)]


class Architectures(Section):
    u: Architecture
    gradient: Architecture


class Training(Section):
    seed: Seed
    steps: Count
    batch: Count
    warmup: Fraction
    clip: Positive | None
    normalise: bool
    augment: bool
    gradient_weight: Annotated[float, Field(ge=0, allow_inf_nan=False)]
    optimiser: Literal["adam", "muon", "soap"]
    loss: Literal["squared", "relative"]
    loads: Count
    precision: Literal["float32", "bfloat16"]
    compile: bool
    capture: bool
    fine_tune: bool

    @model_validator(mode="after")
    def soap_is_not_captured(self) -> Self:
        if self.capture and self.optimiser == "soap":
            raise ValueError("capture needs the optimiser adam or muon")
        return self


class Model(Section):
    """Where ``steps``, ``batch``, ``loads`` or ``compile`` is unset, it is that of ``training``."""

    learning_rate: Positive
    steps: Count | None = None
    batch: Count | None = None
    loads: Count | None = None
    compile: bool | None = None


class Printed(Model):
    widths: Widths
    groups: Count


class Fcnn(Model):
    samples: Annotated[int, Field(ge=3)] | None
    """The nodes a side that it sees, or None for the whole tile."""


class Transformer(Fcnn):
    depth: Count


class Vit(Model):
    depth: Count
    patch: Literal[2, 4, 8, 16]


class Fno(Model):
    modes: Annotated[int, Field(ge=2)]


class Models(Section):
    ppno_u: Model
    ppno_gradient: Model
    printed_u: Printed
    printed_gradient: Printed
    fcnn: Fcnn
    cnn: Model
    transformer: Transformer
    vit: Vit
    fno: Fno

    @model_validator(mode="before")
    @classmethod
    def own_networks_go_elsewhere(cls, given: Any) -> Any:
        for name, entry in given.items() if isinstance(given, dict) else ():
            if isinstance(entry, dict) and "network" in entry:
                raise ValueError(f"{name} is your own; move it to `models` at the top of the file")
        return given


class OwnModel(Model):
    network: Annotated[str, Field(pattern=r"^[\w.]+:[\w.]+$")]
    options: dict[str, Any] = Field(default_factory=dict)


class Schwarz(Section):
    tol: Annotated[float, Field(gt=0, lt=1)]
    max_iterations: Count
    precision: Literal["float32", "float16"]
    alternating: bool
    gradient_curves: bool


class Case(Images):
    image: FileName | None = None
    mask: FileName | None = None
    shape: Literal["rectangle", "L", "I"]
    tiles: tuple[Count, Count]
    overlap: Overlap
    pattern: Literal["voronoi", "graded", "hexagonal", "fibre"]
    grains: Count
    seed: Seed

    @model_validator(mode="after")
    def a_mask_has_its_image(self) -> Self:
        if self.mask and not self.image:
            raise ValueError("mask needs an image")
        return self


class Cases(Section):
    square: Case
    l_shape: Case
    i_shape: Case
    graded: Case
    hexagonal: Case
    fibre: Case


class Resolution(Section):
    nodes: Annotated[list[Nodes], Field(min_length=1)]
    samples: Count
    steps: Count
    train: Count


class Generalisation(Section):
    grains: Annotated[list[Count], Field(min_length=1)]
    samples: Count


class Robustness(Section):
    tiles: tuple[Count, Count]
    trials: Annotated[int, Field(ge=2)]


class Profile(settings.Profile):
    data: Data
    ppno: Architectures
    training: Training
    models: Models
    schwarz: Schwarz
    cases: Cases
    resolution: Resolution
    generalisation: Generalisation
    robustness: Robustness

    @model_validator(mode="after")
    def grids_can_be_halved(self) -> Self:
        coarsest = min(self.data.nodes, *self.resolution.nodes)
        for name, ppno in self.ppno:
            if coarsest - 1 < 2 ** (len(ppno.widths) - 1 + ppno.coarsen):
                raise ValueError(f"ppno.{name}.widths has too many levels for {coarsest} nodes")
        for name in ("printed_u", "printed_gradient"):
            if coarsest - 1 < 2 ** (len(getattr(self.models, name).widths) - 1):
                raise ValueError(f"models.{name}.widths has too many levels for {coarsest} nodes")
        return self

    @model_validator(mode="after")
    def the_data_has_enough_loads(self) -> Self:
        for name, each in [
            ("training", self.training),
            *((f"models.{k}", v) for k, v in self.models),
        ]:
            if (each.loads or 1) > self.data.loads:
                raise ValueError(f"{name}.loads is more than data.loads")
        return self


class Parameters(settings.Parameters[Profile]):
    score_committed: dict[Name, Name]
    models: dict[Name, OwnModel]

    @model_validator(mode="after")
    def scored_profiles_exist(self) -> Self:
        for name in (*self.score_committed, *self.score_committed.values()):
            if name not in self.profiles:
                known = ", ".join(self.profiles)
                raise ValueError(f"score_committed: {name!r} is no profile; choose from {known}")
        return self

    @model_validator(mode="after")
    def own_models_fit_in(self) -> Self:
        for name, own in self.models.items():
            if name in (*Models.model_fields, *NETWORKS, "paper", "shipped"):
                raise ValueError(f"models.{name}: that name is taken; choose another")
            if (own.loads or 1) > self.profiles[self.profile].data.loads:
                raise ValueError(f"models.{name}.loads is more than data.loads")
        return self


Run = run.Run[Profile]
