"""``python -m lddm.study STAGE [ITEM]`` runs one stage of dvc.yaml and leaves its receipt."""

import gc
import sys

from lddm.core.errors import InputError
from lddm.study.running.launch import run_stage

if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    # Collecting among PyTorch's modules, at import and at exit, takes longer than a small stage.
    gc.set_threshold(200_000)
    try:
        run_stage(*sys.argv[1:])
    except (InputError, FloatingPointError) as error:
        sys.exit(f"error: {error}")
    gc.freeze()
