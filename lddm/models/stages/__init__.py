"""One module for each stage of models/dvc.yaml."""
