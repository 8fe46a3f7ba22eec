"""The stages of models/dvc.yaml: the networks that lddm ships beside the paper's."""
