"""Particles' radii, against the volumes of SciPy's labels and against closed forms."""

import numpy as np
import pytest
from scipy.ndimage import label

from lddm.geometry.particles import particle_radii

UNIT = (1.0, 1.0, 1.0)


def balls(shape, *placed, spacing=UNIT):
    """Each is a centre and a radius, in the units of ``spacing``."""
    points = np.moveaxis(np.indices(shape), 0, -1) * spacing[: len(shape)]
    return np.any([np.linalg.norm(points - c, axis=-1) < radius for c, radius in placed], axis=0)


def equivalent_radii(cells, spacing=UNIT):
    """Of the connected components, from the largest down."""
    volumes = np.bincount(label(cells)[0].ravel())[1:] * np.prod(spacing[: cells.ndim])
    radii = np.sqrt(volumes / np.pi) if cells.ndim == 2 else np.cbrt(volumes * 3 / (4 * np.pi))
    return np.sort(radii)[::-1]


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("spacing", [UNIT, (1.0, 0.5, 0.75)])
def test_separate_particles_have_the_volumes_of_scipys_components(ndim, spacing):
    placed = [((6.2, 7, 9)[:ndim], 4), ((21, 11.4, 12)[:ndim], 8), ((7, 17, 20)[:ndim], 3)]
    cells = balls((32, 44, 36)[:ndim], *placed, spacing=spacing)
    radii = particle_radii(cells, spacing[:ndim], None)
    assert len(radii) == 3 and radii == pytest.approx(equivalent_radii(cells, spacing))


@pytest.mark.parametrize(("apart", "count"), [(17, 2), (9, 1)])
def test_two_spheres_are_parted_only_by_a_narrow_neck(apart, count):
    """The necks are 0.53 and 0.89 times as wide as the spheres."""
    cells = balls((23, 23, 41), ((11, 11, 11), 10), ((11, 11, 11 + apart), 10))
    expected = equivalent_radii(cells)[0] / np.cbrt(count)
    assert particle_radii(cells, UNIT, None) == pytest.approx([expected] * count)


def test_a_face_hides_a_particle_whose_centre_it_cuts_off_but_not_one_that_it_trims():
    cells = balls((20, 20, 44), ((10, 10, -2), 7), ((4, 10, 28), 8))
    assert equivalent_radii(cells)[0] < 7.8
    assert particle_radii(cells, UNIT, None) == pytest.approx([8], rel=0.01)


def test_a_speck_does_not_stand_for_particles_that_the_faces_hide():
    cells = balls((20, 20, 44), ((10, 10, -1), 9), ((10, 10, 44), 9), ((10, 10, 22), 0.5))
    assert particle_radii(cells, UNIT, None)[:2].min() > 6


def test_the_rim_of_a_mask_hides_a_particle_as_a_face_does():
    cells = balls((20, 20, 44), ((10, 10, 8), 5), ((10, 10, 32), 8))
    inside = np.indices(cells.shape)[2] < 30
    expected = equivalent_radii(cells)[1:]
    assert particle_radii(cells & inside, UNIT, inside) == pytest.approx(expected)


@pytest.mark.parametrize("is_solid", [False, True])
def test_a_volume_of_one_phase_has_no_particles(is_solid):
    assert particle_radii(np.full((4, 5, 6), is_solid), UNIT, None).shape == (0,)
