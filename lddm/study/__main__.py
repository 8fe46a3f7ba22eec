"""``python -m lddm.study STAGE [ITEM]`` runs one stage of dvc.yaml, and leaves its receipt."""

from lddm.running.launch import main
from lddm.study.shared.inputs.settings import Parameters

if __name__ == "__main__":
    main("lddm.study", Parameters)
