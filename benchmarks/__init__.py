"""Timings of every solver, from arrays to answer. `python -m benchmarks --help` lists them."""
