"""MRC, with the order of its axes and the sign of its bytes."""

import struct
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lddm.core.errors import InputError
from lddm.io.grids import stack_of
from lddm.io.picture import ROWS_ARE_Y, Selection, Stack
from lddm.io.readers import raw_data
from lddm.io.scales import rescaled

_IMOD_STAMP, _IMOD_OFFSET = 1146047817, 152
_IMOD_SIGNED, _IMOD_FOUR_BITS = 1, 16
_FIRST_SIGNED_VERSION = 20140


def read_mrc(path: Path, selection: Selection, files: ExitStack) -> Stack:
    from mrcfile import mrcinterpreter, utils

    with raw_data.unpacking(path) as stream:
        header = mrcinterpreter.MrcInterpreter(stream, header_only=True).header
    shape, dtype = utils.data_shape_from_header(header), utils.data_dtype_from_header(header)
    dtype, shift, notices = _bytes(header) if dtype == np.int8 else (dtype, 0, [])
    load = raw_data.after_header(path, shape, dtype, files, header.nbytes + int(header.nsymbt))
    with np.errstate(divide="ignore", invalid="ignore"):
        lengths = np.divide(header.cella.tolist(), [header.mx, header.my, header.mz]).tolist()
    order = [int(header[key]) - 1 for key in ("maps", "mapr", "mapc")]
    order = order if sorted(order) == [0, 1, 2] else [2, 1, 0]
    names = order if header.nz > 1 else [2, *np.argsort(order[1:])]  # One section is an image.
    sides = {"XYZ"[name]: (lengths[k], "angstrom") for name, k in zip(names, order, strict=True)}
    stack = stack_of(shape, dtype, selection, load, ("T" + "".join(sides))[-len(shape) :], sides)
    return rescaled(replace(stack, frame=ROWS_ARE_Y).noting(*notices), 1, shift)


def _bytes(header: Any) -> tuple[np.dtype[Any], int, list[str]]:
    """Their type, what to add to them, and any notice. IMOD shows both kinds from 0 to 255."""
    order = header.dtype["mode"].byteorder
    stamp, flags = struct.unpack_from(f"{order}2i", header.tobytes(), _IMOD_OFFSET)
    signed, unsigned = np.dtype(np.int8), np.dtype(np.uint8)
    if stamp == _IMOD_STAMP and flags & _IMOD_FOUR_BITS:
        raise InputError("it packs two values into a byte; unpack it with IMOD's newstack")
    if stamp == _IMOD_STAMP and flags & _IMOD_SIGNED:
        return signed, 128, []
    if stamp == _IMOD_STAMP or header.dmax > 127:
        return unsigned, 0, ["its header says that its bytes are unsigned"]
    if header.nversion >= _FIRST_SIGNED_VERSION or header.dmax > header.dmin:
        return signed, 0, []
    return signed, 0, ["its header does not say whether its bytes have a sign; one is assumed"]
