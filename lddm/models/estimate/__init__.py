"""The tiles that the estimate of k learns from, and its rivals."""
