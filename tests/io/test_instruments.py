"""Greys and sizes that a file gives in its maker's own way."""

import gzip

import netCDF4
import numpy as np
import pytest
import tifffile

import lddm
from lddm.survey.discovery import find_scans

pytestmark = pytest.mark.filterwarnings("ignore::lddm.FileNotice")
GREYS = np.random.default_rng(0).integers(0, 60_000, (7, 6, 5)).astype(np.uint16)
ANU = {"voxel_size_xyz": np.float32([0.003] * 3), "voxel_unit": "mm"}


def read(path, **options):
    return lddm.read_sample(path, values=True, **options)


def write_netcdf(path, greys, kind="NETCDF4", own=None, **attributes):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        axes = [file.createDimension(f"v_{k}", n) for k, n in zip("zyx", greys.shape, strict=True)]
        file.setncatts(attributes)
        (variable := file.createVariable("tomo", "i2", axes, fill_value=False))[:] = greys.view(
            "i2"
        )
        variable.setncatts(own or {})


@pytest.mark.parametrize("kind", ["NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_unsigned_greys_and_the_voxel_size_in_netcdf(kind, tmp_path):
    write_netcdf(tmp_path / "a.nc", GREYS, kind, **ANU)
    sample = read(tmp_path / "a.nc")
    assert np.array_equal(sample.conductivity(), GREYS)
    assert (sample.pixel_size, sample.unit) == ((0.003,) * 3, "mm")
    write_netcdf(tmp_path / "b.nc", GREYS, kind, {"valid_range": np.int32([0, 65535])})
    assert np.array_equal(read(tmp_path / "b.nc").conductivity(), GREYS)


def test_a_volume_in_blocks(tmp_path):
    (folder := tmp_path / "tomo_nc").mkdir()
    for number, block in enumerate(np.split(GREYS, [3, 6])):
        write_netcdf(folder / f"block{number:08d}.nc", block, number_of_files=3, **ANU)
    assert np.array_equal(read(folder, crop="2:,1:,:").conductivity(), GREYS[2:, 1:])
    assert [*find_scans(tmp_path, tmp_path / "survey")] == ["tomo_nc"]
    with pytest.raises(lddm.InputError, match="one of the 3 blocks"):
        read(folder / "block00000000.nc")
    (folder / "block00000002.nc").unlink()
    with pytest.raises(lddm.InputError, match="3 blocks, and 2 are here"):
        read(folder)


def tag(number, text):
    return {"extratags": [(number, "s", 0, text, True)], "resolution": (64, 64)}


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"description": "BoundingBox 1 1.04 0 0.1 0 0.18 |"}, "0.01 x 0.02 x 0.03 um"),
        (tag(34682, "[Scan]\r\nPixelWidth=2e-008\r\nPixelHeight=2.5e-008\r\n"), "20 x 25 x 20 nm"),
        (tag(34118, "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 1.5 nm\r\n"), "x 1.5 nm"),
        ({"resolution": (200, 200), "resolutionunit": "CENTIMETER"}, "x 0.005 cm"),
        ({"resolution": (28.3465, 28.3465), "resolutionunit": "CENTIMETER"}, "no size"),
        ({"resolution": (118, 118), "resolutionunit": "CENTIMETER"}, "no size"),
        (
            {"resolution": (300, 300), "imagej": True, "metadata": {"unit": "inch", "axes": "ZYX"}},
            "no size",
        ),
    ],
)
def test_the_size_in_a_tiff(options, size, tmp_path, command):
    plain = {"photometric": "minisblack", "metadata": None}
    tifffile.imwrite(tmp_path / "a.tif", GREYS % 2, **plain | options)
    assert size in command("inspect", tmp_path / "a.tif")[1]


@pytest.mark.parametrize(
    "words",
    [
        ("solve", "--phases", "0=1,1=2"),
        ("evolve", "--phases", "0=1,1=2", "--times", 1),
        ("conductivity", "--phases", "0=1,1=2"),
        ("permeability", "--pores", 0),
        ("electrode", "--pore", 0, "--active", 1),
    ],
)
def test_each_command_says_what_voxel_it_took_and_whence(words, tmp_path, command):
    options = {"photometric": "minisblack", "description": "BoundingBox 0 8 0 10 0 12"}
    tifffile.imwrite(scan := tmp_path / "a.tif", GREYS % 2, metadata=None, **options)
    assert "2 x 2 x 2 um (x by y by z), from its BoundingBox" in command(*words, scan)[1]
    typed = command(*words, scan, "--pixel-size", "3nm")[1]
    assert "3 x 3 x 3 nm (x by y by z), from --pixel-size" in typed


def test_a_grey_palette_with_a_few_colours_for_marks(tmp_path):
    palette = np.tile(np.arange(256, dtype=np.uint16) * 257, (3, 1))
    palette[:, 9:240:9] = [[0], [65535], [0]]
    greys = np.arange(256, dtype=np.uint8).reshape(16, 16)
    tifffile.imwrite(tmp_path / "a.tif", greys, photometric="palette", colormap=palette)
    assert np.array_equal(read(tmp_path / "a.tif").conductivity(), greys)


@pytest.mark.parametrize("named", ["a.raw.gz", "a.raw"])
def test_metaimage_data_that_were_gzipped_afterwards(named, tmp_path):
    (tmp_path / "a.raw.gz").write_bytes(gzip.compress(GREYS.astype(">u2").tobytes()))
    head = "NDims = 3\nElementType = MET_USHORT\nElementByteOrderMSB = True\nDimSize = 5 6 7\n"
    (tmp_path / "a.mhd").write_text(f"{head}ElementDataFile = {named}\n")
    assert np.array_equal(read(tmp_path / "a.mhd").conductivity(), GREYS)
    (tmp_path / "a.raw.gz").write_bytes(gzip.compress(2 * GREYS.tobytes()))
    with pytest.raises(lddm.InputError, match="more than the 420 bytes"):
        read(tmp_path / "a.mhd")


def test_a_volume_as_a_list_of_numbers(tmp_path):
    np.savetxt(path := tmp_path / "geometry.dat", GREYS.ravel(), fmt="%d")
    assert np.array_equal(read(path, shape="7,6,5").conductivity(), GREYS)
    for shape, message in ((None, "list of 210 numbers"), ("7,6,4", "holds 210 numbers")):
        with pytest.raises(lddm.InputError, match=message):
            read(path, shape=shape)


def test_a_volume_as_grids_with_a_line_between_them(tmp_path):
    pages = ("\n".join(" ".join(map(str, row)) for row in page) for page in GREYS)
    (path := tmp_path / "a.txt").write_text("\n# the next page\n".join(pages))
    with pytest.raises(lddm.InputError, match="shape='7,6,5'"):
        read(path)
    assert np.array_equal(read(path, shape="7,6,5").conductivity(), GREYS)


def test_inspect_does_not_guess_which_label_is_the_pore(tmp_path, command):
    np.save(tmp_path / "a.npy", GREYS % 2)
    printed = command("inspect", tmp_path / "a.npy")[1]
    assert "--phases 0=1,1=0" in printed and "--phases 0=0,1=1" in printed
