"""Results in the format asked for."""

from __future__ import annotations

from collections.abc import Sequence

from spade.report.document import Presenter, Result, Style


def render(results: Sequence[Result], presenter: Presenter, format: str, style: Style) -> str:
    """Each format is imported when it is used, to keep the start quick."""
    if format == "json":
        from spade.report.json_format import json_report

        return json_report(results, style.digits)
    if format == "csv":
        from spade.report.csv_format import csv_report

        return csv_report(presenter.table(results, style), style.digits)
    if format == "latex":
        from spade.report.latex import latex_report

        return latex_report(results, presenter, style)
    if format == "classic" and presenter.classic:
        return presenter.classic(results, style)
    if presenter.text:
        return presenter.text(results, style)
    from spade.report.text import text_report

    return text_report(presenter.blocks(results, style), style)
