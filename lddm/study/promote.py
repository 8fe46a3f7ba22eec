"""``python -m lddm.study.promote PROFILE [--kept]`` makes a run's weights the package's own.

It works on the DVC project in the current folder, which may be models/.
"""

import json
import os
import sys
from pathlib import Path

from lddm.core import record
from lddm.core.atomic import write_json
from lddm.core.errors import InputError
from lddm.learning import weights
from lddm.pipeline.audit import audit
from lddm.running import kept

_CHECKOUT = Path(__file__).resolve().parents[2]


def promote(report: Path, destination: Path = weights.SHIPPED) -> None:
    """Copy the weights that ``report`` was made with, and note which record vouches for them."""
    if changed := audit(report).changed:
        raise InputError(f"{report} fails its audit: {changed[0]} was changed")
    content = record.read_record(report)
    if record.header(content["profile"], record.receipts_of(content))["committed"]:
        raise InputError(f"{report} scores the committed weights, so it cannot vouch for its own")
    made = (name for stage in content["stages"].values() for name in stage["outputs"])
    sources = [report.parent.parent / name for name in made if _is_shipped(name)]
    if missing := [source for source in sources if not source.exists()]:
        raise InputError(f"{missing[0]} is absent; run the study, or `dvc pull`")
    _ship(dict.fromkeys(sources, report / record.NAME), destination)


def promote_kept(profile: str, destination: Path = weights.SHIPPED) -> None:
    """Copy the weights of cached trainings, before the study that they belong to has finished."""
    folders = sorted(path.parent for path in (kept.FOLDER / profile).glob(f"*/{kept.NAME}"))
    vouchers = {
        kept.locate(folder, name): folder / kept.NAME
        for folder in folders
        for name in filter(_is_shipped, kept.read(folder)["receipt"]["outputs"])
    }
    if not vouchers:
        raise InputError(f"{kept.FOLDER / profile} holds no weights that the package ships")
    _ship({k: v for k, v in vouchers.items() if k.parent != destination}, destination)


def _is_shipped(output: str) -> bool:
    return Path(output).parent.name == "models" and Path(output).stem in weights.SOLVER_MODELS


def _ship(vouchers: dict[Path, Path], destination: Path) -> None:
    """``vouchers`` has, for each file of weights, the record or the receipt that holds its hash."""
    path = destination / "provenance.json"
    provenance = json.loads(path.read_text()) if path.exists() else {}
    with kept.one_copy_of_each():
        for source, voucher in vouchers.items():
            kept.copy(source, destination / source.name)
            provenance[source.name] = {
                "sha256": record.hash_file(source),
                "recorded_in": Path(os.path.relpath(voucher.resolve(), _CHECKOUT)).as_posix(),
                "record_sha256": record.hash_file(voucher),
            }
    write_json(path, dict(sorted(provenance.items())))


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--kept"]):
        sys.exit(__doc__)
    try:
        promote_kept(sys.argv[1]) if sys.argv[2:] else promote(Path("reports", sys.argv[1]))
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"promoted the weights of {sys.argv[1]}")
