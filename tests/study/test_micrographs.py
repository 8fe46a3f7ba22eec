"""A user's own images as the study's tiles and cases."""

import numpy as np
import pytest
from PIL import Image

import lddm
from lddm.core import record
from lddm.study.shared.inputs.micrographs import Micrographs
from lddm.study.shared.inputs.settings import Images, Parameters
from lddm.study.stages.read_images import read_domain, read_pages
from tests.checkouts import ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record.USER_IMAGES.mkdir(parents=True)
    return record.USER_IMAGES


@pytest.mark.parametrize("shape", [(9, 16), (60, 20), (3, 12, 17)])
def test_no_test_tile_shares_a_pixel_with_a_training_tile(shape, folder):
    np.save(folder / "a.npy", np.arange(1.5, np.prod(shape) + 1).reshape(shape))
    images = Micrographs({"a.npy": read_pages("a.npy", Images())}, 8)
    seen, tested = (
        set(np.ravel([images.tile(is_test, [k]) for k in range(1500)])) for is_test in (False, True)
    )
    assert not seen & tested and len(seen | tested) > 0.97 * np.prod(shape)


def test_a_case_takes_an_image_and_a_mask(folder):
    Image.fromarray(np.uint8([[0, 255], [255, 255]])).save(folder / "a.png")
    a, inside = read_domain("a.png", "a.png", Images(phases="0=2,255=5"))
    assert (a.tolist(), inside.tolist()) == ([[2, 5], [5, 5]], [[False, True], [True, True]])


@pytest.mark.parametrize(("phases", "message"), [("0=1", "needs 8 x 16"), ("0=0", "to conduct")])
def test_an_unusable_image_is_named(folder, phases, message):
    Image.fromarray(np.zeros((9, 15), np.uint8)).save(folder / "a.png")
    with pytest.raises(lddm.InputError, match=rf"a\.png.*{message}"):
        Micrographs({"a.png": read_pages("a.png", Images(phases=phases))}, 8)


def test_a_file_outside_the_watched_folder_is_refused(tmp_path):
    text = (
        (ROOT / "params.yaml").read_text().replace("{seed: 0,", "{images: [../a.png], seed: 0,", 1)
    )
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(lddm.InputError, match="inside data/user-images"):
        Parameters.load()
