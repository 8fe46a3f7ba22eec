"""Hooks for MkDocs: the reference, from the docstrings and ``--help``, and the reports."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import lddm
from lddm.jobs.commands import COMMANDS
from lddm.measure.result import Result

_COMMANDS = (
    "inspect",
    *COMMANDS,
    "solve",
    "evolve",
    "generate",
    "init",
    "update",
    "watch",
    "audit",
)
_ROOT = Path(__file__).parents[1]
_REPORTS = {
    "reports/cpu": "report.html",
    "reports/gpu": "gpu-report.html",
    "models/reports/cpu": "models-report.html",
}


def on_files(files: Files, config: Any) -> Files:
    files.append(File.generated(config, "commands.md", content=_commands()))
    files.append(File.generated(config, "interface.md", content=_interface()))
    files.append(File.generated(config, "changelog.md", abs_src_path=str(_ROOT / "CHANGELOG.md")))
    for folder, page in _REPORTS.items():
        files.append(File.generated(config, page, abs_src_path=str(_ROOT / folder / "index.html")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the repository the pages link to the reports' Markdown twins, and to the changelog."""
    for folder, page in _REPORTS.items():
        markdown = markdown.replace(f"../{folder}/report.md", page)
    return markdown.replace("../CHANGELOG.md", "changelog.md")


def _commands() -> str:
    parts, plain = ["# Every option"], dict(os.environ, PYTHONUTF8="1")
    for name in _COMMANDS:
        command = [sys.executable, "-m", "lddm", name, "--help"]
        text = subprocess.check_output(command, env=plain, encoding="utf-8")
        parts += [f"## lddm {name}", f"```text\n{text.strip()}\n```"]
    return "\n\n".join(parts)


def _interface() -> str:
    parts = ["# Every function and class"]
    for name in sorted(lddm.__all__, key=str.lower):
        parts += [f"## {name}", _described(f"lddm.{name}", member := getattr(lddm, name))]
        methods: Any = vars(member).items() if inspect.isclass(member) else ()
        if inspect.isclass(member) and issubclass(member, Result):
            parts += [_as_markdown(inspect.getdoc(base) or "") for base in member.__mro__[1:-1]]
            methods = [(k, v) for k, v in methods if k == "plot" or not hasattr(member.__base__, k)]
        parts += [
            _described(f"{name}.{key}", method)
            for key, method in methods
            if inspect.isfunction(method) and not key.startswith("_")
        ]
    return "\n\n".join(parts)


def _described(name: str, member: Any) -> str:
    if inspect.isfunction(member) or member in (lddm.Sample, lddm.Solver):
        given = inspect.signature(member).parameters.values()
        bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
        name += str(inspect.Signature(bare))
    return f"**`{name}`**\n\n{_as_markdown(inspect.getdoc(member) or '')}"


def _as_markdown(docstring: str) -> str:
    """NumPy's headings become bold, and the entries under them a list."""
    text = re.sub(r"(?m)^(\w+)\n-+$", r"**\1**\n", docstring.replace("``", "`"))
    return re.sub(r"(?m)^([\w, ]+) : ", r"- **`\1`**: ", text)
