"""Stage: the report, as one HTML page, its Markdown twin, CSV tables and metrics."""

from lddm.study.report.pages import write_report
from lddm.study.running.run import Run


def main(run: Run) -> None:
    write_report(run)
