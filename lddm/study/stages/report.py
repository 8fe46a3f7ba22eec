"""Stage: the report, as one HTML page, its Markdown twin, CSV tables and metrics."""

from dataclasses import replace

import pandas as pd

from lddm.core import record
from lddm.reporting import provenance
from lddm.reporting.pages import Page, write_report
from lddm.running.receipts import read_all
from lddm.study.report import paper
from lddm.study.report.scoreboard import Evidence, our_own_tests, scoreboard
from lddm.study.report.sections import HEADINGS, sections
from lddm.study.report.tables import aggregate, headlines
from lddm.study.shared.inputs.settings import Run


def main(run: Run) -> None:
    curves = {name: pd.read_csv(run.results / name / "curves.csv") for name in paper.TITLES}
    tables, receipts = aggregate(run.results, curves), read_all(run.parameters)
    evidence = Evidence(run.settings, tables, curves)
    tables |= {"scoreboard": scoreboard(evidence), "own_tests": our_own_tests(evidence)}
    facts = record.header(run.profile, receipts)
    preamble = (
        "This reproduces Wu, Kovachki and Liu, A Learning-based Domain Decomposition Method, "
        "Computer Methods in Applied Mechanics and Engineering 453 (2026) 118799, from the text of "
        "arXiv 2507.17328. Errors are ratios of norms, not of squared norms, against bilinear "
        f"finite elements solved with {facts['labeller']}. The error in u alone flatters any "
        "method, because the boundary data has a large mean: read it with the gradient and energy "
        f"errors. {provenance.statement(facts)}"
    )
    content = [
        each if each.table is None else replace(each, table=paper.named(each.table))
        for each in (*sections(run, tables), *provenance.sections(run, receipts))
    ]
    write_report(
        run,
        Page("Learning-based domain decomposition", preamble, content, HEADINGS),
        tables,
        headlines(tables),
    )
