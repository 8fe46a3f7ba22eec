import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)
methods = st.sampled_from(["corrector", "amg", "direct", "auto"])


def shapes(most, least=1):
    return st.tuples(st.integers(least, most), st.integers(least, most))


def rough(shape, seed, decades=2):
    return 10 ** np.random.default_rng(seed).uniform(0, decades, shape)


sides = st.sampled_from(["sealed", "periodic"])
voxel_sides = st.tuples(*[st.sampled_from([1.0, 1.0, 0.6, 1.2])] * 3)


@st.composite
def volumes(draw, most=7, decades=(0, 1, 2, 6)):
    """Random voxels, which are full of islands, edge contacts and dead ends."""
    shape = draw(st.tuples(*[st.integers(1, most)] * 3))
    rng = np.random.default_rng(draw(seeds))
    a = 10.0 ** (draw(st.sampled_from(decades)) * rng.integers(0, 3, shape) / 2)
    return a * (rng.random(shape) >= draw(st.sampled_from([0, 0.2, 0.45, 0.6])))
