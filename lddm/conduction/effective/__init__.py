"""Effective conductivity."""
