"""``python -m lddm.survey solve | report`` runs one stage of a survey's dvc.yaml."""

import os
import sys
from functools import partial
from pathlib import Path
from signal import SIGINT

from lddm.core.errors import InputError

if __name__ == "__main__":
    try:
        match sys.argv[1:]:
            case ["solve"] if "LDDM_SURVEY_SOLVED" in os.environ:  # By the update that runs DVC.
                pass
            case ["solve"]:
                from lddm.pipeline.checkout import Checkout
                from lddm.survey.solving import solve_here
                from lddm.survey.updating import solve_stage
                from lddm.survey.upgrade import keep_the_last_report

                with Checkout(Path()).exclusive("run"):
                    keep_the_last_report()
                    solve_stage(partial(solve_here, at_once=1))
            case ["report"]:
                from lddm.survey.report import write_report

                write_report()
            case ["work"]:
                from lddm.survey.worker import serve

                serve()
            case ["plan"]:
                from lddm.survey.upgrade import plan

                plan()
            case _:
                sys.exit(__doc__)
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(128 + SIGINT)
