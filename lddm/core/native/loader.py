"""Calling a kernel's object file, through llvmlite and ctypes."""

from collections.abc import Callable, Sequence
from ctypes import CFUNCTYPE, c_bool, c_double, c_int64, py_object
from functools import cache
from typing import Any

from llvmlite import binding

ENTRY = "lddm_kernel"
_NUMBERS = {"bool": c_bool, "int64": c_int64, "float64": c_double}
_ENGINES: list[Any] = []  # They own the loaded code.


@cache
def processor() -> tuple[str, str]:
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*processor(), opt=3, reloc=reloc, jit=True)


def callable_from(code: bytes, kinds: Sequence[str], returns_int: bool) -> Callable[..., Any]:
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _ENGINES.append(engine)
    plain: list[Any] = []
    for name, _, length in (kind.partition("*") for kind in kinds):
        plain += [_NUMBERS.get(name, py_object)] * int(length or 1)
    entry = CFUNCTYPE(c_double, *plain)(engine.get_function_address(ENTRY))
    tuples = [index for index, kind in enumerate(kinds) if "*" in kind][::-1]

    def call(*arguments: Any) -> float:
        for index in tuples:
            arguments = arguments[:index] + arguments[index] + arguments[index + 1 :]
        return int(entry(*arguments)) if returns_int else entry(*arguments)

    return call if tuples or returns_int else entry
