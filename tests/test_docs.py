"""The commands that the manual gives, run in their order."""

import re
import shutil
import sys

import pytest

from tests.checkouts import ROOT, edit, run, study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"\d+\.?\d*"


def blocks(text, kinds="sh|python"):
    return re.findall(rf"```({kinds})\n(.*?)```", text, re.S)


def follow(text, folder, within=0.02):
    """What each block of commands prints. A block of text after one must be among that."""
    printed = []
    for kind, code in blocks(text, "sh|python|text"):
        if kind != "text":
            program = ["bash", "-e"] if kind == "sh" else [sys.executable]
            printed.append(run(folder, *program, "-c", code).stdout)
            continue
        for line in filter(None, code.splitlines()) if within else ():
            found = [k for k in printed[-1].splitlines() if words(k) == words(line)]
            assert pytest.approx(numbers(line), rel=within) in map(numbers, found), line
    assert printed and "Traceback" not in "".join(printed)
    return printed


def words(line):
    return re.sub(NUMBER, "", line).split()


def numbers(line):
    return [*map(float, re.findall(NUMBER, line))]


TUTORIALS = ["tutorial", "other-tools", "command-line", "library", "crystals", "real-scans"]
TUTORIALS += ["permeability", "drainage", "electrodes", "rocks", "interfaces", "heat", "design"]
TUTORIALS += ["elasticity"]


@pytest.mark.manual
@pytest.mark.parametrize("page", TUTORIALS)
def test_a_pages_commands_run(page, tmp_path):
    follow((ROOT / f"docs/{page}.md").read_text(), tmp_path)


def test_the_readme_shows_what_its_commands_print(tmp_path):
    example = (ROOT / "README.md").read_text().split("\n## ")[1]
    command, library = follow(re.sub(r"(?m)^make install.*\n", "", example), tmp_path, 2e-3)
    quoted = numbers(command.partition("conductivity z")[2])[0]
    assert numbers(library)[0] == pytest.approx(quoted, rel=1e-3)


@pytest.mark.slow
def test_the_tutorial_on_a_real_scan(tmp_path):
    """It downloads the scan."""
    follow((ROOT / "docs/bone.md").read_text(), tmp_path)


@pytest.mark.slow
def test_the_surveys_tutorial(tmp_path):
    *_, audit = follow((ROOT / "docs/survey.md").read_text(), tmp_path)
    assert "audit passed" in audit and audit.count("scan sha256") == 3


@pytest.mark.slow
def test_the_tutorial_on_ones_own_micrographs(tmp_path):
    """With a few steps on a few tiles, in place of 800."""
    page, folder = (ROOT / "docs/own-micrographs.md").read_text(), study(tmp_path / "clone", "mine")
    ((_, profile),) = blocks(page, "yaml")
    with (folder / "params.yaml").open("a") as file:
        file.write(profile.replace("800", "4"))
    errors = dict(re.findall(r"(.*): the gradient errs by (.*)%", follow(page, folder, None)[-1]))
    assert errors["yours"] != errors["shipped"]
    assert float(errors["exact tiles"]) < float(errors["yours"]) < 50


@pytest.mark.slow
def test_the_tutorial_on_ones_own_operator(tmp_path):
    page, folder = (ROOT / "docs/own-operator.md").read_text(), study(tmp_path / "clone", "quick")
    shutil.copytree(ROOT / "data/kept-runs", folder / "data/kept-runs", dirs_exist_ok=True)
    ((_, line),), (_, network) = blocks(page, "yaml"), blocks(page, "python")[0]
    edit(folder / "params.yaml", "models: {}", line)
    (folder / "networks/unet.py").write_text(network)
    # `make` would first install everything again.
    steps = page.partition("**2.")[2].replace("make report", "python -m flows --jobs 2")
    *_, mine, plain = follow(steps, folder)
    assert "| mine |" in (folder / "reports/quick/report.md").read_text()
    assert "mine" in mine and "True" in plain


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else [""]
        plain = [re.sub(r"[^\w -]", "", heading) for heading in headings]  # As GitHub does.
        assert anchor in [heading.lower().replace(" ", "-") for heading in plain]
