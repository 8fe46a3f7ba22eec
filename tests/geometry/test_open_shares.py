"""The shares that a level set cuts off, against closed forms."""

import numpy as np
import pytest

from lddm.geometry.open_shares import HALO, face_shares, lifted, positive_share


@pytest.mark.parametrize(
    ("value", "first", "second", "expected"),
    [
        (2.0, 1.0, 1.0, 1),
        (-1e-9, 0.0, 0.0, 0),
        (0.0, 0.0, 0.0, 0.5),
        (0.25, 0.0, -1.0, 0.75),  # A rectangle.
        (-0.2, 2.0, 1.0, 0.4),  # A trapezium.
        (-1.0, -2.0, 1.0, 1 / 16),  # A triangle with legs of 1/4 and 1/2.
        (0.5, 1.0, 1.0, 7 / 8),
    ],
)
def test_the_share_of_a_square_on_one_side_of_a_line(value, first, second, expected):
    assert positive_share.py_func(value, first, second) == pytest.approx(expected)


@pytest.mark.parametrize("axis", range(3))
def test_a_wall_across_the_axis_cuts_the_cell_between_two_centres(axis):
    centres = np.indices((4 + 2 * HALO,) * 3)[axis] - HALO + 0.5
    faces, cells, _ = np.moveaxis(face_shares(centres - 2.2, axis), 1 + axis, -1)
    assert faces == pytest.approx(np.broadcast_to([0, 0, 0, 1, 1], (4, 4, 5)))
    assert cells == pytest.approx(np.broadcast_to([0, 0, 0.3, 1, 1], (4, 4, 5)))


@pytest.mark.parametrize("axis", range(3))
def test_the_open_faces_of_a_sphere_add_up_to_its_sections(axis):
    offsets = np.indices((24 + 2 * HALO,) * 3) - HALO - 11.5
    faces = face_shares(10 - np.linalg.norm(offsets, axis=0), axis)[0]
    sections = np.moveaxis(faces, axis, 0).sum(axis=(1, 2))
    assert sections[4:21] == pytest.approx(np.pi * (100 - np.arange(-8, 9) ** 2), rel=0.01)


def test_an_image_is_one_row_thick_and_its_open_faces_add_up_to_chords():
    offsets = np.indices((24 + 2 * HALO,) * 2) - HALO - 11.5
    faces = face_shares(lifted(10 - np.linalg.norm(offsets, axis=0)), 0)[0]
    assert faces.shape == (25, 1, 24)
    chords = 2 * np.sqrt(100 - np.arange(-8, 9) ** 2)
    assert faces.sum(axis=(1, 2))[4:21] == pytest.approx(chords, rel=0.01)
