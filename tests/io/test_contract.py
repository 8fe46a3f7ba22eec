"""What every reader promises, tried on every format."""

import logging

import numpy as np
import pytest

import lddm
from lddm.io.formats import files_read
from lddm.io.picture import Selection
from tests.io.writers import SIDES, VOLUME, WRITERS, written

pytestmark = pytest.mark.parametrize("name", WRITERS)


def read(path, **options):
    return lddm.read_sample(path, values=True, **WRITERS[path.name].options, **options)


def test_the_values_the_axes_and_the_voxel_are_those_that_were_written(name, tmp_path, capfd):
    sample = read(written(name, tmp_path))
    np.testing.assert_array_equal(sample.conductivity(), VOLUME)
    sides, unit = SIDES if WRITERS[name].has_sides else (1, 1, 1), WRITERS[name].unit
    assert sample.pixel_size == pytest.approx(np.divide(sides, 1 if unit else sides[0]), rel=1e-5)
    assert sample.unit == unit and capfd.readouterr() == ("", "")


def test_a_part_is_that_part_of_the_whole(name, tmp_path):
    path = written(name, tmp_path)
    for crop in (np.s_[1:4, 2:, :-3], np.s_[5:, :1, 8:]):
        np.testing.assert_array_equal(read(path, crop=crop).conductivity(), VOLUME[crop])
    np.testing.assert_array_equal(read(path, slice=4).conductivity(), VOLUME[4])


@pytest.mark.parametrize("kept", [0.2, 0.5, 0.7, 0.85, 0.95])
def test_a_copy_that_broke_off_never_reads_as_another_volume(name, kept, tmp_path):
    path, refusals = written(name, tmp_path), 0
    logging.disable()
    try:
        for file in [each for each in tmp_path.rglob("*") if each.is_file()][:8]:
            content = file.read_bytes()
            file.write_bytes(content[: int(kept * len(content))])
            try:
                np.testing.assert_array_equal(read(path).conductivity(), VOLUME, file.name)
            except lddm.InputError:
                refusals += 1
            file.write_bytes(content)
    finally:
        logging.disable(logging.NOTSET)
    assert refusals or kept > 0.5


def test_the_files_that_it_reports_are_those_that_it_needs(name, tmp_path):
    path, options = written(name, tmp_path), WRITERS[name].options
    reported = {file.resolve() for file in files_read(path, Selection(**options))}
    for file in [each for each in tmp_path.rglob("*") if each.is_file()]:
        if file.resolve() not in reported:
            file.unlink()
    assert all(file.is_file() for file in reported)
    np.testing.assert_array_equal(read(path).conductivity(), VOLUME)
