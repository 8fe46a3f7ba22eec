"""``python -m lddm.study.promote PROFILE`` makes a run's weights the package's own."""

import shutil
import sys
from pathlib import Path

from lddm.core import record
from lddm.core.atomic import replacing, write_json
from lddm.core.errors import InputError
from lddm.learning import weights


def promote(report: Path, destination: Path = weights.SHIPPED) -> None:
    """Copy the weights that ``report`` was made with, and note which record vouches for them."""
    if changed := record.audit(report).changed:
        raise InputError(f"{report} fails its audit: {changed[0]} was changed")
    content = record.read_record(report)
    models = Path("data", content["profile"], "models")
    names = [weights.locate(model, models) for model in weights.SOLVER_MODELS]
    sources = [report.parent.parent / name for name in names]
    if missing := [source for source in sources if not source.exists()]:
        raise InputError(f"{missing[0]} is absent; run the study, or `dvc pull`")
    for source in sources:
        with replacing(destination / source.name) as temporary:
            shutil.copyfile(source, temporary)
    provenance = {
        "record": f"reports/{content['profile']}/{record.NAME}",
        "record_sha256": record.hash_file(report / record.NAME),
        "weights": {
            name.as_posix(): record.hash_file(source)
            for name, source in zip(names, sources, strict=True)
        },
    }
    write_json(destination / "provenance.json", provenance)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        promote(Path("reports", sys.argv[1]))
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"promoted the weights of {sys.argv[1]}")
