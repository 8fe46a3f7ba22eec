"""The report on the shipped models."""
