"""Stage: the report on the models, with its tables and metrics."""

from lddm.core import record
from lddm.models.report.sections import HEADINGS, sections
from lddm.models.report.tables import aggregate, headlines
from lddm.models.shared.settings import Run
from lddm.reporting import provenance
from lddm.reporting.pages import Page, write_report
from lddm.running.receipts import read_all


def main(run: Run) -> None:
    tables, receipts = aggregate(run.results), read_all(run.parameters)
    facts = record.header(run.profile, receipts)
    preamble = (
        "These are the networks that lddm ships for scans and images, each beside the same run "
        "without it. The errors of fields are ratios of norms, against bilinear finite elements "
        f"solved with {facts['labeller']}. {provenance.statement(facts)}"
    )
    content = [*sections(run, tables), *provenance.sections(run, receipts)]
    write_report(
        run, Page("The shipped models", preamble, content, HEADINGS), tables, headlines(tables)
    )
