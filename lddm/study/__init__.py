"""The stages of dvc.yaml: the paper's study."""
