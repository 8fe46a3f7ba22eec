"""The edges, sources and laws with which ``lddm solve`` and ``lddm evolve`` pose their problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lddm.cli import conditions
from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.core.ranks import Ranks
from lddm.io.formats import Plan
from lddm.io.law_tables import LawTable, TabledLaw
from lddm.jobs.reading import Input, ReadOptions
from lddm.physics.conduction.methods import only_for_volumes
from lddm.physics.conduction.problem.conditions import NAMES
from lddm.sample.phases import Label, parse_label, show


@dataclass(frozen=True)
class Posing:
    reading: ReadOptions
    sides: Mapping[str, str | None]
    boundary: str | None
    jump: tuple[float, ...]
    source: str | None
    sources: str | None
    laws: Sequence[str]
    capacities: str | None = None

    def read(self, file: Path, plan: Plan, ranks: Ranks) -> Input:
        if self.laws and ranks.size > 1:
            raise InputError("`law` needs one process; start lddm without mpiexec or srun")
        mapping = self.reading.mapping().with_values(self.sources, self.capacities)
        given = self.reading.read(
            file, plan, ranks, mapping=replace(mapping, named=[*self._tables])
        )
        is_image = len(given.sample.shape) == 2
        if is_image and (self.sides["front"] or self.sides["back"] or self.jump[2]):
            raise InputError(
                f"--front, --back and --jump-z are for volumes, and {file} is an image"
            )
        return replace(given, files=[*given.files, *(k.path for k in self._tables.values())])

    def volumes_for(self, given: Input) -> str:
        """For `choose_scheme`."""
        return (
            NAMES if conditions.names_a_flux(self.sides) else only_for_volumes(given.sample.voxels)
        )

    def grid(self, option: str, text: str | None) -> Field | None:
        return conditions.number_or_grid(option, text, self.reading.decimal) if text else None

    def rim(self, given: Input, has_cells: bool, ranks: Ranks) -> Field | None:
        rim = self.grid("--boundary", self.boundary)
        if has_cells and rim is not None and ranks.sum(given.outline is not None):
            raise InputError("finite volumes seal the rim of --mask, so --boundary cannot set it")
        return rim

    def law(self, given: Input) -> TabledLaw | None:
        if not self.laws:
            return None
        sample, tables = given.sample, dict[Any, LawTable]()
        if sample.labels is None or sample.has_crystals:
            raise InputError("`law` goes by label, so it needs `phases` with one number each")
        for name, table in self._tables.items():
            tables[label := sample.stored_as.get(name, name)] = table
            if not (a := (sample.phases or {}).get(label)):
                why = "does not occur" if a is None else "`phases` makes an insulator"
                raise InputError(f"`law` names label {show(name)}, which {why}")
        return TabledLaw(sample.labels, tables)

    @cached_property
    def _tables(self) -> dict[Label, LawTable]:
        tables: dict[Label, LawTable] = {}
        for name, _, file in (text.partition("=") for text in self.laws):
            if not file:
                raise InputError(f"`law` is {name!r}; write LABEL=FILE, as in 1=steel.csv")
            if (label := parse_label(name, "law")) in tables:
                raise InputError(f"`law` gives label {name} two tables")
            tables[label] = LawTable.read(Path(file), self.reading.decimal)
        return tables


def through_faces(fluxes: Mapping[str, float], given: Input) -> str:
    """Those that are not zero."""
    flows = ", ".join(f"{side} {flux:.6g}" for side, flux in fluxes.items() if flux) or "nothing"
    return flows + ", in SI" * bool(given.sample.unit)
