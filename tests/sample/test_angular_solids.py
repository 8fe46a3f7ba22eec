import numpy as np
import pytest

from lddm.sample.angular_solids import angular_solid, depth_in_cells


def test_the_cells_of_a_lattice_are_boxes():
    periods = np.array([3.0, 5.0, 4.0])
    seeds = (np.indices((5, 5, 5)).reshape(3, -1).T - 2) * periods
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (200, 3)) * periods
    expected = (periods / 2 - abs(points)).min(axis=1)
    assert depth_in_cells(seeds, points) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(40, 56), (14, 16, 18)])
@pytest.mark.parametrize("seed", range(3))
def test_the_level_set_is_a_distance_with_both_phases(shape, seed):
    level_set = angular_solid(shape, np.random.default_rng(seed))
    assert level_set.shape == tuple(2 * side for side in shape)
    assert level_set.min() < 0 < level_set.max() <= 4
    slopes = np.linalg.norm(np.gradient(level_set, 0.5), axis=0)
    assert np.median(slopes) == pytest.approx(1, abs=0.02)
