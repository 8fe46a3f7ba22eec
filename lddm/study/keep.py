"""``python -m lddm.study.keep PROFILE [CHECKOUT]`` keeps the finished trainings, for git.

It works on the DVC project in the current folder, which may be models/.
"""

import json
import sys
from pathlib import Path

from lddm.core import record
from lddm.core.errors import InputError
from lddm.running import kept

if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    profile, source = sys.argv[1], Path(*sys.argv[2:])
    # A link network ships with its calibration, so that stage is kept too.
    receipts = sorted((source / "data" / profile / "receipts").glob("*.json"))
    receipts = [
        path
        for path in receipts
        if record.is_training(path.stem) or path.stem.startswith("calibrate")
    ]
    try:
        if not receipts:
            raise InputError(f"no training of the profile {profile!r} has finished in {source}")
        for receipt in receipts:
            if receipt.stem.startswith("train_own") or "reused" in json.loads(receipt.read_text()):
                continue
            kept.keep(profile, receipt.stem, source)
            print(f"kept {kept.FOLDER / profile / receipt.stem}")
    except InputError as error:
        sys.exit(f"error: {error}")
