"""The schema of models/params.yaml."""

from typing import Annotated, Literal

from pydantic import Field

from lddm.running import run, settings
from lddm.running.settings import Count, Overlap, Positive, Section, Seed


class Training(Section):
    learning_rate: Positive
    seed: Seed
    steps: Count
    batch: Count


class TileCounts(Section):
    train: Count
    validation: Count
    test: Count


class Estimate(Training):
    refine: Count
    tiles: TileCounts
    side: Annotated[int, Field(ge=6, le=64)]
    test_side: Annotated[int, Field(ge=6, le=64)]
    widths: list[Count]


class SpecimenData(Section):
    seed: Seed
    side: Annotated[int, Field(ge=12, le=96, multiple_of=2)]
    test_side: Annotated[int, Field(ge=12, le=96)]
    train: Count
    validation: Count
    calibration: Count
    test: Count
    one_image_in: Annotated[int, Field(ge=2, strict=True)]


class SpecimenTraining(Training):
    scans: Count
    widths: list[Count]
    image_widths: list[Count]
    context: Count


class Specimens(Section):
    data: SpecimenData
    training: SpecimenTraining


class Corrector(Training):
    widths: tuple[Count, Count]
    nodes: Literal[32, 64, 128]


class Images(Section):
    side: Annotated[int, Field(ge=64, strict=True)]
    samples: Count


class Schwarz(Section):
    tol: Annotated[float, Field(gt=0, lt=1)]
    max_iterations: Count


class Beyond(Section):
    disc_tiles: Count
    square_tiles: Count


class Scaling(Section):
    overlaps: Annotated[list[Overlap], Field(min_length=1)]
    tiles: Annotated[list[Count], Field(min_length=1)]
    coarse_tiles: list[Count]


class Profile(settings.Profile):
    estimate: Estimate
    specimen: Specimens
    walls: Specimens
    corrector: Corrector
    images: Images
    schwarz: Schwarz
    beyond: Beyond
    scaling: Scaling


Parameters = settings.Parameters[Profile]
Run = run.Run[Profile]
