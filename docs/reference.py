"""Hooks for MkDocs: the reference, from the docstrings and ``--help``, and the report."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import lddm

_COMMANDS = (
    "inspect",
    "conductivity",
    "permeability",
    "electrode",
    "solve",
    "evolve",
    "generate",
    "init",
    "update",
    "watch",
    "audit",
)
_REPORT = Path(__file__).parents[1] / "reports" / "cpu" / "index.html"


def on_files(files: Files, config: Any) -> Files:
    files.append(File.generated(config, "commands.md", content=_commands()))
    files.append(File.generated(config, "interface.md", content=_interface()))
    files.append(File.generated(config, "report.html", abs_src_path=str(_REPORT)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the repository the pages link to the report's Markdown twin."""
    return markdown.replace("../reports/cpu/report.md", "report.html")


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
        methods = vars(member).items() if inspect.isclass(member) else ()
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
