"""What a file declares is honoured, and what it leaves open is asked."""

import json

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat
from scipy.sparse import csc_array

import lddm

IS_LEFT = np.tile(np.arange(20) < 5, (12, 1))
STRIPE, GREY = np.where(IS_LEFT, 10.0, 1.0), IS_LEFT.astype(np.uint8) * 255
STRIPE_K, BARRIER_K = (1.290323, 3.25), (0.7218647, 3.214504)
GREYS = ("--phases", "0=1,255=10")


@pytest.fixture
def measure(command, tmp_path, monkeypatch):
    """(kx, ky), or None after an error, and what was said."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status, out, said = command("conductivity", *arguments, "--json")
        assert status in (0, 2), said
        k = None if status else [json.loads(out)[name] for name in ("kx", "ky")]
        return k and pytest.approx(tuple(k), rel=1e-6), said

    return run


def barrier(no_data):
    values = STRIPE.copy()
    values[:8, 10] = no_data
    return values


@pytest.mark.parametrize("no_data", [9999, -9999])
def test_no_data_is_pore(measure, no_data):
    header = f"ncols 20\nnrows 12\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {no_data}"
    np.savetxt("a.asc", barrier(no_data), "%.1f", header=header, comments="")
    tifffile.imwrite("a.tif", barrier(no_data), extratags=[(42113, "s", 0, str(no_data))])
    for name in ("a.asc", "a.tif"):
        k, said = measure(name)
        assert k == BARRIER_K and f"notice: {name}: 8 cells have the no-data value" in said


def test_a_list_of_points_is_not_taken_for_a_picture(measure):
    y, x = np.indices(STRIPE.shape).reshape(2, -1)
    np.savetxt("a.txt", np.column_stack([x, y, 0 * x, STRIPE.ravel()]), "%g")
    k, said = measure("a.txt", "--values")
    assert k is None and "list" in said


def test_colours_mean_what_is_shown_and_numbers_what_is_stored(measure):
    tifffile.imwrite("bits.tif", IS_LEFT)
    tifffile.imwrite("bytes.tif", GREY, photometric="miniswhite")
    for name, stored in (("bits.tif", "0=1,1=10"), ("bytes.tif", "0=1,255=10")):
        assert measure(name, "--phases", "#000000=10,#ffffff=1")[0] == STRIPE_K
        k, said = measure(name, "--phases", stored)
        assert k == STRIPE_K and "shows zero as white" in said


@pytest.mark.parametrize("phases", ["0=1,1=10", "#ffffff=1,#000000=10"])
def test_a_palette_of_greys_goes_by_index_or_colour(measure, phases):
    image = Image.fromarray(IS_LEFT.astype(np.uint8))
    image.putpalette([255, 255, 255, 0, 0, 0])
    image.save("a.png")
    assert measure("a.png", "--phases", phases)[0] == STRIPE_K


@pytest.mark.parametrize(
    "tags",
    [
        lambda tall: {"resolution": (4, 4 / tall)},
        lambda tall: {"resolution": (4, 4 / tall), "imagej": True, "metadata": {"unit": "um"}},
        lambda tall: {"ome": True, "metadata": {"PhysicalSizeX": 0.3, "PhysicalSizeY": 0.3 * tall}},
    ],
)
def test_spacing_is_read_and_can_be_overridden(measure, tags):
    a = np.pad(np.full((8, 8), 10, np.float32), 4, constant_values=1)
    tifffile.imwrite("tall.tif", a, **tags(4))
    tifffile.imwrite("square.tif", a, **tags(1))
    k, said = measure("tall.tif")
    assert k == (1.453144, 1.656513) and "1x4" in said
    square, said = measure("square.tif")
    assert square.expected == measure("tall.tif", "--pixel-size", 1)[0].expected
    assert "proportions" not in said
    with pytest.warns(lddm.FileNotice, match=r"pixel_size=\(1, 4\)"):
        lddm.read_image("tall.tif")


def test_channels_and_times_are_named_and_chosen(measure):
    both = np.stack([1 / STRIPE, STRIPE]).astype(np.float32)
    tifffile.imwrite(
        "two.tif", np.moveaxis(both, 0, -1), photometric="minisblack", planarconfig="contig"
    )
    tifffile.imwrite("hyper.tif", np.stack([both] * 3), imagej=True, metadata={"axes": "TCYX"})
    assert "2 channels" in measure("two.tif")[1]
    assert measure("two.tif", "--channel", 1)[0] == STRIPE_K
    assert (
        "3 times (T), 2 channels (C); choose with --time and --channel" in measure("hyper.tif")[1]
    )
    assert "--as-depth" in measure("hyper.tif", "--channel", 1)[1]
    assert measure("hyper.tif", "--channel", 1, "--time", 2)[0] == STRIPE_K
    assert lddm.read_image("hyper.tif", channel=1, as_depth=True).shape == (3, 12, 20)


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def ycbcr(path):
    pixels = np.dstack([GREY, 0 * GREY + 128, 0 * GREY + 128])
    tifffile.imwrite(path, pixels, photometric="ycbcr", subsampling=(1, 1))


@pytest.mark.parametrize(
    ("name", "write", "options"),
    [
        ("a.npy", lambda p: np.save(p, STRIPE[None, None, ..., None]), ()),
        ("a.mat", lambda p: savemat(p, {"dx": 0.5, "sample": {"a": STRIPE}}), ()),
        ("a.mat", lambda p: savemat(p, {"dx": 0.5, "a": csc_array(STRIPE)}), ()),
        (
            "a.mat",
            lambda p: savemat(p, {"dx": 0.5, "a": csc_array(IS_LEFT)}),
            ("--phases", "0=1,1=10"),
        ),
        ("a.h5", lambda p: hdf5(p, **{"scan/a": STRIPE, "dx": 0.5}), ()),
        ("a.h5", lambda p: hdf5(p, **{"scan/a": STRIPE, "b": GREY}), ("--variable", "/scan/a")),
        ("a.bmp", lambda p: Image.fromarray(GREY).save(p), GREYS),
        ("a.pgm", lambda p: Image.fromarray(GREY).save(p), GREYS),
        ("a.tif", ycbcr, GREYS),
        ("a.png", lambda p: Image.fromarray(GREY).save(p, transparency=7), GREYS),
        (
            "a.png",
            lambda p: Image.fromarray(np.pad(GREY, ((0, 3), (2, 0)), constant_values=9)).save(p),
            (*GREYS, "--crop", ":-3,2:"),
        ),
    ],
)
def test_the_stripe_is_found(measure, name, write, options):
    write(name)
    assert measure(name, *options)[0] == STRIPE_K


@pytest.mark.parametrize(
    ("name", "write", "options", "message"),
    [
        (
            "a.h5",
            lambda p: hdf5(p, a=STRIPE, b=GREY),
            (),
            "a (12, 20), b (12, 20); choose one with --variable",
        ),
        ("a.png", lambda p: Image.fromarray(GREY).save(p, transparency=0), GREYS, "transparent"),
        ("a.jpg", lambda p: Image.fromarray(GREY).save(p), GREYS, "--threshold"),
        ("a.npy", lambda p: np.save(p, STRIPE), ("--crop", ":13,:"), "beyond the 12 rows"),
        ("a.npy", lambda p: np.save(p, STRIPE), ("--crop", "3"), "START:STOP"),
    ],
)
def test_what_is_left_open_is_named(measure, name, write, options, message):
    write(name)
    k, said = measure(name, *options)
    assert k is None and message in said


def test_a_mask_is_cropped_with_its_image_and_works_in_python(measure):
    inside = barrier(0) > 0
    np.save("a.npy", np.pad(STRIPE, 1))
    np.save("mask.npy", np.pad(inside, 1))
    assert measure("a.npy", "--mask", "mask.npy", "--crop", "1:-1,1:-1")[0] == BARRIER_K
    result = lddm.effective_conductivity(barrier(np.nan), mask=inside)
    assert (result.kx, result.ky) == pytest.approx(BARRIER_K, rel=1e-6)
