import os

import grimp
import pytest
import yaml

from lddm import InputError
from lddm.study.running import datasets
from lddm.study.running.launch import run_stage
from lddm.study.running.run import Run
from lddm.study.running.settings import load_parameters
from lddm.study.stages import label, synthesise
from tests import checkouts
from tests.checkouts import ROOT

STAGES = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_depends_on_the_code_that_it_imports(stage):
    graph = grimp.build_graph("lddm", cache_dir=None)
    entries = {f"lddm.study.stages.{stage}", "lddm.study.running.launch"}
    imported = entries.union(*map(graph.find_upstream_modules, entries))
    deps = STAGES[stage].get("do", STAGES[stage])["deps"]
    declared = tuple(dep.removesuffix(".py").replace("/", ".") + "." for dep in deps)
    assert {name for name in imported if not f"{name}.".startswith(declared)} == set()
    assert ("lddm.study.report." in declared) == (stage == "report")


def test_editing_one_method_retrains_no_other():
    assert "lddm/corrector" not in STAGES["train"]["do"]["deps"]
    assert "lddm/ppno" not in STAGES["train_corrector"]["deps"]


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
