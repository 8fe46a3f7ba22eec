import json
import re
import weakref
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import lddm
from tests.physics.conduction.effective.scans import blobs

pytestmark = pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
GREYS = np.random.default_rng(0).integers(0, 60000, (5, 6, 7)).astype(np.uint16)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32, bool])
def test_labels_of_any_type_take_their_conductivities(dtype):
    labels = (GREYS > 30000).astype(dtype)
    sample = lddm.Sample(labels, phases="0=2,1=5,7=9")
    assert np.array_equal(sample.conductivity(), np.where(labels, 5, 2))
    assert (sample.phases, sample.greys) == ({0: 2, 1: 5}, None)
    assert np.array_equal(sample.labels, labels)


def test_a_sample_solves_as_its_array_does():
    inside, size = GREYS % 7 > 0, (0.5, 0.5, 0.8)
    sample = lddm.Sample(GREYS, phases={0: 1, 1: 4}, threshold=2e4, pixel_size=size, mask=inside)
    a, options = np.where(GREYS < 2e4, 1.0, 4.0), {"pixel_size": size, "mask": inside}
    assert np.array_equal(sample.conductivity(), a * inside) and sample.greys is GREYS
    assert lddm.effective_conductivity(sample).kz == lddm.effective_conductivity(a, **options).kz
    fields = lddm.solve(sample, lambda x, y, z: z).u, lddm.solve(a, lambda x, y, z: z, **options).u
    assert np.array_equal(*fields, equal_nan=True)


def test_what_lies_outside_the_mask_need_not_be_a_label():
    sample = lddm.Sample([[1, np.nan], [2, 9]], phases={1: 3, 2: 4}, mask=[[1, 0], [1, 0]])
    assert sample.conductivity().tolist() == [[3, 0], [4, 0]]


def test_a_file_keeps_its_greys_labels_and_physical_size(tmp_path, command):
    metadata = {"axes": "ZYX", "spacing": 0.8, "unit": "micron"}
    tifffile.imwrite(
        path := tmp_path / "a.tif", GREYS, imagej=True, resolution=(2, 2), metadata=metadata
    )
    sample = lddm.read_sample(path, phases="0=1,1=4", threshold=2e4)
    assert (sample.pixel_size, sample.unit) == ((0.5, 0.5, 0.8), "um")
    assert np.array_equal(sample.greys, GREYS) and np.array_equal(sample.labels, GREYS >= 2e4)
    other = lddm.read_sample(path, values=True, pixel_size=3, unit="mm")
    assert (other.pixel_size, other.unit, other.labels) == ((3, 3, 3), "mm", None)
    printed = json.loads(command("conductivity", path, "--values", "--json")[1])
    assert (printed["pixel_size"], printed["unit"]) == ([1, 1, 1.6], "um")
    assert printed["physical_pixel_size"] == [0.5, 0.5, 0.8]


def test_the_library_names_arguments_and_the_command_names_flags(tmp_path, command):
    Image.fromarray(np.uint8([[0, 7]])).save(path := tmp_path / "a.png")
    with pytest.raises(lddm.InputError, match="`phases='0=1,7=2'`, or `values=True`"):
        lddm.effective_conductivity(lddm.read_sample(path))
    assert "--phases '0=1,7=2', or --values if" in command("conductivity", path)[2]


def test_no_message_of_the_library_names_a_flag():
    sources = (
        path
        for path in Path(lddm.__file__).parent.rglob("*.py")
        if not {"cli", "jobs", "study", "survey", "pipeline"} & {*path.parts}
    )
    named = {
        flag
        for path in sources
        for flag in re.findall(r"\B--[a-z][a-z-]*", path.read_text("utf-8"))
    }
    # Of the stages' own command, of apt-get, of git, of docstrings, and of the one message that
    # gives both spellings.
    assert named == {
        "--jobs",
        "--no-install-recommends",
        "--porcelain",
        "--out",
        "--help",
        "--details",
        "--pixel-size",
    }


def test_a_sample_never_changes():
    sample = lddm.Sample(blobs(), phases={0: 1, 1: 0}, threshold="auto")
    before, threshold = dict(vars(sample)), sample.threshold
    lddm.effective_conductivity(sample, axes="x", levels=(60, 200), mask="cylinder", bounds=False)
    assert all(vars(sample)[key] is value for key, value in before.items())
    assert vars(sample).keys() == before.keys() and (sample.threshold, sample.mask) == (
        threshold,
        None,
    )
    for name in ("pixel_size", "labels", "anything"):
        with pytest.raises(AttributeError):
            setattr(sample, name, 2)
    watched = weakref.ref(sample.labels)
    del sample
    assert watched() is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phases": {0: 1}, "threshold": 2e4}, "no conductivity for label 1"),
        ({"phases": {0: 1, 1: -1}, "threshold": 2e4}, "not negative"),
        ({"pixel_size": (1, 2)}, "width, height, depth"),
        ({"mask": np.ones((6, 7))}, "mask has shape"),
    ],
)
def test_a_bad_sample_is_refused_at_once(options, message):
    with pytest.raises(lddm.InputError, match=message):
        lddm.Sample(GREYS, **options)


def test_a_second_pixel_size_is_refused():
    with pytest.raises(lddm.InputError, match="its own pixel_size"):
        lddm.effective_conductivity(lddm.Sample(GREYS), pixel_size=2)


def test_a_scan_with_no_phases_has_labels_and_no_conductivity():
    sample = lddm.Sample([[1, 5], [2, 4]], threshold=3)
    assert sample.labels.tolist() == [[0, 1], [0, 1]] and sample.phases is None
    with pytest.raises(lddm.InputError, match="needs `phases`"):
        lddm.effective_conductivity(sample)
