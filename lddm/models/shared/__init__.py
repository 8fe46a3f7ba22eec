"""What several of the stages of models/dvc.yaml share."""
