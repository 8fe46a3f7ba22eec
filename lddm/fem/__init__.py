"""The Q1 operator and its classical solvers."""
