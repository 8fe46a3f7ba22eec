import os

import pytest

from lddm import InputError
from lddm.running.launch import run_stage
from lddm.study.shared.inputs import datasets
from lddm.study.shared.inputs.settings import Parameters, Run
from lddm.study.stages import label, synthesise
from tests import checkouts
from tests.checkouts import ROOT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("grains: 12", "grain: 12", r"profiles\.smoke\.data\.grain: unknown key"),
        ("overlap: 0.3125", "overlap: 1.5", r"cases\.square\.overlap"),
        ("labeller: scipy", "labeller: matlab", "labeller"),
        ("profile: quick", "profile: fast", "profile is 'fast'"),
        ("widths: [8, 12, 16]", "widths: [8, 8, 8, 8, 8, 8, 8]", "too many levels"),
        ("capture: false", "capture: true", "capture needs the optimiser adam or muon"),
        ("reuse: false", "", "reuse: missing"),
        ("{quick: cpu}", "{qiuck: cpu}", "yaml: score_committed: 'qiuck' is no profile"),
        ("models: {}", "models: {fno: {network: a:B, learning_rate: 1}}", "name is taken"),
        ("models: {}", "models: {mine: {network: a.B, learning_rate: 1}}", "mine.network"),
        (
            "  cnn: &cnn",
            "  mine: {network: a:B}\n      cnn: &cnn",
            "move it to `models` at the top",
        ),
    ],
)
def test_bad_parameters_are_named(old, new, message, tmp_path):
    (tmp_path / "params.yaml").write_text((ROOT / "params.yaml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        Parameters.load(tmp_path / "params.yaml")


def test_interrupted_labelling_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    parameters = Parameters.load(ROOT / "params.yaml").model_copy(update={"profile": "smoke"})
    run, solve, calls = Run(parameters, tmp_path / "scratch"), label.label_tiles, []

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
    data = run.settings.data
    assert calls == [data.test, data.train, data.train, data.validation]
    a, u = (each[3] for each in datasets.read_split(run.data, "test", data.test))
    assert solve("scipy", a[None], u[None])[0] == pytest.approx(u, abs=1e-6)


@pytest.mark.parametrize("edited", ["lddm/tiles/boundary.py", "params.yaml"])
def test_a_stage_is_refused_if_what_it_reads_changes_meanwhile(edited, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := checkouts.study(tmp_path / "checkout"))
    monkeypatch.setattr(os, "environ", os.environ.copy())
    draw = synthesise.main
    run_stage("lddm.study", Parameters, "read_images")

    def edit_midway(run):
        draw(run)
        checkouts.edit(
            folder / edited, *(("15", "16") if "py" in edited else ("seed: 0", "seed: 1"))
        )

    monkeypatch.setattr(synthesise, "main", edit_midway)
    with pytest.raises(
        InputError, match=r"(boundary\.py|smoke\.data) changed while synthesise ran"
    ):
        run_stage("lddm.study", Parameters, "synthesise")
    assert not (folder / "data/smoke/receipts/synthesise.json").exists()
