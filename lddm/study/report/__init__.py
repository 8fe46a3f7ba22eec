"""Stage: the report, as one HTML page, its Markdown twin, CSV tables and metrics."""

from lddm.study.report.pages import main

__all__ = ["main"]
