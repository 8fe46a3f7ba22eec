"""What the reports of the study and of the models share."""
