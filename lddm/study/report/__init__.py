"""The report's tables, figures and pages."""
