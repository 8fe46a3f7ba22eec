"""Writing a report's files: one HTML page, its Markdown twin, its tables and its metrics."""

import shutil
from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape
from matplotlib.figure import Figure

from lddm.core.atomic import replacing, write_json, write_text
from lddm.running.run import Run

Tables = dict[str, pd.DataFrame]
_ERRORS = ("u", "gradient", "gradient_x", "energy", "k")
_KEYS = ("case", "phases", "scans", "family", "varied", "nodes", "tiles", "overlap", "method")
_HEADINGS = {
    "u": "u (%)",
    "gradient": "∇u (%)",
    "gradient_x": "∂u/∂x (%)",
    "energy": "energy (%)",
}


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    table: pd.DataFrame | None = None
    figures: list[tuple[str, str, Figure]] = field(default_factory=list)
    """File name, caption and figure."""


@dataclass(frozen=True)
class Page:
    title: str
    preamble: str
    """It follows the first section."""
    sections: Iterable[Section]
    headings: Mapping[str, str]
    """By a table's column."""


def write_report(
    run: Run[Any], page: Page, tables: Tables, headlines: Mapping[str, Mapping[str, float]]
) -> None:
    """`dvc metrics show` prints the ``headlines``. The last report stays until this is whole."""
    shutil.rmtree(run.scratch, ignore_errors=True)
    _write_tables(run, tables, headlines)
    _write_page(run, page)
    (folder := Path("reports", run.profile)).mkdir(parents=True, exist_ok=True)
    for path in list(run.scratch.iterdir()):
        shutil.rmtree(folder / path.name, ignore_errors=True)
        shutil.move(path, folder / path.name)


def _write_page(run: Run[Any], page: Page) -> None:
    folder, headings = run.scratch, _HEADINGS | dict(page.headings)
    content = [_render(section, folder / "figures", headings) for section in page.sections]
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=select_autoescape(["html.jinja"]),
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    title = f"{page.title}: the {run.profile} profile"
    for name in ("index.html", "report.md"):
        template = templates.get_template(f"{name}.jinja")
        write_text(
            folder / name,
            template.render(title=title, preamble=page.preamble, sections=content) + "\n",
        )


def _write_tables(
    run: Run[Any], tables: Tables, headlines: Mapping[str, Mapping[str, float]]
) -> None:
    folder = run.scratch
    for name, table in tables.items():
        write_text(
            folder / "tables" / f"{name}.csv", table.to_csv(index=False, float_format="%.8g")
        )
    write_json(
        folder / "metrics.json", _metrics({k: v for k, v in tables.items() if "method" in v})
    )
    for name, row in headlines.items():
        rounded = {key: float(f"{value:.3g}") for key, value in row.items() if np.isfinite(value)}
        write_json(folder / "headline" / f"{name}.json", rounded)


def _metrics(tables: Tables) -> dict[str, Any]:
    """Every error of ours by table and row. Times are left out, so two runs can be compared."""
    tree: dict[str, Any] = {}
    for name, table in tables.items():
        for row in table[table.method != "paper"].to_dict("records"):
            branch = tree.setdefault(name, {})
            for key in (key for key in _KEYS if key in row):
                label = str(row[key]).replace(",", "").replace(" ", "_").replace(".", "_")
                branch = branch.setdefault(label, {})
            branch |= {
                k: float(f"{row[k]:.6g}") for k in _ERRORS if np.isfinite(row.get(k, np.nan))
            }
    return tree


def _render(section: Section, folder: Path, headings: Mapping[str, str]) -> dict[str, Any]:
    figures = []
    for name, caption, figure in section.figures:
        with replacing(folder / name) as temporary:
            figure.savefig(temporary, dpi=100, pil_kwargs={"quality": 85})
        kind = "png" if name.endswith("png") else "jpeg"
        inline = f"data:image/{kind};base64,{b64encode((folder / name).read_bytes()).decode()}"
        figures.append({"name": name, "caption": caption, "inline": inline})
    table = pd.DataFrame() if section.table is None else section.table
    return {
        "title": section.title,
        "text": section.text,
        "headings": [headings.get(column, column) for column in table],
        "rows": [[_cell(value) for value in row] for row in table.itertuples(index=False)],
        "figures": figures,
    }


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
