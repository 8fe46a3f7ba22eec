"""Compiling a kernel to an object file that needs nothing of Numba to run."""

import gc
from collections.abc import Callable, Sequence
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types

from lddm.core.kernels import Inlined, Intrinsic
from lddm.core.native import intrinsics
from lddm.core.native.loader import ENTRY, target_machine

# Reordered sums let the loops vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_OPTIONS |= {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_BYTES, _WORD = ir.IntType(8).as_pointer(), ir.IntType(64)
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ + 8 * word for word in (0, 2, 3))
"""Where NumPy's C interface keeps them in an array object."""


def compile_object(function: Callable[..., Any], kinds: Sequence[str]) -> bytes:
    was_collecting = gc.isenabled()
    gc.disable()  # Collecting among Numba's objects takes a fifth of the time.
    try:
        dispatcher, signature = _dispatcher(function), tuple(map(_numba_type, kinds))
        dispatcher.compile(signature)
        module = binding.parse_assembly(dispatcher.inspect_llvm(signature))
        module.link_in(binding.parse_assembly(str(_entry(dispatcher.overloads[signature], module))))
    finally:
        if was_collecting:
            gc.enable()
    needed = [each.name for each in module.functions if each.is_declaration]
    if foreign := [name for name in needed if name.startswith(("numba", "NRT", "Py"))]:
        raise TypeError(f"the kernel {function.__name__} needs {foreign[0]}, from Numba's run time")
    return target_machine().emit_object(module)


@cache
def _dispatcher(function: Any, is_helper: bool = False) -> Any:
    """With the real things in place of its helpers' stand-ins."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(value := names.get(name), Inlined):
            names[name] = _dispatcher(value.function, True)
        elif isinstance(value, Intrinsic):
            names[name] = getattr(intrinsics, value.name)
    # LLVM inlines much sooner than Numba does, but would end the life of a helper's scratch.
    inline = "always" if is_helper and "scratch" in function.__code__.co_names else "never"
    copy = FunctionType(function.__code__, names)
    options: dict[str, Any] = _OPTIONS | {"inline": inline, "forceinline": is_helper}
    return numba.njit(copy, **options)


def _numba_type(kind: str) -> Any:
    if "*" in kind:
        name, length = kind.split("*")
        return types.UniTuple(_numba_type(name), int(length))
    name, _, axes = kind.partition("[")
    number = numba.from_dtype(np.dtype(name))
    return (
        types.Array(number, axes.count(",") + 1, "C" if "::1" in axes else "A") if axes else number
    )


def _entry(compiled: Any, like: Any) -> Any:
    """A C function of array objects and numbers, with tuples spread out, that returns a double."""
    context, signature = compiled.target_context, compiled.signature
    module = ir.Module()
    module.triple, module.data_layout = like.triple, like.data_layout
    spread = [
        part
        for kind in signature.args
        for part in (kind if isinstance(kind, types.UniTuple) else [kind])
    ]
    plain = [
        _BYTES if isinstance(k, types.Array) else ir.DoubleType() if k == types.float64 else _WORD
        for k in spread
    ]
    entry = ir.Function(module, ir.FunctionType(ir.DoubleType(), plain), ENTRY)
    builder, given = ir.IRBuilder(entry.append_basic_block()), iter(entry.args)

    def value_of(kind: Any) -> Any:
        if isinstance(kind, types.UniTuple):
            return context.make_tuple(builder, kind, [value_of(part) for part in kind])
        if isinstance(kind, types.Array):
            return _unpacked(context, builder, kind, next(given))
        number = next(given)
        return builder.trunc(number, ir.IntType(1)) if kind == types.boolean else number

    values = [value_of(kind) for kind in signature.args]
    callee = context.declare_function(module, compiled.fndesc)
    returned = signature.return_type
    _, result = context.call_conv.call_function(builder, callee, returned, signature.args, values)
    is_number = isinstance(returned, types.Number)
    builder.ret(
        context.cast(builder, result, returned, types.float64) if is_number else ir.DoubleType()(0)
    )
    return module


def _unpacked(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    def field(offset: int, pointer: Any) -> Any:
        return builder.load(
            builder.bitcast(builder.gep(address, [_WORD(offset)]), pointer.as_pointer())
        )

    def by_axis(offset: int) -> list[Any]:
        first = field(offset, _WORD.as_pointer())
        return [builder.load(builder.gep(first, [_WORD(axis)])) for axis in range(kind.ndim)]

    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    layout = {
        "shape": by_axis(_SHAPE),
        "strides": by_axis(_STRIDES),
        "itemsize": context.get_abi_sizeof(item),
    }
    context.populate_array(array, data=field(_DATA, item.as_pointer()), meminfo=None, **layout)
    return array._getvalue()
