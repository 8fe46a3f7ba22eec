"""The PPNO, its baselines, the corrector's network, and their training."""
