"""Files as instruments write them: what is missing in them, where data start, and their frame."""

import json
import struct

import h5py
import netCDF4
import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK as itk
import zarr
from PIL import Image

import lddm
from tests.io.writers import VOLUME

LABELS = (VOLUME > 60).astype(np.uint8)
CRYSTAL = {"phases": {"*": (1, 2, 10)}}
ANGLES = np.random.default_rng(0).uniform(0.1, 3, (2, 3, 3)).round(4).repeat(3, 0).repeat(3, 1)


def values(path, **options):
    return lddm.read_sample(path, values=True, **options).conductivity()


@pytest.mark.parametrize(
    ("fill", "attributes", "missing"),
    [(False, {}, None), (1, {}, 1), (None, {"missing_value": 1}, 1), (None, {"valid_max": 0}, 1)],
)
def test_netcdf_lacks_only_what_it_declares(fill, attributes, missing, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, size in zip("zyx", LABELS.shape, strict=True):
            file.createDimension(name, size)
        variable = file.createVariable("v", "f4", tuple("zyx"), fill_value=fill)
        variable[:] = LABELS
        variable.setncatts({key: np.float32(value) for key, value in attributes.items()})
    sample = lddm.read_sample(tmp_path / "a.nc", phases="0=3,1=5", threshold=0.5, mask="none")
    assert np.array_equal(
        sample.conductivity(), np.where(np.equal(LABELS, missing), 0, 3 + 2 * LABELS)
    )


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_fill_value_is_data(version, tmp_path):
    named = (
        {"attributes": {"_ARRAY_DIMENSIONS": [*"zyx"]}}
        if version == 2
        else {"dimension_names": [*"zyx"]}
    )
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=version)
    group.attrs["multiscales"] = [{"version": "0.3", "axes": [*"zyx"], "datasets": [{"path": "0"}]}]
    group.create_array("0", shape=LABELS.shape, dtype="u1", fill_value=0, **named)[:] = LABELS
    sample = lddm.read_sample(tmp_path / "a.zarr", phases="0=3,1=5", threshold=0.5, mask="none")
    assert np.array_equal(sample.conductivity(), 3 + 2 * LABELS)


def test_a_nifti_offset_of_zero_means_after_the_header(tmp_path):
    data = bytearray(nibabel.Nifti1Image(VOLUME.T, np.eye(4)).to_bytes())
    struct.pack_into("<f", data, 108, 0)
    (tmp_path / "a.nii").write_bytes(data)
    assert np.array_equal(values(tmp_path / "a.nii"), VOLUME)


@pytest.mark.parametrize("limit", [None, -1900])
def test_dicom_padding_is_outside(limit, tmp_path):
    pixels, file = VOLUME[0].copy(), pydicom.Dataset()
    pixels[0], pixels[1] = -2000, limit or -2000
    file.SOPClassUID, file.SOPInstanceUID = pydicom.uid.CTImageStorage, "2.25.1"
    file.set_pixel_data(pixels, "MONOCHROME2", 16, generate_instance_uid=False)
    file.RescaleSlope, file.RescaleIntercept = 2, 5
    file.add_new("PixelPaddingValue", "SS", -2000)
    if limit:
        file.add_new("PixelPaddingRangeLimit", "SS", limit)
    file.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    assert np.array_equal(values(tmp_path / "a.dcm"), (2 * pixels + 5) * (pixels > 0))


def test_a_skyscan_folder_is_its_slices(tmp_path):
    for number, page in enumerate(VOLUME.astype(np.uint8), 31):
        Image.fromarray(page).save(tmp_path / f"a__rec{number:08d}.bmp")
    for name in ("a__rec_spr.bmp", "a__rec_prev_00000033.bmp", "a_00000001.tif"):
        Image.new("L", (9, 7)).save(tmp_path / name)
    (tmp_path / "a__rec.log").write_text("[Reconstruction]\r\nPixel Size (um)=2.5\r\n")
    sample = lddm.read_sample(tmp_path, values=True)
    assert np.array_equal(sample.conductivity(), VOLUME)
    assert (sample.pixel_size, sample.unit) == ((2.5,) * 3, "um")


@pytest.mark.parametrize("log", ["a_.log", "a.xtekct"])
def test_projections_are_no_volume(log, tmp_path):
    for number, page in enumerate(VOLUME.astype(np.uint8)):
        Image.fromarray(page).save(tmp_path / f"a_{number:04d}.tif")
    (tmp_path / log).write_text("[Acquisition]\n[Reconstruction]\nPixel Size (um)=2.5\n")
    for path in (tmp_path, tmp_path / log, tmp_path / "a_*.tif"):
        with pytest.raises(lddm.InputError, match="projections"):
            values(path)


@pytest.mark.parametrize("opened", ["a.pcr", "a.vol"])
def test_a_phoenix_volume(opened, tmp_path):
    VOLUME.astype("<u2").tofile(tmp_path / "a.vol")
    (0 * VOLUME).astype("<u2").tofile(tmp_path / "original.vol")
    sizes = "VOL_File=S:\\CT\\original.vol\nVolume_SizeX=9\nVolume_SizeY=7\nVolume_SizeZ=6\n"
    (tmp_path / "a.pcr").write_text(f"[VolumeData]\n{sizes}Format=5\nVoxelSizeRec=0,01\n")
    sample = lddm.read_sample(tmp_path / opened, values=True)
    assert np.array_equal(sample.conductivity(), VOLUME)
    assert (sample.pixel_size, sample.unit) == ((0.01,) * 3, "mm")


def test_a_zeiss_volume_is_named_and_only_text_gets_the_hint_to_skip_rows(tmp_path):
    (tmp_path / "a.txm").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600))
    with pytest.raises(lddm.InputError, match=r"Zeiss.*TIFF"):
        values(tmp_path / "a.txm")
    (tmp_path / "a.cfg").write_text("[scan]\nvoltage = high\n")
    with pytest.raises(lddm.InputError) as caught:
        values(tmp_path / "a.cfg")
    assert "skip_rows" not in str(caught.value)


def ebsd_map(path, unindexed=(), stagger=0.0):
    found = np.ones(ANGLES.shape[:2], int)
    for point in unindexed:
        found[point] = 0
    angles = ANGLES * found[..., None]
    points = [
        (angles[i, j], j / 2 + stagger * (i % 2), i / 2, found[i, j]) for i, j in np.ndindex(6, 9)
    ]
    if path.suffix == ".ang":
        rows = (
            "{} {} {}".format(*a) + f" {x} {y} 80 {0.7 if ok else -1} 0\n" for a, x, y, ok in points
        )
        path.write_text("# XSTEP: 0.5\n#\n" + "".join(rows))
    elif path.suffix == ".ctf":
        head = "Channel Text File\nPhase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\n"
        rows = (
            f"{ok}\t{x}\t{y}\t8\t0" + "\t{}\t{}\t{}\n".format(*np.degrees(a))
            for a, x, y, ok in points
        )
        path.write_text(head + "".join(rows))
    else:
        with h5py.File(path, "w") as file:
            file["1/EBSD/Data/Euler"], file["1/EBSD/Data/Phase"] = (
                angles.reshape(-1, 3),
                found.ravel(),
            )
            for key, value in {"X Cells": 9, "Y Cells": 6, "X Step": 0.5, "Y Step": 0.5}.items():
                file[f"1/EBSD/Header/{key}"] = [value]
    return path


def tensor(sample):
    return lddm.effective_conductivity(
        sample, sides="periodic", bounds=False, estimate=False
    ).tensor


@pytest.mark.parametrize("name", ["a.ang", "a.ctf", "a.h5oina"])
def test_an_ebsd_map_is_its_crystals_and_unindexed_points_are_none(name, tmp_path):
    # With y down the rows, the map is this picture upside down.
    upright = lddm.Sample(np.ones((6, 9), int), orientations=ANGLES[::-1], **CRYSTAL)
    with pytest.warns(lddm.FileNotice) as caught:
        sample = lddm.read_sample(
            ebsd_map(tmp_path / name, [(1, 1), (4, 7)]), ebsd_frame="map", **CRYSTAL
        )
    assert any("2 of its 54 points are not indexed" in str(each.message) for each in caught)
    assert (sample.pixel_size, sample.unit) == ((0.5, 0.5), "um")
    assert tensor(sample) == pytest.approx(tensor(upright), rel=1e-5)
    with pytest.raises(lddm.InputError, match="18 of its 54"):
        lddm.read_sample(ebsd_map(tmp_path / name, [np.s_[:2]]), **CRYSTAL)


@pytest.mark.parametrize(
    ("name", "frame", "turn"),
    [
        ("a.ang", None, [[0, -1], [-1, 0]]),
        ("a.ctf", None, [[1, 0], [0, -1]]),
        ("a.h5oina", None, [[1, 0], [0, -1]]),
        ("a.ctf", "0,0,1:90", [[0, -1], [1, 0]]),
    ],
)
def test_a_vendors_angles_are_turned_into_the_maps_frame(name, frame, turn, tmp_path):
    path = ebsd_map(tmp_path / name)
    turned, stored = (
        lddm.read_sample(path, ebsd_frame=each, crop=":2,:2", **CRYSTAL) for each in (frame, "map")
    )
    assert tensor(turned) == pytest.approx(turn @ tensor(stored) @ np.transpose(turn), abs=1e-5)
    with pytest.raises(lddm.InputError, match="give map, or an axis"):
        lddm.read_sample(path, ebsd_frame="0,0,0:9", **CRYSTAL)


def test_a_cleaned_map_comes_before_the_raw_one(tmp_path):
    with h5py.File(path := ebsd_map(tmp_path / "a.h5oina", [np.s_[:2]]), "a") as file:
        file["1/Data Processing/Data/Euler"] = ANGLES.reshape(-1, 3)
        file["1/Data Processing/Data/Phase"] = np.ones(54, np.uint8)
    clean = lddm.read_sample(ebsd_map(tmp_path / "b.h5oina"), **CRYSTAL)
    assert lddm.read_sample(path, **CRYSTAL).conductivity() == pytest.approx(clean.conductivity())
    with pytest.raises(lddm.InputError, match="18 of its 54"):
        lddm.read_sample(path, variable="1/EBSD/Data", **CRYSTAL)


def test_astar_counts_in_nanometres_and_oxford_rounds_its_positions(tmp_path):
    path = ebsd_map(tmp_path / "a.ang")
    path.write_text("# File created from ACOM RES results\n" + path.read_text())
    assert lddm.read_sample(path, **CRYSTAL).unit == "nm"
    head = "Channel Text File\nXStep\t0.3472\nPhase\tX\tY\tEuler1\tEuler2\tEuler3\n"
    rows = (f"1\t{0.3472 * x:.5g}\t{0.3472 * y:.5g}\t9\t9\t9\n" for y, x in np.ndindex(3, 1024))
    (tmp_path / "a.ctf").write_text(head + "".join(rows))
    sample = lddm.read_sample(tmp_path / "a.ctf", **CRYSTAL)
    assert (sample.shape, sample.pixel_size) == ((3, 1024), (0.3472, 0.3472))


def test_a_hexagonal_grid_is_refused_by_name(tmp_path):
    with pytest.raises(lddm.InputError, match="hexagonal"):
        lddm.read_sample(ebsd_map(tmp_path / "a.ang", stagger=0.25), **CRYSTAL)


def test_a_polycrystal_has_one_tensor_whatever_holds_it(tmp_path, command):
    grains, angles = (VOLUME // 20).astype(np.uint8), ANGLES[::3, ::3].reshape(-1, 3)
    np.savetxt(tmp_path / "angles.csv", np.c_[np.arange(6), angles], delimiter=",")
    # In all these formats y rises with the row.
    expected = tensor(lddm.Sample(grains[:, ::-1], orientations=angles, **CRYSTAL))
    for name in ("a.vtk", "a.mha", "a.nrrd", "a.nii"):
        itk.WriteImage(itk.GetImageFromArray(grains), tmp_path / name)
        given = (
            "--phases",
            "*=1:2:10",
            "--orientations",
            tmp_path / "angles.csv",
            "--sides",
            "periodic",
        )
        found = json.loads(command("conductivity", tmp_path / name, *given, "--json")[1])
        assert np.array(found["tensor"]) == pytest.approx(expected, abs=1e-5), name
        assert found["frame"] in command("conductivity", tmp_path / name, *given)[1]
