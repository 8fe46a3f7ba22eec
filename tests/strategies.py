import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)
methods = st.sampled_from(["corrector", "amg", "direct", "auto"])


def shapes(most, least=1):
    return st.tuples(st.integers(least, most), st.integers(least, most))


def rough(shape, seed, decades=2):
    return 10 ** np.random.default_rng(seed).uniform(0, decades, shape)
