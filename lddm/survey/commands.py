"""Which commands a scan's options ask for, and which options each of them takes."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any

from typer import TyperException

from lddm.cli.main import built
from lddm.cli.reading import ReadOptions
from lddm.core.errors import InputError
from lddm.survey.settings import as_arguments

CONDUCTIVITY = "conductivity"
_ASKED_BY = {
    CONDUCTIVITY: {"phases", "values"},
    "permeability": {"pores"},
    "electrode": {"pore", "active"},
}


def commands(options: Mapping[str, Any]) -> dict[str, list[str]]:
    """Each one's arguments. An option that none takes goes to the first, which refuses it."""
    names = [name for name, keys in _ASKED_BY.items() if keys & {*options}] or [CONDUCTIVITY]
    own = {name: {k: v for k, v in options.items() if f"--{k}" in _flags(name)} for name in names}
    own[names[0]] = {
        k: v
        for k, v in options.items()
        if k in own[names[0]] or not any(k in each for each in own.values())
    }
    return {name: as_arguments(each) for name, each in own.items()}


def read_options(options: Mapping[str, Any]) -> ReadOptions:
    """Having checked all of them as the commands do."""
    first, *_ = (_parsed(name, *arguments) for name, arguments in commands(options).items())
    return first


@cache
def _flags(command: str) -> set[str]:
    return {flag for parameter in built().commands[command].params for flag in parameter.opts}


@cache
def _parsed(command: str, *arguments: str) -> ReadOptions:
    try:
        given = built().commands[command].make_context(command, ["scan", *arguments]).params
    except TyperException as error:
        raise InputError(error.format_message()) from None
    return ReadOptions(**{k.name: given[k.name] for k in fields(ReadOptions) if k.name in given})
