import ast
import os

import pytest
import yaml

from lddm import InputError
from lddm.pipeline.checkout import Checkout
from lddm.study.running import datasets
from lddm.study.running.launch import run_stage
from lddm.study.running.run import Run
from lddm.study.running.settings import load_parameters
from lddm.study.stages import label, synthesise
from tests import checkouts
from tests.checkouts import ROOT

STAGES = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]


def code_of(stage):
    deps = (
        ROOT / dep for dep in STAGES[stage].get("do", STAGES[stage])["deps"] if dep[:4] == "lddm"
    )
    files = (file for dep in deps for file in (dep.rglob("*.py") if dep.is_dir() else [dep]))
    return {file.relative_to(ROOT).as_posix() for file in files}


def imported_at_once(stage):
    """test_pipeline.py checks those too that a stage imports as it runs."""
    files = [f"lddm/study/stages/{stage}.py", "lddm/study/__main__.py"]
    for file in files:
        for line in ast.parse((ROOT / file).read_text()).body:
            if isinstance(line, ast.ImportFrom) and line.module.startswith("lddm"):
                names = (line.module, *(f"{line.module}.{each.name}" for each in line.names))
                found = {name.replace(".", "/") + ".py" for name in names} - {*files}
                files += [each for each in found if (ROOT / each).is_file()]
    return {*files}


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_depends_on_the_code_that_it_imports(stage):
    assert imported_at_once(stage) - code_of(stage) == set()
    assert all((ROOT / file).is_file() for file in code_of(stage))


@pytest.mark.parametrize(
    ("edited", "spared"),
    [
        ("scan/calibration.py", "synthesise label offer train train_corrector resolution case"),
        (
            "conduction/trilinear/element.py",
            "synthesise label offer train train_corrector resolution case",
        ),
        ("conduction/corrector/network.py", "synthesise label train"),
        ("multigrid/cycle.py", "synthesise label train train_corrector"),
        ("ppno/gated.py", "train_corrector train_estimate train_specimen"),
        ("pipeline/audit.py", " ".join(STAGES.keys() - {"report"})),
    ],
    ids=lambda text: text.split()[0] if "/" in text else "",
)
def test_an_edit_reruns_no_stage_that_does_not_run_it(edited, spared):
    assert (ROOT / "lddm" / edited).is_file()
    assert [stage for stage in spared.split() if f"lddm/{edited}" in code_of(stage)] == []


@pytest.mark.parametrize("stage", STAGES)
def test_the_gpus_lock_covers_the_stages_that_use_it(stage):
    texts = ((ROOT / file).read_text() for file in imported_at_once(stage))
    assert Checkout(ROOT).can_use_gpu(stage) == any("run.device" in text for text in texts)


def test_every_module_among_the_stages_is_one():
    modules = (ROOT / "lddm/study/stages").glob("[!_]*.py")
    assert {module.stem for module in modules} == set(STAGES)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("grains: 12", "grain: 12", r"profiles\.smoke\.data\.grain: Extra"),
        ("overlap: 0.3125", "overlap: 1.5", r"cases\.square\.overlap"),
        ("labeller: scipy", "labeller: matlab", "labeller"),
        ("profile: quick", "profile: fast", "profile is 'fast'"),
        ("widths: [8, 12, 16]", "widths: [8, 8, 8, 8, 8, 8, 8]", "too many levels"),
    ],
)
def test_bad_parameters_are_named(old, new, message, tmp_path):
    (tmp_path / "params.yaml").write_text((ROOT / "params.yaml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        load_parameters(tmp_path / "params.yaml")


def test_interrupted_labelling_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = load_parameters(ROOT / "params.yaml").profiles["smoke"]
    run, solve, calls = Run("smoke", settings, "cpu", tmp_path / "scratch"), label.label_tiles, []

    def dies_once(*arguments):
        calls.append(len(arguments[1]))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return solve(*arguments)

    monkeypatch.setattr(label, "label_tiles", dies_once)
    synthesise.main(run)
    with pytest.raises(KeyboardInterrupt):
        label.main(run)
    label.main(run)
    data = settings.data
    assert calls == [data.test, data.train, data.train, data.validation]
    a, u = datasets.Split(run.data, "test", data.test)[3]
    assert solve("scipy", a[None], u[None])[0] == pytest.approx(u, abs=1e-6)


def test_no_section_is_shared_so_an_experiment_can_set_any_key():
    sections = [yaml.safe_load((ROOT / "params.yaml").read_text())]
    for section in sections:
        sections += [value for value in section.values() if isinstance(value, dict)]
    assert len({id(section) for section in sections}) == len(sections)


@pytest.mark.parametrize("edited", ["lddm/conduction/problem/boundary.py", "params.yaml"])
def test_a_stage_is_refused_if_what_it_reads_changes_meanwhile(edited, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := checkouts.study(tmp_path / "checkout"))
    monkeypatch.setattr(os, "environ", os.environ.copy())
    draw = synthesise.main

    def edit_midway(run):
        draw(run)
        checkouts.edit(
            folder / edited, *(("15", "16") if "py" in edited else ("seed: 0", "seed: 1"))
        )

    monkeypatch.setattr(synthesise, "main", edit_midway)
    with pytest.raises(
        InputError, match=r"(boundary\.py|smoke\.data) changed while synthesise ran"
    ):
        run_stage("synthesise")
    assert not (folder / "data/smoke/receipts/synthesise.json").exists()
