"""Writing the report's files."""

from base64 import b64encode
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from lddm.core.atomic import replacing, write_json, write_text
from lddm.pipeline.audit import header
from lddm.study.report import paper, trainings
from lddm.study.report.scoreboard import our_own_tests, scoreboard
from lddm.study.report.sections import Section, sections
from lddm.study.report.tables import aggregate, headlines, metrics
from lddm.study.running.run import Run

_HEADINGS = {
    "u": "u (%)",
    "u_median": "u, median (%)",
    "u_least": "u, least (%)",
    "u_worst": "u, worst (%)",
    "paper_u": "paper's u (%)",
    "paper_parameters": "paper's parameters",
    "k": "error in k (%)",
    "k_median": "median (%)",
    "null": "no value (%)",
    "covered": "inside the interval (%)",
    "width": "its median width (%)",
    "k_worst": "worst (%)",
    "cost": "time, in plain solves",
    "gradient": "∇u (%)",
    "gradient_x": "∂u/∂x (%)",
    "energy": "energy (%)",
    "from_first": "from first (%)",
    "overlap": "overlap (%)",
    "boundary_ratio": "∇u, boundaries over grains",
    "ours": "here",
    "domain_tiles": "tiles",
    "network_tiles": "tiles by the network",
    "exact_tiles": "exact tiles",
    "milliseconds": "ms",
}


def write_report(run: Run) -> None:
    folder = Path("reports", run.profile)
    tables = aggregate(run.results)
    write_json(folder / "metrics.json", metrics(tables))
    curves = {name: pd.read_csv(run.results / name / "curves.csv") for name in paper.CASES}
    tables["scoreboard"] = scoreboard(tables, curves)
    tables["own_tests"] = our_own_tests(tables, curves)
    for name, figures in headlines(tables).items():
        write_json(folder / "headline" / f"{name}.json", figures)
    for name, table in tables.items():
        write_text(
            folder / "tables" / f"{name}.csv", table.to_csv(index=False, float_format="%.8g")
        )
    content = [_render(section, folder / "figures") for section in sections(run, tables)]
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=select_autoescape(["html.jinja"]),
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    facts = header(run.profile, trainings.read_receipts(run.data / "receipts"))
    for name in ("index.html", "report.md"):
        page = templates.get_template(f"{name}.jinja").render(
            run=run, sections=content, facts=facts
        )
        write_text(folder / name, page + "\n")


def _render(section: Section, folder: Path) -> dict[str, Any]:
    figures = []
    for name, caption, figure in section.figures:
        with replacing(folder / name) as temporary:
            figure.savefig(temporary, dpi=100, pil_kwargs={"quality": 85})
        kind = "png" if name.endswith("png") else "jpeg"
        inline = f"data:image/{kind};base64,{b64encode((folder / name).read_bytes()).decode()}"
        figures.append({"name": name, "caption": caption, "inline": inline})
    table = pd.DataFrame() if section.table is None else section.table
    names = {key: table[key].map(paper.shown) for key in ("method", "network") if key in table}
    table = table.assign(**names)
    return {
        "title": section.title,
        "text": section.text,
        "headings": [_HEADINGS.get(column, column) for column in table],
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
