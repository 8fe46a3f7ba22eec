"""What the pointer functions of `lddm.core.kernels` compile to."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _at(_typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = arguments[0]
        if isinstance(array, types.Array):
            data = context.make_array(array)(context, builder, data).data
        return builder.gep(data, [arguments[1]], inbounds=True)

    is_flat = getattr(array, "is_c_contig", True)
    return (types.CPointer(array.dtype)(array, types.intp), generate) if is_flat else None


def _scratch(_typing: Any, like: Any, length: Any) -> Any:
    if not isinstance(length, types.IntegerLiteral):
        return None
    dtype = types.unliteral(getattr(like, "dtype", like))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(dtype), length.literal_value)

    return types.CPointer(dtype)(like, length), generate


def _typed(_typing: Any, like: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[1], number, like.dtype)

    return like.dtype(like, number), generate


def _difference(_typing: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fsub(*arguments, flags=("nsz",))  # Numba adds its flags only where none are.

    return (first(first, second), generate) if first == second else None


difference: Any = intrinsic(_difference)
at: Any = intrinsic(_at)
scratch: Any = intrinsic(prefer_literal=True)(_scratch)
typed: Any = intrinsic(_typed)
