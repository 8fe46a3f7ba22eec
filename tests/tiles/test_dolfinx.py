import sys

import numpy as np
import pytest

import lddm
from lddm.study.shared.inputs.datasets import draw_tile
from lddm.tiles.boundary import on_rim
from lddm.tiles.dolfinx import find_dolfinx
from lddm.tiles.domains import tiled_domain
from lddm.tiles.reference import label_tiles


def test_tile_labels_agree(dolfinx):
    a, rims = map(np.stack, zip(*(draw_tile([k], 129, 50, 2) for k in range(3)), strict=True))
    theirs, ours = (label_tiles(name, a, on_rim(rims)) for name in ("dolfinx", "scipy"))
    assert np.abs(theirs - ours).max() < 1e-9


def test_the_l_domain_agrees(dolfinx):
    mask = tiled_domain("L", (4, 4), 128, 0.3125)
    a, g = lddm.voronoi(mask.shape, 4690), lddm.random_boundary(mask)
    theirs = dolfinx.solve((a * mask)[None], g[None, None])[0, 0]
    for method in ("direct", "corrector"):
        ours = lddm.solve(a, g, mask=mask, method=method, tol=1e-11).u
        assert np.nanmax(np.abs(theirs - ours)) < 1e-9


def test_a_missing_dolfinx_is_an_error_and_not_a_substitute(monkeypatch, tmp_path):
    monkeypatch.setenv("LDDM_DOLFINX_PYTHON", str(tmp_path / "python"))
    with pytest.raises(lddm.InputError, match="apt-get install"):
        find_dolfinx()
    with pytest.raises(lddm.InputError, match="conda install"):
        label_tiles("dolfinx", np.ones((1, 4, 4)), np.ones((1, 1, 5, 5)))


def test_an_install_on_pythonpath_is_found(tmp_path, monkeypatch):
    (tmp_path / "dolfinx.py").write_text("__version__ = 'from a module system'")
    (python := tmp_path / "python").symlink_to(sys.executable)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("LDDM_DOLFINX_PYTHON", str(python))
    assert find_dolfinx().version == "from a module system"
