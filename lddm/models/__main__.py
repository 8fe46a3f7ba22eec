"""``python -m lddm.models STAGE [ITEM]`` runs one stage of models/dvc.yaml, from models/."""

from lddm.models.shared.settings import Parameters
from lddm.running.launch import main

if __name__ == "__main__":
    main("lddm.models", Parameters)
