"""The stages of a call, and how long each takes in plain solves. Only the time left rests on it."""

SOLVE, LOWER, UPPER, WRITING, PICTURES = 1.0, 0.5, 1.2, 5.0, 0.4
LINKS, SPECIMEN_SOLVE = 3.0, 0.9
