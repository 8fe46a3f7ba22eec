"""The schemas of the settings files. A stage checks the whole of its file before it starts."""

from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal, Self, TypeVar

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from lddm.core.errors import InputError


def _inside_its_folder(name: str) -> str:
    if PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
        raise ValueError("name a file inside data/user-images, which DVC and the audit watch")
    return name


PARAMS = Path("params.yaml")
Loaded = TypeVar("Loaded")
Count = Annotated[int, Field(ge=1, strict=True)]
Seed = Annotated[int, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Fraction = Annotated[float, Field(ge=0, lt=1)]
Overlap = Annotated[float, Field(ge=0.03, le=0.9)]
Nodes = Literal[17, 33, 65, 129, 257, 513]
ProfileName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
FileName = Annotated[str, AfterValidator(_inside_its_folder)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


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
    widths: Annotated[list[Count], Field(min_length=3)]
    depth: Count
    coarsen: Annotated[int, Field(ge=0, strict=True)]
    gated: bool = False
    # Only files from before the gated network set these.
    groups: Count = 1
    fine_skip: bool = True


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
    coarse_fraction: Fraction = 0.0  # Steps at half resolution; only older files set it.
    optimiser: Literal["adam", "soap"] = "adam"
    loss: Literal["squared", "relative"] = "squared"
    loads: Count = 1
    fine_tune: bool = False


class Model(Section):
    learning_rate: Positive


class GradientModel(Model):
    steps: Count


class Resampled(Model):
    samples: Annotated[int, Field(ge=3)]


class Vit(Resampled):
    depth: Count
    patch: Literal[2, 4, 8, 16]


class Transformer(Resampled):
    depth: Count


class Printed(Model):
    """The paper's architecture. By default it is as wide as the baselines' size allows."""

    steps: Count | None = None
    widths: Annotated[list[Count], Field(min_length=3)] | None = None
    groups: Count = 1


class Fno(Resampled):
    modes: Annotated[int, Field(ge=2)]


class Models(Section):
    ppno_u: Model
    ppno_gradient: GradientModel
    fcnn: Resampled
    cnn: Model
    vit: Vit
    fno: Fno
    transformer: Transformer = Transformer(learning_rate=0.003, samples=17, depth=4)
    printed_u: Printed = Printed(learning_rate=0.003)
    printed_gradient: Printed = Printed(learning_rate=0.003)


class Corrector(Model):
    seed: Seed
    widths: tuple[Count, Count]
    nodes: Literal[32, 64, 128]
    steps: Count
    batch: Count


class Schwarz(Section):
    tol: Annotated[float, Field(gt=0, lt=1)]
    max_iterations: Count
    anderson: Annotated[int, Field(ge=0, le=20, strict=True)] = 0
    variants: bool = False
    disc_tiles: Count = 4
    square_tiles: Count = 2


class Case(Images):
    image: FileName | None = None
    mask: FileName | None = None
    shape: Literal["rectangle", "L", "I"]
    tiles: tuple[Count, Count]
    overlap: Overlap
    pattern: Literal["voronoi", "graded", "hexagonal", "fibre"]
    grains: Count
    seed: Seed
    printed_tiles: tuple[Count, Count] | None = None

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
    steps: Annotated[int, Field(ge=0, strict=True)] = 0
    train: Count = 200


class Generalisation(Section):
    grains: Annotated[list[Count], Field(min_length=1)]
    samples: Count


class Robustness(Section):
    tiles: tuple[Count, Count]
    trials: Annotated[int, Field(ge=2)]


class Scaling(Section):
    overlaps: Annotated[list[Overlap], Field(min_length=1)]
    tiles: Annotated[list[Count], Field(min_length=1)]
    coarse_tiles: list[Count] = []


class Profile(Section):
    threads: Count | Literal["auto"]
    labeller: Literal["scipy", "dolfinx"]
    data: Data
    ppno: Architectures
    training: Training
    models: Models
    corrector: Corrector
    schwarz: Schwarz
    cases: Cases
    resolution: Resolution
    generalisation: Generalisation
    robustness: Robustness
    scaling: Scaling

    @model_validator(mode="after")
    def grids_can_be_halved(self) -> Self:
        trained = self.data.nodes // 2 + 1 if self.training.coarse_fraction else self.data.nodes
        coarsest = min(trained, *self.resolution.nodes)
        for name, ppno in self.ppno:
            if coarsest - 1 < 2 ** (len(ppno.widths) - 1 + ppno.coarsen):
                raise ValueError(f"ppno.{name}.widths has too many levels for {coarsest} nodes")
        for name in ("printed_u", "printed_gradient"):
            if coarsest - 1 < 2 ** (len(getattr(self.models, name).widths or ()) - 1):
                raise ValueError(f"models.{name}.widths has too many levels for {coarsest} nodes")
        return self

    @model_validator(mode="after")
    def training_suits_the_data_and_the_models(self) -> Self:
        if self.training.loads > self.data.loads:
            raise ValueError("training.loads is more than data.loads")
        for name, ppno in self.ppno:
            if ppno.gated and not (ppno.fine_skip and ppno.groups == 1):
                raise ValueError(f"ppno.{name}.gated needs fine_skip, and groups of 1")
        return self


class Parameters(Section):
    profile: ProfileName
    device: Literal["auto", "cpu", "cuda"]
    reuse: bool = False
    profiles: dict[ProfileName, Profile]

    @model_validator(mode="after")
    def profile_exists(self) -> Self:
        if self.profile not in self.profiles:
            raise ValueError(f"profile is {self.profile!r}; choose from {', '.join(self.profiles)}")
        return self


class TileCounts(Section):
    train: Count
    validation: Count
    test: Count


class Estimate(Model):
    seed: Seed
    refine: Count
    tiles: TileCounts
    side: Annotated[int, Field(ge=6, le=64)]
    test_side: Annotated[int, Field(ge=6, le=64)]
    widths: list[Count]
    steps: Count
    batch: Count


class SpecimenData(Section):
    seed: Seed
    side: Annotated[int, Field(ge=12, le=96, multiple_of=2)]
    test_side: Annotated[int, Field(ge=12, le=96)]
    train: Count
    validation: Count
    calibration: Count
    test: Count
    one_image_in: Annotated[int, Field(ge=2, strict=True)] = 6


class SpecimenTraining(Model):
    seed: Seed
    scans: Count
    widths: list[Count]
    image_widths: list[Count] = [96, 64]
    context: Count = 24
    steps: Count
    batch: Count


class Specimens(Section):
    data: SpecimenData
    training: SpecimenTraining


def load_parameters(path: Path = PARAMS) -> Parameters:
    return _load(path, Parameters)


def load_estimate(profile: str, path: Path = Path("estimate.yaml")) -> Estimate:
    return _of_profile(profile, _load(path, dict[ProfileName, Estimate]), path)


def load_specimen(profile: str, path: Path = Path("specimen.yaml")) -> Specimens:
    return _of_profile(profile, _load(path, dict[ProfileName, Specimens]), path)


def load_walls(profile: str) -> Specimens:
    return load_specimen(profile, Path("walls.yaml"))


def _of_profile(profile: str, profiles: dict[str, Loaded], path: Path) -> Loaded:
    if profile not in profiles and "quick" not in profiles:
        raise InputError(f"{path} has no profile {profile!r}")
    return profiles[profile if profile in profiles else "quick"]


def _load(path: Path, schema: type[Loaded]) -> Loaded:
    try:
        return TypeAdapter(schema).validate_python(yaml.safe_load(path.read_text(encoding="utf-8")))
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError(f"{path}: {'; '.join(faults)}") from error
