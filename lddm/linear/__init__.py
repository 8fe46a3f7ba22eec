"""Iterations that know only an operator, a preconditioner and a first guess."""
