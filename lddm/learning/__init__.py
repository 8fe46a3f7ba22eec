"""What every network shares: the training loop, checkpoints and weights."""
