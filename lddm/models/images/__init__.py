"""Scoring the shipped PPNO and the corrector on images."""
