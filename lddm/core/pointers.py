"""Pointers for kernels. Indexing one tests no sign, so loops vectorise and compile quickly."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _at(_typing: Any, array: Any, offset: Any) -> Any:
    """A pointer to entry ``offset`` of a contiguous array, as if it were flat."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.gep(data, [arguments[1]], inbounds=True)

    return (types.CPointer(array.dtype)(array, types.intp), generate) if array.is_c_contig else None


def _scratch(_typing: Any, like: Any, length: Any) -> Any:
    """A constant number of unset entries on the stack, of the type of an array or a number."""
    if not isinstance(length, types.IntegerLiteral):
        return None
    dtype = types.unliteral(getattr(like, "dtype", like))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(dtype), length.literal_value)

    return types.CPointer(dtype)(like, length), generate


def _typed(_typing: Any, like: Any, number: Any) -> Any:
    """``number`` in an array's type. A plain constant would widen float32 arithmetic."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[1], number, like.dtype)

    return like.dtype(like, number), generate


def _difference(_typing: Any, first: Any, second: Any) -> Any:
    """``first - second``, which the compiler may not merge into the sums around it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fsub(*arguments, flags=("nsz",))  # Numba adds its flags only where none are.

    return (first(first, second), generate) if first == second else None


difference: Any = intrinsic(_difference)
at: Any = intrinsic(_at)
scratch: Any = intrinsic(prefer_literal=True)(_scratch)
typed: Any = intrinsic(_typed)
