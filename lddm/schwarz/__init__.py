"""Tiling, the paper's Algorithm 1, and the learned multilevel corrector."""
