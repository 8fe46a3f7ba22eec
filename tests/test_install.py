import json
import sys

import pytest

from tests.checkouts import ROOT, run


@pytest.mark.slow
def test_the_commands_run_outside_the_checkout_without_the_pipeline(tmp_path):
    run(tmp_path, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
    run(tmp_path, sys.executable, "-m", "venv", "venv")
    pip, lddm = (tmp_path / "venv/bin" / name for name in ("pip", "lddm"))
    for source in (next(tmp_path.glob("*.whl")), f"git+{ROOT.as_uri()}"):
        run(tmp_path, pip, "uninstall", "--yes", "lddm")
        run(tmp_path, pip, "install", "--constraint", ROOT / "constraints.txt", source)
        run(tmp_path, lddm, "generate", "fibre", "a.tif", "--rows", 96, "--grains", 4, "--force")
        run(tmp_path, lddm, "solve", "a.tif", "--out", "out", "--force")
        answer = json.loads(run(tmp_path, lddm, "conductivity", "a.tif", "--json").stdout)
        assert 1 < answer["kx"] < 10
        assert answer["method"] == "corrector"
        run(
            tmp_path,
            lddm,
            "generate",
            "foam",
            "b.tif",
            "--rows",
            32,
            "--pages",
            32,
            "--grains",
            20,
            "--force",
        )
        run(tmp_path, lddm, "conductivity", "b.tif", "--phases", "0=0,1=1", "--out", "b", "--force")
        answer = json.loads((tmp_path / "b/summary.json").read_text())
        assert answer["kz"] < answer["estimate"]["kz"] < answer["bounds"]["kz"][1]
    assert not {"dvc", "prefect", "pandas"} & set(run(tmp_path, pip, "list").stdout.split())
