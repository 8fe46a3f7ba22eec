import os
import shutil

import pytest
from hypothesis import settings

from lddm.cli.main import main
from lddm.core.errors import InputError
from lddm.tiles.dolfinx import find_dolfinx

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files start first, so that no worker ends up waiting for one."""
    items.sort(key=lambda item: item.path.name != "test_pipeline.py")


@pytest.fixture
def dolfinx():
    try:
        return find_dolfinx()
    except InputError:
        if os.environ.get("LDDM_REQUIRE_DOLFINX"):
            raise
        pytest.skip("DOLFINx is not installed")


@pytest.fixture(scope="module")
def browser():
    from selenium import webdriver

    binary, driver = map(shutil.which, ("chromium", "chromedriver"))
    if not (binary and driver):
        absent = pytest.fail if os.environ.get("LDDM_REQUIRE_BROWSER") else pytest.skip
        absent("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    off = ["gpu", "quic", "background-networking", "component-update", "sync", "dev-shm-usage"]
    as_root = ["no-sandbox"] if os.geteuid() == 0 else []
    for flag in ("headless", "no-first-run", *(f"disable-{name}" for name in off), *as_root):
        options.add_argument(f"--{flag}")
    # Given the driver's path, Selenium downloads nothing and reports to nobody.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


@pytest.fixture
def command(capsys):
    """Run `lddm ARGUMENTS`; return its exit status, standard output and standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
