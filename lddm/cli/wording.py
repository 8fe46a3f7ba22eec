"""The library's messages in the command line's terms."""

import re
from dataclasses import fields

from lddm.cli.reading import ReadOptions

_OPTIONS = [field.name for field in fields(ReadOptions)] + [
    "refine",
    "pores",
    "pore",
    "active",
    "binder",
    "through",
    "sampling",
    "keep_capacity",
    "bounds",
    "subvolumes",
    "specimen",
    "source",
    "sources",
    "capacity",
    "capacities",
    "times",
    "law",
    "guard",
    "coarse",
]
_ARGUMENT = re.compile(rf"`({'|'.join(_OPTIONS)})(?:=([^`]*))?`")


def with_flags(message: object) -> str:
    """`skip_rows=1` becomes --skip-rows 1, and `bounds=False` becomes --no-bounds."""

    def flag(found: re.Match[str]) -> str:
        name, value = found[1].replace("_", "-"), found[2]
        if value in (None, "True", "False"):
            return f"--no-{name}" if value == "False" else f"--{name}"
        is_word = re.fullmatch(r"'[\w.,:/-]*'", value)
        return f"--{name} {value[1:-1] if is_word else value}"

    return _ARGUMENT.sub(flag, str(message))
