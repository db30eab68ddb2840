"""Prose, tables and figures for notebooks, and the rendering of notebooks as reports."""

from marketmon.report import charts
from marketmon.report.building import build
from marketmon.report.document import Report
from marketmon.report.formats import count, days, literal, number, percent, side_by_side, usd

__all__ = [
    "Report",
    "build",
    "charts",
    "count",
    "days",
    "literal",
    "number",
    "percent",
    "side_by_side",
    "usd",
]
