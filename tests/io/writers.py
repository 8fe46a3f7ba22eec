"""One volume in every format, written by the format's own library wherever it has one."""

import gzip
import zlib
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import h5py
import mrcfile
import netCDF4
import nibabel
import nrrd
import numpy as np
import pydicom
import SimpleITK as itk
import tifffile
import zarr
from scipy.io import savemat
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOLegacy import vtkStructuredPointsWriter
from vtkmodules.vtkIOParallelXML import vtkXMLPImageDataWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

VOLUME = np.random.default_rng(0).integers(1, 120, (6, 7, 9)).astype(np.int16)
SIDES = (0.5, 0.75, 2.0)
"""Along x, y and z."""
WRITERS = {}


@dataclass
class Written:
    write: object
    unit: str | None
    has_sides: bool
    options: dict = field(default_factory=dict)


def writes(*names, unit=None, has_sides=True, **options):
    def add(write):
        WRITERS.update({name: Written(write, unit, has_sides, options) for name in names})
        return write

    return add


@writes("imagej.tif", "imagej-offset.tif", unit="um")
def imagej(path):
    described = {"axes": "ZYX", "spacing": SIDES[2], "unit": "micron"}
    stored = VOLUME.astype(np.uint16)
    if "offset" in path.name:
        stored, described = stored + 32768, described | {"cf": 0, "c0": -32768.0, "c1": 1.0}
    resolution = (1 / SIDES[0], 1 / SIDES[1])
    tifffile.imwrite(path, stored, imagej=True, resolution=resolution, metadata=described)


@writes("second.ome.tif", unit="um", variable="1")
def second_ome_image_in_mixed_units(path):
    sides = {"PhysicalSizeX": SIDES[0], "PhysicalSizeY": SIDES[1]}
    sides |= {"PhysicalSizeZ": SIDES[2] / 25400, "PhysicalSizeZUnit": "in"}
    with tifffile.TiffWriter(path, ome=True) as file:
        file.write(VOLUME[:2, :5], metadata={"axes": "ZYX", "PhysicalSizeX": 9})
        file.write(VOLUME, metadata={"axes": "ZYX"} | sides)


@writes("part0.ome.tif", has_sides=False)
def ome_in_two_files(path):
    ids = [f"urn:uuid:{k}" for k in (0, 1)]
    data = "".join(
        f'<TiffData FirstZ="{3 * k}" IFD="0" PlaneCount="3">'
        f'<UUID FileName="part{k}.ome.tif">{ids[k]}</UUID></TiffData>'
        for k in (0, 1)
    )
    for k, pages in enumerate(np.split(VOLUME, 2)):
        xml = (
            f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{ids[k]}">'
            '<Image ID="I"><Pixels ID="P" DimensionOrder="XYZCT" Type="int16" SizeX="9" SizeY="7" '
            f'SizeZ="6" SizeC="1" SizeT="1">{data}</Pixels></Image></OME>'
        )
        name = path.with_name(f"part{k}.ome.tif")
        tifffile.imwrite(name, pages, photometric="minisblack", description=xml, metadata=None)


@writes("plain.tif", "xyz.tif", has_sides=False)
def plain_tiff(path):
    if path.stem == "xyz":
        tifffile.imwrite(path, VOLUME.T, metadata={"axes": "XYZ"})
    else:
        for page in VOLUME:
            tifffile.imwrite(path, page, append=True, metadata=None)


@writes("positions", has_sides=False)
def slices_named_by_position(path):
    path.mkdir()
    for k, page in enumerate(VOLUME):
        tifffile.imwrite(path / f"z{k / 2 - 1:g}.tif", page)


@writes("a.npy", "a.npz", "a.mat", has_sides=False)
def arrays(path):
    if path.suffix == ".mat":
        savemat(path, {"a": np.moveaxis(VOLUME, 0, -1)})
    else:
        (np.save if path.suffix == ".npy" else np.savez)(path, VOLUME)


@writes("a.raw", "a.raw.gz", has_sides=False, shape=VOLUME.shape, dtype="<i2", header_bytes=11)
def raw(path):
    content = bytes(11) + VOLUME.tobytes()
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)


@writes("raw.nrrd", "gzip.nrrd", "bzip2.nhdr", "ascii.nrrd", unit="um")
def nrrd_with_turned_axes(path):
    steps = [[0, 0, SIDES[2] / 1000], [SIDES[0], 0, 0], [0, SIDES[1], 0]]
    header = {"space dimension": 3, "space directions": steps, "encoding": path.stem}
    nrrd.write(str(path), VOLUME.transpose(0, 2, 1), header | {"space units": ["um", "um", "mm"]})


@writes("hex.nrrd", "skip.nrrd", "list.nhdr", "numbered.nhdr", unit="um")
def nrrd_by_hand(path):
    lines = ["NRRD0005", "type: signed short", "dimension: 3", "sizes: 9 7 6", "endian: big"]
    lines += ["centers: cell node cell", "axis mins: 1 0 0", "axis maxs: 5.5 4.5 12"]
    lines += ['units: "\xb5m" "\xb5m" "\xb5m"']
    stored = VOLUME.astype(">i2")
    more, data = {
        "hex": (["encoding: hex", ""], stored.tobytes().hex(" ").encode()),
        "skip": (["encoding: gz", "byte skip: 3", ""], gzip.compress(bytes(3) + stored.tobytes())),
        "list": (["encoding: raw", "data file: LIST 3", "0.raw", "1.raw"], b""),
        "numbered": (["encoding: raw", "data file: %d.raw 0 5 1"], b""),
    }[path.stem]
    for k, part in enumerate(np.split(stored, 2 if path.stem == "list" else 6) if not data else ()):
        part.tofile(path.with_name(f"{k}.raw"))
    path.write_bytes("\n".join([*lines, *more, ""]).encode() + data)


@writes("yzx.mrc", "imod.mrc", "a.mrc.gz", unit="angstrom")
def mrc(path):
    with mrcfile.new(path, compression="gzip" if path.suffix == ".gz" else None) as file:
        file.set_data(VOLUME)
        if path.stem == "yzx":
            file.set_data(VOLUME.transpose(2, 0, 1).copy())
            file.header.mapc, file.header.mapr, file.header.maps = 2, 3, 1
            file.header.mz, file.header.my, file.header.mx = VOLUME.shape
        if path.stem == "imod":
            file.set_data((VOLUME - 128).astype(np.int8))
            file.header.extra2 = bytes(40) + np.array([1146047817, 1], "<i4").tobytes() + bytes(36)
        file.voxel_size = SIDES


@writes("itk.nii.gz", unit="mm")
@writes("a.mha", "a.mhd", "packed.mha", "packed.mhd", "itk.nrrd")
def by_itk(path):
    image = itk.GetImageFromArray(VOLUME.transpose(1, 2, 0))
    image.SetSpacing((SIDES[2], *SIDES[:2]))
    image.SetDirection((0, 1, 0, 0, 0, 1, 1, 0, 0))
    itk.WriteImage(image, path, useCompression=path.stem == "packed")


@writes("one.nii", "two.nii.gz", "pair.hdr", unit="um")
def nifti_with_a_scale(path):
    kinds = {"one": nibabel.Nifti1Image, "two": nibabel.Nifti2Image, "pai": nibabel.Nifti1Pair}
    image = kinds[path.name[:3]](2 * VOLUME.T - 6, np.diag([*SIDES, 1]))
    image.header.set_slope_inter(0.5, 3)
    image.header.set_xyzt_units("micron")
    nibabel.save(image, path)


def dicom_dataset(pixels, number=0):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, "2.25.1"
    dataset.set_pixel_data(pixels, "MONOCHROME2", 16, generate_instance_uid=False)
    dataset.SOPInstanceUID = f"2.25.2{number}"
    return dataset


@writes("series", "rle", "scales", unit="mm")
def dicom_series(path):
    path.mkdir()
    (path / "notes.txt").write_text("not a slice")
    for name, z in enumerate((2, 0, 4, 1, 5, 3)):
        offset = 1000 + z * (path.name == "scales")
        dataset = dicom_dataset(VOLUME[z] + offset, z)
        dataset.RescaleSlope, dataset.RescaleIntercept, dataset.SliceThickness = 1, -offset, 9
        dataset.PixelSpacing, dataset.InstanceNumber = [SIDES[1], SIDES[0]], name
        dataset.ImagePositionPatient = [3, 4, SIDES[2] * z]
        dataset.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        if path.name == "rle":
            dataset.compress(pydicom.uid.RLELossless)
        dataset.save_as(path / f"IM{name}", enforce_file_format=True)


@writes("frames.dcm", unit="mm")
def enhanced_dicom(path):
    def holding(**tags):
        item = pydicom.Dataset()
        item.update(tags)
        return item

    dataset = dicom_dataset(VOLUME[::-1].copy())
    measures = holding(PixelSpacing=[SIDES[1], SIDES[0]])
    dataset.SharedFunctionalGroupsSequence = [holding(PixelMeasuresSequence=[measures])]
    dataset.PerFrameFunctionalGroupsSequence = [
        holding(PlanePositionSequence=[holding(ImagePositionPatient=[0, 0, -SIDES[2] * k])])
        for k in range(6)
    ]
    dataset.save_as(path, enforce_file_format=True)


@writes("points.vti", "cells.vti", "text.vti", "points.vtk", "cells.vtk", "text.vtk")
def by_vtk(path):
    image, array = vtkImageData(), numpy_to_vtk(VOLUME[:, ::-1].ravel(), deep=True)
    last = np.array(VOLUME.shape[::-1]) + (path.stem == "cells")
    image.SetExtent(1, last[0], 1, last[1], 1, last[2])
    image.SetSpacing(SIDES)
    array.SetName("phase")
    (image.GetCellData() if path.stem == "cells" else image.GetPointData()).SetScalars(array)
    writer = vtkXMLImageDataWriter() if path.suffix == ".vti" else vtkStructuredPointsWriter()
    if path.suffix == ".vtk" and path.stem != "text":
        writer.SetFileTypeToBinary()
    if path.name == "text.vti":
        writer.SetDataModeToAscii()
    writer.SetFileName(str(path))
    writer.SetInputData(image)
    writer.Write()


@writes("pieces.pvti")
def pvti(path):
    image = vtkImageData()
    image.SetDimensions(np.array(VOLUME.shape[::-1]) + 1)
    image.SetSpacing(SIDES)
    image.GetCellData().SetScalars(array := numpy_to_vtk(VOLUME[:, ::-1].ravel(), deep=True))
    array.SetName("phase")
    writer = vtkXMLPImageDataWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(image)
    writer.Write()


@writes("big.am", "zip.am", "rle.am", "text.am", unit="um", variable="Labels")
def avizo(path):
    octets = VOLUME.astype(np.uint8).tobytes()
    runs = b"".join(bytes([len([*run]), k]) for k, run in groupby(octets[100:]))
    encoding, kind, coding, data = {
        "big": ("BINARY", "short", "", VOLUME.astype(">i2").tobytes()),
        "zip": ("BINARY-LITTLE-ENDIAN", "short", "HxZip", zlib.compress(VOLUME.tobytes())),
        "rle": ("BINARY-LITTLE-ENDIAN", "byte", "HxByteRLE", bytes([228]) + octets[:100] + runs),
        "text": ("ASCII", "short", "", " ".join(map(str, VOLUME.flat)).encode()),
    }[path.stem]
    other = b"0 " * VOLUME.size if path.stem == "text" else (b"\n@2\n" * 100)[: VOLUME.size]
    header = (
        f"# Avizo {encoding} 2.1\n\ndefine Lattice 9 7 6\n\nParameters {{\n"
        'Units { Coordinates "\xb5m" }\nBoundingBox 1 5 0 4.5 -2 8,\nCoordType "uniform"\n}\n'
        f"Lattice {{ byte Other }} @1\nLattice {{ {kind} Labels }} @2"
        + (f"({coding},{len(data)})" if coding else "")
    )
    path.write_bytes(f"{header}\n\n@1\n".encode() + other + b"\n@2\n" + data + b"\n")


@writes("NETCDF4.nc", "NETCDF3_CLASSIC.nc", "NETCDF3_64BIT_DATA.nc", unit="um")
def packed_netcdf_with_turned_axes(path):
    with netCDF4.Dataset(path, "w", format=path.stem) as file:
        file.createDimension("time", None)
        for name, size, side in zip("xyz", VOLUME.shape[::-1], SIDES, strict=True):
            file.createDimension(name, size)
            line = file.createVariable(name, "f4", name)
            line[:] = side * np.arange(size) / (1000 if name == "z" else 1)
            line.units = "mm" if name == "z" else "micrometers"
        values = file.createVariable("k", "i2", ("time", "x", "z", "y"))
        values.scale_factor, values.add_offset = 0.25, 10.0
        values[0] = VOLUME.transpose(2, 0, 1)


@writes("block.h5", unit="um")
def hdf5_after_a_user_block(path):
    with h5py.File(path, "w", userblock_size=4096) as file:
        file.create_dataset("a", data=VOLUME, chunks=(2, 4, 4))
        file["a"].attrs["element_size_um"] = SIDES[::-1]


@writes("six.dream3d", "nx.dream3d", variable="Phases")
def dream3d(path):
    with h5py.File(path, "w") as file:
        holder = file.create_group("Data/Sample")
        holder["Cells/Phases"], holder["Features/Phases"] = VOLUME[..., None], np.ones((5, 1))
        holder["Cells/EulerAngles"] = np.zeros((*VOLUME.shape, 3))
        if path.stem == "nx":
            holder.attrs.update(_DIMENSIONS=VOLUME.shape[::-1], _SPACING=SIDES)
        else:
            holder["_SIMPL_GEOMETRY/DIMENSIONS"] = VOLUME.shape[::-1]
            holder["_SIMPL_GEOMETRY/SPACING"] = SIDES


@writes("2.zarr", "3.zarr", has_sides=False)
def zarr_array(path):
    zarr.create_array(path, data=VOLUME, chunks=(2, 4, 4), zarr_format=int(path.stem))


@writes("2.ome.zarr", "3.ome.zarr", unit="um")
def ome_zarr(path):
    group = zarr.create_group(path, zarr_format=int(path.name[0]))
    axes = [{"name": "c"}, *({"name": name, "unit": "micrometer"} for name in "zyx")]
    datasets = []
    for step in (1, 2):
        group.create_array(f"s{step}", data=VOLUME[None, ::step, ::step, ::step])
        scale = {"type": "scale", "scale": [1, *(step * side for side in SIDES[::-1])]}
        datasets.append({"path": f"s{step}", "coordinateTransformations": [scale]})
    described = {"multiscales": [{"axes": axes, "datasets": datasets}]}
    group.attrs.update(described if path.name[0] == "2" else {"ome": described})


@writes("xarray.zarr")
def zarr_with_coordinates(path):
    group = zarr.create_group(path)
    group.create_array("a", data=VOLUME.T.copy(), dimension_names=[*"xyz"])
    for name, size, side in zip("xyz", VOLUME.shape[::-1], SIDES, strict=True):
        group.create_array(name, data=side * np.arange(size))


@writes("nikon.vgi", unit="mm")
def vgi(path):
    (path.parent / "Other Name.VOL").write_bytes(bytes(16) + VOLUME.astype("<i2").tobytes())
    path.write_text(
        "{volume1}\n[representation]\nsize = 9 7 6\n[file1]\nSkipHeader = 16\nSize = 9 7 6\n"
        "Name = D:\\scans\\other name.vol\nDatatype = signed integer\nBitsPerElement = 16\n"
        "{volumeprimitive1}\n[geometry]\nresolution = 0.5 0.75 2\nunit = mm\n"
    )


def written(name, folder):
    WRITERS[name].write(path := Path(folder) / name)
    return path
