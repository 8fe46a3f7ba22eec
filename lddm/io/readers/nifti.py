"""NIfTI-1 and NIfTI-2, in one file or as a pair of .hdr and .img."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from lddm.core.errors import InputError
from lddm.io import geometry
from lddm.io.grids import stack_of
from lddm.io.picture import Selection, Stack
from lddm.io.readers import raw_data
from lddm.io.scales import rescaled


def read_nifti(path: Path, selection: Selection, files: ExitStack) -> Stack:
    import nibabel

    with raw_data.unpacking(path) as file:
        kind = nibabel.Nifti2Header if file.read(8)[4:5] == b"n" else nibabel.Nifti1Header
        file.seek(0)
        header = kind(file.read(kind.sizeof_hdr), check=False)
    sizes, dtype = header.get_data_shape(), header.get_data_dtype()
    if len(sizes) < 2:
        raise InputError(f"it holds a list of {sizes[0]} numbers, not a grid")
    offset = max(int(header.get_data_offset()), 0)
    if header["magic"].item()[1:2] == b"i":
        path = path.with_name(path.name.replace(".hdr", ".img").replace(".HDR", ".IMG"))
    else:  # The standard reads an offset that lies inside the header as its end.
        offset = max(offset, kind.single_vox_offset)
    if header["sform_code"] or header["qform_code"]:
        header["pixdim"][0] = header["pixdim"][0] or 1
        steps = header.get_best_affine()[:3, :3].T
        if steps[0, 0] < 0 and steps[1, 1] < 0:  # So ITK stores the frame of all other formats.
            steps = steps * [-1, -1, 1]
    else:
        steps = np.diag(header["pixdim"][1:4])
    count = min(len(sizes), 3)
    grid = geometry.from_steps(steps[:count], sizes[:count], [header.get_xyzt_units()[0]])
    shape, letters = tuple(map(int, sizes[::-1])), (grid.letters + "TCQQ")[: len(sizes)][::-1]
    if dtype.names:  # RGB, or RGBA.
        shape, letters, dtype = (*shape, len(dtype.names)), letters + "S", np.dtype(np.uint8)
    load = raw_data.after_header(path, shape, dtype, files, offset)
    slope, intercept = header.get_slope_inter()
    stack = grid.placed(stack_of(shape, dtype, selection, load, letters, grid.sides)).reading(path)
    return rescaled(stack, slope or 1, intercept or 0)
