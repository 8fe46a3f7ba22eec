"""``python -m lddm.study.promote PROFILE [--kept]`` makes a run's weights the package's own."""

import json
import sys
from pathlib import Path

from lddm.core import record
from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.learning import weights
from lddm.pipeline.audit import audit
from lddm.study.running import kept


def promote(report: Path, destination: Path = weights.SHIPPED) -> None:
    """Copy the weights that ``report`` was made with, and note which record vouches for them."""
    if changed := audit(report).changed:
        raise InputError(f"{report} fails its audit: {changed[0]} was changed")
    content = record.read_record(report)
    models = Path("data", content["profile"], "models")
    made = {name for stage in content["stages"].values() for name in stage["outputs"]}
    names = [weights.locate(model, models) for model in weights.SOLVER_MODELS]
    names = [name for name in names if name.as_posix() in made]
    sources = [report.parent.parent / name for name in names]
    if missing := [source for source in sources if not source.exists()]:
        raise InputError(f"{missing[0]} is absent; run the study, or `dvc pull`")
    with kept.one_copy_of_each():
        for source in sources:
            kept.copy(source, destination / source.name)
    provenance = {
        "record": f"reports/{content['profile']}/{record.NAME}",
        "record_sha256": record.hash_file(report / record.NAME),
        "weights": {
            name.as_posix(): record.hash_file(source)
            for name, source in zip(names, sources, strict=True)
        },
    }
    write_json(destination / "provenance.json", provenance)


def promote_kept(profile: str, destination: Path = weights.SHIPPED) -> None:
    """Copy the weights of kept trainings, before the study that they belong to has finished."""
    provenance = json.loads((destination / "provenance.json").read_text())
    files = [weights.locate(model).name for model in weights.SOLVER_MODELS]
    folders = sorted(path.parent for path in (kept.FOLDER / profile).glob(f"*/{kept.NAME}"))
    outputs = [
        (folder, Path(name).name, digest)
        for folder in folders
        for name, digest in kept.read(folder)["receipt"]["outputs"].items()
        if Path(name).name in files
    ]
    if not outputs:
        raise InputError(f"{kept.FOLDER / profile} holds no weights that the package ships")
    with kept.one_copy_of_each():
        for folder, name, digest in outputs:
            if digest in provenance["weights"].values():
                continue  # The report's record vouches for it already.
            kept.copy(kept.locate(folder, name), destination / name)
            provenance["weights"].pop(f"data/{profile}/models/{name}", None)
            provenance.setdefault("kept", {})[name] = folder.as_posix()
    write_json(destination / "provenance.json", provenance)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--kept"]):
        sys.exit(__doc__)
    try:
        promote_kept(sys.argv[1]) if sys.argv[2:] else promote(Path("reports", sys.argv[1]))
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"promoted the weights of {sys.argv[1]}")
