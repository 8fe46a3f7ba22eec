"""What the params.yaml of both projects have in common, and how a fault in one is named."""

from pathlib import Path
from typing import Annotated, Generic, Literal, Self, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from lddm.core.errors import InputError, listing

PARAMS = Path("params.yaml")
_WORDS = {"extra_forbidden": "unknown key", "missing": "missing"}
Count = Annotated[int, Field(ge=1, strict=True)]
Seed = Annotated[int, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Fraction = Annotated[float, Field(ge=0, lt=1)]
Overlap = Annotated[float, Field(ge=0.03, le=0.9)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Profile(Section):
    threads: Count | Literal["auto"]
    labeller: Literal["scipy", "dolfinx"]


Settings = TypeVar("Settings", bound=Profile)


class Parameters(Section, Generic[Settings]):
    profile: Name
    device: Literal["auto", "cpu", "cuda"]
    reuse: bool
    profiles: dict[Name, Settings]

    @model_validator(mode="after")
    def profile_exists(self) -> Self:
        if self.profile not in self.profiles:
            raise ValueError(f"profile is {self.profile!r}; choose from {', '.join(self.profiles)}")
        return self

    @classmethod
    def load(cls, path: Path = PARAMS) -> Self:
        """The whole file is checked, whatever part of it a stage needs."""
        try:
            return cls.model_validate(yaml.safe_load(path.read_text(encoding="utf-8")))
        except (OSError, UnicodeError, yaml.YAMLError) as error:
            raise InputError(f"cannot read {path}: {error}") from error
        except ValidationError as error:
            faults = [
                f"{'.'.join(map(str, fault['loc']))}: ".removeprefix(": ")
                + _WORDS.get(fault["type"], fault["msg"].removeprefix("Value error, "))
                for fault in error.errors()
            ]
            raise InputError(f"{path}: {listing(faults, 12)}") from error
