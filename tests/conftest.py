import os

import pytest
from hypothesis import settings

from lddm.cli.main import main
from lddm.core.errors import InputError
from lddm.elements.dolfinx import find_dolfinx

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture
def dolfinx():
    try:
        return find_dolfinx()
    except InputError:
        if os.environ.get("LDDM_REQUIRE_DOLFINX"):
            raise
        pytest.skip("DOLFINx is not installed")


@pytest.fixture
def command(capsys):
    """Run `lddm ARGUMENTS`; return its exit status, standard output and standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
